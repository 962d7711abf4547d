"""Say why the search chose as it did: each model in words, with the evidence for it."""

import numpy as np

from thetatheta.core.explanation import FittedPlane, ModelRow
from thetatheta.curvature.evidence import probability_of_arc
from thetatheta.curvature.likelihood.comparison import Judge, are_resolved
from thetatheta.curvature.likelihood.ellipse import ratio_and_tilt
from thetatheta.curvature.likelihood.fit import SpectrumFit
from thetatheta.curvature.likelihood.rivals import are_alike, rivals
from thetatheta.curvature.likelihood.screens import Screen
from thetatheta.curvature.likelihood.search import Verdict

# In dB above the noise. Fainter pixels are chance, and would only lengthen the record.
_FAINTEST = -30.0


def cost_of_request(verdict: Verdict, free: Verdict) -> float:
    """Return how far the best model that was asked for lags behind the free one, in χ²."""
    return _judge(verdict, free).lag(verdict.best, free.best)


def compared_models(verdict: Verdict, free: Verdict, significance: float) -> tuple[ModelRow, ...]:
    """Return a row for each distinct model, the chosen one first and the others by their lag.

    ``free`` is the search with nothing imposed, and ``significance`` that of there being an arc.
    """
    judge, threshold = _judge(verdict, free), verdict.request.threshold
    any_arc = probability_of_arc(significance, threshold)
    weights = {fit: any_arc * weight for fit, weight in rivals(verdict)}
    weights[verdict.no_arc] = 1 - any_arc
    chosen = verdict.best if significance >= threshold else verdict.no_arc

    fits = list(weights)
    for fit in sorted([*verdict.finalists, *verdict.given_up], key=judge.score):
        if not any(are_alike(fit, other) for other in fits):
            fits.append(fit)
    outcomes = {fit: _outcome(fit, weights.get(fit, 0), verdict) for fit in fits}
    outcomes[chosen] = "chosen"
    if free is not verdict:
        outcomes[free.best] = "the best with nothing imposed"
    rows = [
        ModelRow(
            model=in_words(fit),
            chi2=float(judge.chi2(fit)),
            price=float(judge.score(fit) - judge.chi2(fit)),
            delta_chi2=float(judge.lag(fit, chosen)),
            weight=weights.get(fit, 0.0),
            outcome=outcome,
        )
        for fit, outcome in outcomes.items()
    ]
    return tuple(sorted(rows, key=lambda row: (row.outcome != "chosen", row.delta_chi2)))


def fitted_plane(fit: SpectrumFit) -> FittedPlane:
    """Return the data and the model of a fit."""
    data = fit.likelihood.data
    power, model = (
        10 * np.log10(np.maximum(image / fit.noise, 10 ** (_FAINTEST / 10)))
        for image in (data.power, fit.spectrum)
    )
    model[~fit.likelihood.used] = np.nan
    return FittedPlane(power, model, float(data.delay_step.value), float(data.doppler_step.value))


def in_words(fit: SpectrumFit) -> str:
    """Describe a model by its screens, with the curvature of each one's midline."""
    screens, unit = fit.model.screens, fit.likelihood.data.unit
    if not screens:
        return "scintles with no arc"
    parts = [f"{_kind_in_words(each)} at {each.eta * unit:.3g} s³" for each in screens]
    if len(screens) < len(fit.model.components):
        parts.append("pedestal")
    return " + ".join(parts)


def _kind_in_words(screen: Screen) -> str:
    if screen.imposed.kind == "1d":
        return f"{screen.KIND} 1-D screen"
    if screen.imposed.kind == "isotropic":
        return f"{screen.KIND} round screen"
    if screen.is_tilted or screen.imposed.tilt is not None:
        _, tilt = ratio_and_tilt(screen.scatter, screen.slant)
        if screen.imposed.tilt is not None:
            tilt = screen.imposed.tilt
        return f"{screen.KIND} screen, tilted {np.degrees(tilt):.0f}°,"
    return f"{screen.KIND} screen"


def _outcome(fit: SpectrumFit, weight: float, verdict: Verdict) -> str:
    """Return what became of a model that was not chosen."""
    if fit.model.screens and verdict.request.miscount(fit.model):
        return "not the number of arcs that was asked for"
    if not fit.is_complete:
        return "given up before it converged"
    if not are_resolved(fit.model):
        return "a screen has no arc of its own"
    if fit.model.screens and weight > 0:
        return "averaged in"
    return "rejected"


def _judge(verdict: Verdict, free: Verdict) -> Judge:
    return Judge.of([verdict.best, free.best], free.request)
