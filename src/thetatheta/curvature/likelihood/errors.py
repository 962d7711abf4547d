"""A screen's measured shape, with errors that allow for more than the pixels' noise.

The model is a mean over many screens, and an observation sees only one. And the model that won may
not be the only one that fits. Both widen the posterior of `shape`.
"""

from dataclasses import dataclass

import numpy as np

from thetatheta.curvature.likelihood.comparison import advantage, are_resolved
from thetatheta.curvature.likelihood.ellipse import ratio_and_tilt
from thetatheta.curvature.likelihood.fit import SpectrumFit
from thetatheta.curvature.likelihood.profile import lit_reach
from thetatheta.curvature.likelihood.screens import LumpyScreen, Screen
from thetatheta.curvature.likelihood.search import Verdict
from thetatheta.curvature.likelihood.shape import (
    ShapeSamples,
    Stop,
    blur_of,
    sample_shape,
    walk_valley,
)

# How closely the model follows single screens, as benchmarks/accuracy.py shows. The first is in
# Doppler pixels at the end of the arc.
_FINEST_PLACE = 0.008
# In ln η, for each unit of the modulation index squared: for a thin arc, and for each unit of a
# ridge's thickness. One observation sees a few bright patches, anywhere across that ridge.
_ERROR_PER_VARIANCE = 0.005
_ERROR_PER_THICKNESS = 0.03
# Of a lumpy screen's ridge, where the residuals have twice the variance that they should.
_SHARE_OF_THICKNESS = 0.03
# A screen that is too faint to list may still be there. It needs this share of the threshold.
_UNLISTED_SCREEN = 0.7
# Of an arc that two overlapping screens fit better than one, the odds that it is two screens'.
_BLEND_ODDS = 0.1
# In σ. A fit this close to the valley that was walked is part of it.
_SAME_VALLEY = 2.0
# In ln η and in radians.
_SAME_ANSWER = 0.01
_SAMPLES = 4000
_LEAST_ODDS = 0.02


@dataclass(frozen=True)
class Summary:
    """A value, and an error that says how far from it the draws of a posterior lie."""

    value: float
    error: float

    @classmethod
    def of(cls, draws: np.ndarray, value: float) -> "Summary":
        """Summarise the draws about a ``value``.

        The error covers 68% of them. Where the tails are long it is up to doubled, so that twice
        the error comes nearer to covering 95%.
        """
        one_sigma, two_sigma = np.percentile(np.abs(draws - value), [68.27, 95.45])
        return cls(float(value), float(np.clip(two_sigma / 2, one_sigma, 2 * one_sigma)))


def shape_posteriors(verdict: Verdict, screen: Screen) -> tuple[ShapeSamples, ShapeSamples]:
    """Return draws of the shape of one of the best model's screens: in that model, and in any.

    The first give the values, and the second their errors.
    """
    best = verdict.best
    stops = walk_valley(best, screen)
    own = sample_shape(stops, blur_of(best, screen), _SAMPLES)
    draws = np.array([own.log_eta_edge, own.log_eta_axis, own.tilt, own.axial_ratio])
    draws[:2] += error_floor(best, screen) * np.random.default_rng(1).standard_normal(_SAMPLES)
    parts, answers = [draws], list[np.ndarray]()
    for fit in sorted(verdict.finalists, key=lambda fit: -_odds(fit, verdict)):
        odds = _odds(fit, verdict)
        same = min(fit.model.screens, key=lambda each: _separation(each, screen))
        shift = np.append(_measured(same) - _measured(screen), 0)
        # Several candidates often end at one maximum, which counts once.
        is_new = all(np.abs(shift - known).max() > _SAME_ANSWER for known in answers)
        if odds > _LEAST_ODDS and is_new and _is_another_answer(fit, same, best, stops):
            answers.append(shift)
            parts.append(draws[:, : round(odds * _SAMPLES)] + shift[:, None])
    pooled = np.hstack(parts)
    pooled[2] = pooled[2].clip(0, np.pi / 2)
    return ShapeSamples(*draws), ShapeSamples(*pooled)


def _odds(fit: SpectrumFit, verdict: Verdict) -> float:
    """Return a finalist's odds against the best model."""
    # Every real screen has some tilt, so a tilted finalist pays nothing for it. But chance can
    # fake a tilt, so a tilted winner does pay.
    threshold = _UNLISTED_SCREEN * verdict.threshold
    lead = min(max(advantage(fit, verdict.best, threshold, free) for free in (True, False)), 0)
    # The odds between models that are all a little wrong are taken by their fourth root.
    odds = np.exp(lead / 8 / verdict.best.misfit**0.5)
    return odds if are_resolved(fit.model) else _BLEND_ODDS * odds


def _is_another_answer(
    fit: SpectrumFit, same: Screen, best: SpectrumFit, stops: list[Stop]
) -> bool:
    """Return whether a finalist, in which our screen is ``same``, adds to what the walk saw."""
    kinds, best_kinds = (sorted(screen.KIND for screen in f.model.screens) for f in (fit, best))
    if kinds == best_kinds:
        slants, _, log_etas, _, variances, *_ = np.transpose(stops)
        log_eta, variance = (np.interp(same.slant, slants, each) for each in (log_etas, variances))
        is_in_valley = abs(same.log_eta - log_eta) < _SAME_VALLEY * np.sqrt(variance)
        return not (is_in_valley and slants[0] <= same.slant <= slants[-1])
    # A model with fewer screens may lack ours altogether.
    return len(kinds) >= len(best_kinds)


def _measured(screen: Screen) -> np.ndarray:
    """Return a screen's ln η_edge, ln η_axis and tilt."""
    tilt = ratio_and_tilt(screen.scatter, screen.slant)[1]
    log_edge = screen.log_eta + np.log1p(-screen.slant)
    return np.array([log_edge, log_edge - 2 * np.log(np.cos(tilt)), tilt])


def _separation(one: Screen, other: Screen) -> float:
    """Return how far apart two screens' ridges are in ln η, or their edges if those are closer."""
    return min(abs(one.log_eta - other.log_eta), abs(_measured(one)[0] - _measured(other)[0]))


def error_floor(fit: SpectrumFit, screen: Screen) -> float:
    """Return the error in ln η that is left where the pixels' noise is negligible."""
    per_variance = np.hypot(_ERROR_PER_VARIANCE, _ERROR_PER_THICKNESS * np.sqrt(screen.scatter))
    parts = [2 * _FINEST_PLACE / lit_reach(fit, screen), per_variance * fit.modulation_squared]
    if isinstance(screen, LumpyScreen):
        # Where bright images defeat the model, the arc could lie elsewhere among their arclets.
        thickness = np.sqrt(max(screen.scatter, blur_of(fit, screen)))
        parts.append(thickness * min(_SHARE_OF_THICKNESS * (fit.misfit - 1), 0.5))
    return float(np.linalg.norm(parts))
