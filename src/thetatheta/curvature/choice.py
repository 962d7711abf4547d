"""Run the estimators that are asked for, choose between them, and set them against each other."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import astropy.units as u
import numpy as np
from threadpoolctl import threadpool_limits

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.errors import InputError
from thetatheta.core.fit import UNSURE, Arc, CurvatureFit, Estimate
from thetatheta.core.secondary import SecondarySpectrum
from thetatheta.core.settings import CURVATURE_METHODS, ESTIMATOR_NAMES, Curvature
from thetatheta.curvature.coherent import fit_coherent, trust_in_likelihood
from thetatheta.curvature.crest.arc import ArcSearch, search_arcs
from thetatheta.curvature.likelihood.estimator import LikelihoodResult, fit_likelihood
from thetatheta.curvature.slope import fit_slope
from thetatheta.curvature.thin_arcs import factor_outside, with_thin_arcs

# In σ. Two estimators that are further apart than this disagree.
_DISAGREEMENT = 3.0
# How much more precise the coherent fit must be than a likelihood that fits well.
_MARGIN = 0.5
# A crest lies on its arc or inside it, by up to this factor in η under thick arclets.
_CREST_FACTORS = (0.8, 3.0)
# Screens that are surely rounder than this get no fit that assumes a line. A free profile blurs
# arclets into width, so its ratio reads low.
_LEAST_RATIO = {"smooth": 10.0, "lumpy": 2.0}


@dataclass(frozen=True, eq=False)
class Found:
    """What the estimators start from, once the likelihood has found an arc."""

    spec: SecondarySpectrum
    screens: LikelihoodResult
    settings: Curvature


# These assume a 1-D screen, and so measure the curvature along its axis.
ESTIMATORS: dict[str, Callable[[Found], Estimate]] = {
    "slope": lambda found: fit_slope(found.spec, found.settings),
    "coherent": lambda found: fit_coherent(
        found.screens.steady,
        found.spec,
        found.screens.arcs[0],
        found.screens.off_axis_share,
        found.settings,
    ),
}


def estimate(dyn: DynamicSpectrum, spec: SecondarySpectrum, settings: Curvature) -> CurvatureFit:
    """Measure the curvature from a cleaned dynamic spectrum and its secondary spectrum."""
    return estimate_with_screens(dyn, spec, settings)[0]


# The matrices are small, and threads of BLAS would only wait for each other.
@threadpool_limits.wrap(limits=1, user_api="blas")
def estimate_with_screens(
    dyn: DynamicSpectrum, spec: SecondarySpectrum, settings: Curvature
) -> tuple[CurvatureFit, LikelihoodResult | None]:
    """Return the `estimate`, and what the likelihood found if it was fitted."""
    if settings.method not in CURVATURE_METHODS:
        raise InputError(f"unknown method {settings.method!r}; choose from {CURVATURE_METHODS}.")
    crests = search_arcs(spec, settings)
    if settings.method == "arc":
        return _of_crests(crests, spec), None

    screens = fit_likelihood(dyn, spec, crests.curve, settings)
    search = crests.curve
    if screens.arcs:
        screens, search = with_thin_arcs(screens, search, spec.frequency, settings)
    results = {"arc": crests.estimate, "likelihood": screens.estimate}
    objection = screens.estimate.message if not screens.arcs else ""
    if settings.method == "auto" and screens.arcs:
        objection = _against_one_line(screens.arcs)
    for name, fit in ESTIMATORS.items():
        if settings.method in ("auto", name):
            found = Found(spec, screens, settings)
            results[name] = Estimate.none(name, objection) if objection else fit(found)

    arcs = _with_crests(screens.arcs, crests)
    if "coherent" in results and results["coherent"].detected:
        results["likelihood"] = _with_blame(results["likelihood"], results["coherent"], arcs[0])
    if settings.method == "auto":
        chosen, reason = _choose(results, arcs)
    else:
        chosen, reason = results[settings.method], "it was asked for"
    error, message, disagreement = _compared(chosen, results, arcs)
    if chosen.detected:
        arcs = (_with_result(arcs[0], chosen, error), *arcs[1:])
    result = CurvatureFit(
        eta=chosen.eta,
        eta_err=error,
        frequency=spec.frequency,
        method=chosen.method,
        significance=screens.significance,
        message=message,
        search=search,
        arcs=arcs,
        estimates=tuple(results[name] for name in ESTIMATOR_NAMES if name in results),
        reason=reason,
        disagreement=disagreement,
        likelihood=screens.curve,
        profile=screens.profile,
        scan=screens.curve if error > UNSURE * chosen.eta else screens.scan,
        simulated=spec.simulated,
    )
    return result, screens


def _of_crests(crests: ArcSearch, spec: SecondarySpectrum) -> CurvatureFit:
    """Return the result of the ``arc`` estimator alone."""
    result = crests.estimate
    return CurvatureFit(
        eta=result.eta,
        eta_err=result.eta_err,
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


def _against_one_line(arcs: tuple[Arc, ...]) -> str:
    """Return why the data are not of one 1-D screen, or nothing if they may be."""
    if len(arcs) > 1:
        return "there are several arcs"
    (arc,) = arcs
    if arc.screen_kind == "thin":
        return "there are further arcs outside the limits"
    roundness, rounder = arc.axial_ratio**-2, (arc.axial_ratio - arc.axial_ratio_err) ** -2
    least_roundness = roundness - 2 * (rounder - roundness)
    if arc.eta_kind == "edge" or least_roundness > _LEAST_RATIO[arc.screen_kind] ** -2:
        return "the screen is 2-D"
    return ""


def _with_blame(likelihood: Estimate, coherent: Estimate, arc: Arc) -> Estimate:
    """Count the two estimators' difference against the likelihood, as far as that fits poorly."""
    blame = (1 - trust_in_likelihood(arc)) * (coherent.eta - likelihood.eta)
    return replace(likelihood, eta_err=np.hypot(likelihood.eta_err, blame))


def _choose(results: dict[str, Estimate], arcs: tuple[Arc, ...]) -> tuple[Estimate, str]:
    """Return the better of the likelihood and the coherent fit, and the reason."""
    likelihood, coherent = results["likelihood"], results["coherent"]
    if not coherent.detected:
        return likelihood, coherent.message if likelihood.detected else ""
    # The coherent fit assumes more, and is further off when that is false. So it must beat a
    # likelihood that fits well by a margin.
    margin = 1 + _MARGIN * trust_in_likelihood(arcs[0])
    if margin * coherent.eta_err / coherent.eta < likelihood.eta_err / likelihood.eta:
        return coherent, "a 1-D screen fits, and is more precise than likelihood"
    if likelihood.eta_err < coherent.eta_err:
        return likelihood, "more precise than coherent"
    return likelihood, "nearly as precise as coherent, and assumes less"


def _with_result(arc: Arc, chosen: Estimate, error: u.Quantity) -> Arc:
    """Give the main arc the observation's result, in place of the likelihood's own."""
    kind = "axis" if chosen.method in ESTIMATORS else arc.eta_kind
    values: dict[str, Any] = {f"eta_{kind}": chosen.eta, f"eta_{kind}_err": error}
    if chosen.method in ESTIMATORS and np.isfinite(arc.screen_tilt):
        # The tilt is still the likelihood's, whose errors this estimator does not share.
        values["screen_tilt_correlation"] = 0.0
    values["consistency"] = float(np.fmax(arc.consistency, chosen.consistency))
    return replace(arc, eta=chosen.eta, eta_err=error, eta_kind=kind, **values)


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


def _compared(
    chosen: Estimate, results: dict[str, Estimate], arcs: tuple[Arc, ...]
) -> tuple[u.Quantity, str, float]:
    """Return the error, the message, and the distance in σ from the furthest other estimator."""
    others = [each for each in results.values() if each.detected and each.method != chosen.method]
    if not (chosen.detected and others):
        return chosen.eta_err, chosen.message, np.nan
    error, notes = chosen.eta_err, [results["likelihood"].message]
    # Only these two aim at the arc itself behind any screen that they are run on.
    for name in ("likelihood", "coherent"):
        if (other := results.get(name)) in others and chosen.distance(other) > _DISAGREEMENT:
            error = np.hypot(error, (other.eta - chosen.eta) / 2)
            apart = f"{other.eta.value:.4g} s³, {chosen.distance(other):.1f}σ away"
            notes.append(f"{name} gives {apart}; the error is widened")
    crest = Estimate("arc", arcs[0].eta_crest, arcs[0].eta_crest_err)
    if replace(chosen, eta_err=error).distance(crest) > _DISAGREEMENT:
        factor = float(crest.eta / chosen.eta)
        notes.append(f"the crest, which the literature quotes, is at {factor:.2f} times this η")
    return error, "; ".join(filter(None, notes)), max(map(chosen.distance, others))
