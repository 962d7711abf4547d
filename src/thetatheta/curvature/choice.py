"""Run the estimators that are asked for, choose between them, and set them against each other."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.errors import InputError
from thetatheta.core.fit import UNSURE, Arc, CurvatureFit, Estimate
from thetatheta.core.secondary import SecondarySpectrum
from thetatheta.core.settings import CURVATURE_METHODS, ESTIMATOR_NAMES, Curvature
from thetatheta.curvature.coherent import fit_coherent
from thetatheta.curvature.crest.arc import ArcSearch, search_arcs
from thetatheta.curvature.likelihood.estimator import Screens, fit_likelihood
from thetatheta.curvature.slope import fit_slope

_DISAGREEMENT = 3.0
# A crest lies on its arc or inside it, by up to this factor in η under thick arclets.
_CREST_FACTORS = (0.8, 3.0)
# Screens that are surely rounder than this get no fit that assumes a line. A free profile blurs
# arclets into width, so its ratio reads low.
_LEAST_RATIO = {"smooth": 10.0, "lumpy": 2.0}


@dataclass(frozen=True, eq=False)
class Found:
    """What the estimators start from, once the likelihood has found an arc."""

    spec: SecondarySpectrum
    screens: Screens
    settings: Curvature


ESTIMATORS: dict[str, Callable[[Found], Estimate]] = {
    "slope": lambda found: fit_slope(found.spec, found.settings),
    "coherent": lambda found: fit_coherent(
        found.screens.steady, found.spec, found.screens.arcs[0], found.settings
    ),
}


# The matrices are small, and threads of BLAS would only wait for each other.
@threadpool_limits.wrap(limits=1, user_api="blas")
def estimate(dyn: DynamicSpectrum, spec: SecondarySpectrum, settings: Curvature) -> CurvatureFit:
    """Measure the curvature from a cleaned dynamic spectrum and its secondary spectrum."""
    method = settings.method
    if method not in CURVATURE_METHODS:
        raise InputError(f"unknown method {method!r}; choose from {CURVATURE_METHODS}.")
    crests = search_arcs(spec, settings)
    results, screens = {"arc": crests.estimate}, None
    if method != "arc":
        screens = fit_likelihood(dyn, spec, crests.curve, settings)
        results["likelihood"] = screens.estimate
        objection = screens.estimate.message if not screens.arcs else ""
        if method == "auto" and screens.arcs:
            objection = _against_one_line(screens.arcs)
        for name, fit in ESTIMATORS.items():
            if method in ("auto", name):
                found = Found(spec, screens, settings)
                results[name] = Estimate.none(name, objection) if objection else fit(found)

    arcs = _with_crests(screens.arcs, crests) if screens else crests.arcs
    chosen, reason = (
        _choose(results, arcs) if method == "auto" else (results[method], "it was asked for")
    )
    error, message, disagreement = _compared(chosen, results, arcs)
    return CurvatureFit(
        chosen.eta,
        error,
        spec.frequency,
        chosen.method,
        (screens or crests).significance,
        message,
        crests.curve,
        arcs,
        tuple(results[name] for name in ESTIMATOR_NAMES if name in results),
        reason,
        disagreement,
        screens.curve if screens else None,
        screens.profile if screens else None,
        (screens.curve if error > UNSURE * chosen.eta else screens.scan) if screens else None,
    )


def _against_one_line(arcs: tuple[Arc, ...]) -> str:
    """Return why the data are not of one 1-D screen, which ``slope`` and ``coherent`` assume."""
    if len(arcs) > 1:
        return "there are several arcs"
    (arc,) = arcs
    roundness, rounder = arc.axial_ratio**-2, (arc.axial_ratio - arc.axial_ratio_err) ** -2
    is_round = roundness - 2 * (rounder - roundness) > _LEAST_RATIO[arc.screen_kind] ** -2
    return "the screen is 2-D" * is_round


def _choose(results: dict[str, Estimate], arcs: tuple[Arc, ...]) -> tuple[Estimate, str]:
    likelihood, coherent = results["likelihood"], results["coherent"]
    if not coherent.detected:
        return likelihood, coherent.message * likelihood.detected
    # A free profile blurs what the coherent fit resolves, so their difference counts against it.
    if arcs[0].screen_kind == "lumpy":
        apart = coherent.eta - likelihood.eta
        likelihood = replace(likelihood, eta_err=np.hypot(likelihood.eta_err, apart))
    if coherent.eta_err < likelihood.eta_err:
        return coherent, "a 1-D screen fits, and is more precise than likelihood"
    return likelihood, "more precise than coherent"


def _with_crests(arcs: tuple[Arc, ...], crests: ArcSearch) -> tuple[Arc, ...]:
    """Give each arc the most significant crest that is nearer to it than to the others."""
    matched = list(arcs)
    for crest in reversed(crests.crests if arcs else ()):
        factors = np.array([float(crest.eta / arc.eta) for arc in arcs])
        index = int(np.abs(np.log(factors / 1.05)).argmin())
        if _CREST_FACTORS[0] < factors[index] < _CREST_FACTORS[1]:
            own = {"eta_crest": crest.eta, "eta_crest_err": crest.eta_err}
            matched[index] = replace(arcs[index], fill=crest.fill, **own)
    return tuple(matched)


def _compared(
    chosen: Estimate, results: dict[str, Estimate], arcs: tuple[Arc, ...]
) -> tuple[np.ndarray, str, float]:
    """Return the error, the message, and the distance in σ from the furthest other estimator."""
    rivals = [
        other for other in results.values() if other.detected and other.method != chosen.method
    ]
    if not (chosen.detected and rivals):
        return chosen.eta_err, chosen.message, np.nan
    error, notes = chosen.eta_err, [results["likelihood"].message]
    # Only these two aim at the arc itself behind any screen that they are run on.
    for name in ("likelihood", "coherent"):
        if (rival := results.get(name)) in rivals and chosen.distance(rival) > _DISAGREEMENT:
            error = np.hypot(error, (rival.eta - chosen.eta) / 2)
            apart = f"{rival.eta.value:.4g} s³, {chosen.distance(rival):.1f}σ away"
            notes.append(f"{name} gives {apart}; the error is widened")
    crest = Estimate("arc", arcs[0].eta_crest, arcs[0].eta_crest_err)
    if replace(chosen, eta_err=error).distance(crest) > _DISAGREEMENT:
        factor = float(crest.eta / chosen.eta)
        notes.append(f"the crest, which the literature quotes, is at {factor:.2f} times this η")
    return error, "; ".join(filter(None, notes)), max(map(chosen.distance, rivals))
