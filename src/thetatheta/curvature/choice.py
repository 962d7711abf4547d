"""Run the estimators that are asked for, choose between them, and set them against each other."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from thetatheta.core.budget import budget_of, errors_of
from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.errors import InputError
from thetatheta.core.fit import CREST, UNSURE, Arc, CurvatureFit, Estimate
from thetatheta.core.secondary import SecondarySpectrum
from thetatheta.core.settings import CURVATURE_METHODS, ESTIMATOR_NAMES, Curvature
from thetatheta.curvature.coherent import fit_coherent
from thetatheta.curvature.crest.arc import ArcSearch, search_arcs
from thetatheta.curvature.likelihood.arcs import THIN_RATIO
from thetatheta.curvature.likelihood.estimator import fit_likelihood
from thetatheta.curvature.likelihood.selection import Selection, select_arcs
from thetatheta.curvature.slope import fit_slope
from thetatheta.curvature.thin_arcs import factor_outside, with_thin_arcs

# In σ. Two estimators that are further apart than this disagree.
_DISAGREEMENT = 3.0
# The coherent fit assumes more, and is further off when that is false. So it must be this many
# times as precise as the likelihood.
_MARGIN = 1.5
# A crest lies on its arc or inside it, by up to this factor in η under thick arclets.
_CREST_FACTORS = (0.8, 3.0)
# Screens that are surely rounder than this get no fit that assumes a line. A free profile blurs
# arclets into width, so its ratio reads low.
_LEAST_RATIO = {"smooth": THIN_RATIO, "lumpy": 2.0}


@dataclass(frozen=True, eq=False)
class Found:
    """What the estimators start from, once the likelihood has found an arc."""

    spec: SecondarySpectrum
    steady: DynamicSpectrum
    selection: Selection
    settings: Curvature


# These assume a 1-D screen, and so measure the curvature along its axis.
ESTIMATORS: dict[str, Callable[[Found], Estimate]] = {
    "slope": lambda found: fit_slope(found.spec, found.settings),
    "coherent": lambda found: fit_coherent(
        found.steady,
        found.spec,
        found.selection.arcs[0],
        found.selection.off_axis_share,
        found.settings,
    ),
}


# The matrices are small, and threads of BLAS would only wait for each other.
@threadpool_limits.wrap(limits=1, user_api="blas")
def estimate(dyn: DynamicSpectrum, spec: SecondarySpectrum, settings: Curvature) -> CurvatureFit:
    """Measure the curvature from a cleaned dynamic spectrum and its secondary spectrum."""
    if settings.method not in CURVATURE_METHODS:
        raise InputError(f"unknown method {settings.method!r}; choose from {CURVATURE_METHODS}.")
    crests = search_arcs(spec, settings)
    if settings.method == "arc":
        return replace(_of_crests(crests, spec), imposed=settings.imposed)

    screens = fit_likelihood(dyn, spec, crests.curve, settings)
    search = crests.curve
    if screens.arcs:
        screens, search = with_thin_arcs(screens, search, spec.frequency, settings)
    selection = select_arcs(screens, settings)
    results = {"arc": crests.estimate, "likelihood": selection.estimate}
    objection = selection.estimate.message if not selection.arcs else ""
    if settings.method == "auto" and selection.arcs:
        objection = _against_one_line(screens.arcs, settings)
    for name, fit in ESTIMATORS.items():
        if settings.method in ("auto", name):
            found = Found(spec, screens.steady, selection, settings)
            results[name] = Estimate.none(name, objection) if objection else fit(found)

    # An arc outside the limits keeps its own crest, which another must not take.
    arcs = tuple(
        arc for arc in _with_crests(screens.arcs, crests) if settings.allows(arc.eta.value)
    )
    if settings.method == "auto":
        chosen, reason = _choose(results)
    else:
        chosen, reason = results[settings.method], "it was asked for"
    others = [each for each in results.values() if each.detected and each is not chosen]
    disagreement = max(map(chosen.distance, others), default=np.nan)
    chosen, warning = _against_the_others(chosen, results)
    message = chosen.message
    if chosen.detected:
        arcs = (_with_result(arcs[0], chosen), *arcs[1:])
        notes = [results["likelihood"].message, warning, *selection.remarks, _on_crest(arcs[0])]
        message = "; ".join(filter(None, notes))
    return CurvatureFit(
        eta=chosen.eta,
        eta_err=chosen.eta_err,
        eta_err_random=chosen.eta_err_random,
        error_budget=chosen.error_budget,
        frequency=spec.frequency,
        method=chosen.method,
        significance=arcs[0].significance if arcs else screens.significance,
        message=message,
        search=search,
        arcs=arcs,
        estimates=tuple(results[name] for name in ESTIMATOR_NAMES if name in results),
        reason=reason,
        disagreement=disagreement,
        likelihood=selection.curve,
        profile=selection.profile,
        scan=selection.curve if chosen.eta_err > UNSURE * chosen.eta else selection.scan,
        imposed=settings.imposed,
        imposed_delta_chi2=screens.cost_of_request,
        simulated=spec.simulated,
        _screens=screens.fitted if arcs else None,
        _models=screens.models,
        _plane=screens.plane,
    )


def _of_crests(crests: ArcSearch, spec: SecondarySpectrum) -> CurvatureFit:
    """Return the result of the ``arc`` estimator alone."""
    result = crests.estimate
    return CurvatureFit(
        eta=result.eta,
        eta_err=result.eta_err,
        eta_err_random=result.eta_err_random,
        error_budget=result.error_budget,
        frequency=spec.frequency,
        method=result.method,
        significance=crests.significance,
        message=result.message,
        search=crests.curve,
        arcs=crests.arcs,
        estimates=(result,),
        reason="it was asked for",
        simulated=spec.simulated,
    )


def _against_one_line(arcs: tuple[Arc, ...], settings: Curvature) -> str:
    """Return why the estimators that assume one 1-D screen do not run, or nothing if they do."""
    if not settings.pixels.are_all:
        return "slope and coherent cannot leave out an arm, delays or Doppler rates"
    if len(arcs) > 1:
        return f"slope and coherent assume one screen, and the best model has {len(arcs)} arcs"
    if settings.screen == "1d":
        return ""
    if settings.screen != "auto" or _is_surely_2d(arcs[0]):
        return "slope and coherent assume a 1-D screen, and this one is 2-D"
    return ""


def _is_surely_2d(arc: Arc) -> bool:
    roundness, rounder = arc.axial_ratio**-2, (arc.axial_ratio - arc.axial_ratio_err) ** -2
    least_roundness = roundness - 2 * (rounder - roundness)
    return arc.eta_kind == "edge" or least_roundness > _LEAST_RATIO[arc.screen_kind] ** -2


def _choose(results: dict[str, Estimate]) -> tuple[Estimate, str]:
    """Return the better of the likelihood and the coherent fit, and the reason."""
    likelihood, coherent = results["likelihood"], results["coherent"]
    if not coherent.detected:
        return likelihood, coherent.message if likelihood.detected else ""
    if _MARGIN * coherent.eta_err / coherent.eta < likelihood.eta_err / likelihood.eta:
        return coherent, "a 1-D screen fits, and is more precise than likelihood"
    if likelihood.eta_err < coherent.eta_err:
        return likelihood, "more precise than coherent"
    return likelihood, "nearly as precise as coherent, and assumes less"


def _against_the_others(chosen: Estimate, results: dict[str, Estimate]) -> tuple[Estimate, str]:
    """Return the result with an error that allows for the other estimators, and a warning.

    That is the part of their difference which chance cannot explain.
    """
    # Only these two aim at the arc itself behind any screen that they are run on.
    others = [results.get(name) for name in ("likelihood", "coherent") if name != chosen.method]
    compared = [other for other in others if other and other.detected]
    if not (chosen.detected and compared):
        return chosen, ""
    furthest = max(compared, key=chosen.distance)
    sigmas = chosen.distance(furthest)
    if sigmas <= _DISAGREEMENT:
        return chosen, ""
    unexplained = abs(np.log(float(furthest.eta / chosen.eta))) * (1 - _DISAGREEMENT / sigmas)
    apart = f"{furthest.eta.value:.4g} s³, {sigmas:.1f}σ away"
    warning = f"{furthest.method} gives {apart}; the error is widened"
    budget = {**budget_of(chosen), "estimators": unexplained}
    return replace(chosen, **errors_of(chosen.eta, budget)), warning


def _with_result(arc: Arc, chosen: Estimate) -> Arc:
    """Give the main arc the observation's result, in place of the likelihood's own."""
    kind = "axis" if chosen.method in ESTIMATORS else arc.eta_kind
    values: dict[str, Any] = {f"eta_{kind}": chosen.eta, f"eta_{kind}_err": chosen.eta_err}
    if chosen.method in ESTIMATORS and np.isfinite(arc.screen_tilt):
        # The tilt is still the likelihood's, whose errors this estimator does not share.
        values["screen_tilt_correlation"] = 0.0
    values["consistency"] = float(np.fmax(arc.consistency, chosen.consistency))
    values |= errors_of(chosen.eta, budget_of(chosen))
    return replace(arc, eta=chosen.eta, eta_kind=kind, **values)


def _with_crests(arcs: tuple[Arc, ...], crests: ArcSearch) -> tuple[Arc, ...]:
    """Give each arc the most significant crest that is nearer to it than to the others."""
    matched = list(arcs)
    for crest in reversed(crests.crests if arcs else ()):
        factors = np.array([factor_outside(arc, crest.eta) for arc in arcs])
        index = int(np.abs(np.log(factors / 1.05)).argmin())
        is_a_crest = arcs[index].screen_kind == "thin"
        if not is_a_crest and _CREST_FACTORS[0] < factors[index] < _CREST_FACTORS[1]:
            own = {"eta_crest": crest.eta, "eta_crest_err": crest.eta_err}
            matched[index] = replace(arcs[index], fill=crest.fill, **own)
    return tuple(matched)


def _on_crest(arc: Arc) -> str:
    """Return a remark if the crest lies clearly off an arc."""
    crest = Estimate("arc", arc.eta_crest, arc.eta_crest_err)
    if not Estimate.of_arc("", arc).distance(crest) > _DISAGREEMENT:
        return ""
    factor = float(crest.eta / arc.eta)
    return f"{CREST}, is at {factor:.2f} times this η"
