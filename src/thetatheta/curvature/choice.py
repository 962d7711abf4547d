"""Run the estimators, choose between them, and set them against each other."""

from collections.abc import Callable

import numpy as np

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.errors import InputError
from thetatheta.core.fit import CurvatureFit, Estimate
from thetatheta.core.secondary import SecondarySpectrum
from thetatheta.core.settings import CURVATURE_METHODS, Curvature
from thetatheta.curvature.arc import ArcSearch, search_arcs
from thetatheta.curvature.coherent import fit_coherent
from thetatheta.curvature.slope import fit_slope

_MAX_FILL = 0.25
_FLAG_DISAGREEMENT = 3.0
# An estimator this much less precise than the chosen one can flag it, but not widen its error.
_COMPARABLE = 5.0
# A model of the data is trusted over a crest, unless that is this much more precise.
_NEARLY = 2.0

Estimator = Callable[[DynamicSpectrum, SecondarySpectrum, ArcSearch, Curvature], Estimate]
ESTIMATORS: dict[str, Estimator] = {
    "slope": lambda dyn, spec, search, settings: fit_slope(spec, settings),
    "coherent": lambda *arguments: fit_coherent(*arguments),
}


def estimate(dyn: DynamicSpectrum, spec: SecondarySpectrum, settings: Curvature) -> CurvatureFit:
    """Measure the curvature from a cleaned dynamic spectrum and its secondary spectrum."""
    method = settings.method
    if method not in CURVATURE_METHODS:
        raise InputError(f"unknown method {method!r}; choose from {CURVATURE_METHODS}.")
    search = search_arcs(spec, settings)
    results = {"arc": search.estimate}
    objection = _against_one_screen(search) if method == "auto" else ""
    for name, fit in ESTIMATORS.items():
        if method in ("auto", name):
            refusal = search.estimate.message if search.ridge is None else objection
            results[name] = (
                Estimate.none(name, refusal) if refusal else fit(dyn, spec, search, settings)
            )

    chosen, reason = (
        _choose(results, search) if method == "auto" else (results[method], "it was asked for")
    )
    rivals = [other for other in results.values() if other.detected and other is not chosen]
    error, message, disagreement = chosen.eta_err, chosen.message, np.nan
    if chosen.detected and rivals:
        rival = max(rivals, key=chosen.distance)
        disagreement = chosen.distance(rival)
        if disagreement > _FLAG_DISAGREEMENT:
            message = f"{rival.method} gives {rival.eta.value:.4g} s³, {disagreement:.1f}σ away"
            if rival.eta_err < _COMPARABLE * error:
                error = np.hypot(error, (rival.eta - chosen.eta) / 2)
                message += "; the error is widened"
    return CurvatureFit(
        chosen.eta,
        error,
        spec.frequency,
        chosen.method,
        search.significance,
        message,
        search.curve,
        search.arcs,
        tuple(results.values()),
        reason,
        disagreement,
    )


def _against_one_screen(search: ArcSearch) -> str:
    """Return why the data are not of one 1-D screen, which ``slope`` and ``coherent`` assume."""
    if len(search.arcs) > 1:
        return "there are several arcs"
    if search.arcs and search.arcs[0].fill > _MAX_FILL:
        return "the arc is filled in, as behind a 2-D screen"
    return ""


def _choose(results: dict[str, Estimate], search: ArcSearch) -> tuple[Estimate, str]:
    found = [result for result in results.values() if result.detected]
    # Lines alone are too weak a sign of an arc to publish unattended.
    if not any(result.method != "slope" for result in found):
        return results["arc"], ""
    # A thin arc has no arclets. Its slope is then the same crest, with no allowance for its shape.
    found = [result for result in found if result.method != "slope" or not search.is_thin]
    best = min(found, key=lambda result: result.eta_err / result.eta)
    others = " and ".join(result.method for result in found if result is not best)
    why = f"more precise than {others}" if others else "the only result that applies"
    if best.eta_err < results["coherent"].eta_err < _NEARLY * best.eta_err:
        best, why = results["coherent"], f"nearly as precise as {best.method}, and less biased"
    refusals = {result.message: None for result in results.values() if not result.detected}
    return best, "; ".join([why, *refusals])
