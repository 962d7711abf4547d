"""The models that fit about as well as the best, and the weight of each.

A result that rested on the winner alone would jump whenever two models change places. One that is
averaged by these weights moves smoothly with the data.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from thetatheta.curvature.evidence import odds
from thetatheta.curvature.likelihood.comparison import IN_THE_RUNNING, Judge, are_resolved
from thetatheta.curvature.likelihood.fit import SpectrumFit
from thetatheta.curvature.likelihood.screens import Screen, are_same_ridge, ridges_overlap
from thetatheta.curvature.likelihood.search import Verdict


class Rival(NamedTuple):
    """One model's fit, and its share of the evidence."""

    fit: SpectrumFit
    weight: float


def rivals(verdict: Verdict) -> list[Rival]:
    """Return the models that have any weight, the best first. The weights add up to 1."""
    judge, distinct = Judge.of([verdict.best], verdict.request), [verdict.best]
    for fit in sorted(verdict.finalists, key=judge.score):
        # Several candidates often end at one maximum, which counts once.
        if are_resolved(fit.model) and not any(are_alike(fit, other) for other in distinct):
            distinct.append(fit)
    lags = np.maximum([judge.lag(fit, verdict.best) for fit in distinct], 0)
    # A model's weight falls to 0 just where the search would give it up.
    weights = np.array([max(odds(-lag) - odds(-IN_THE_RUNNING), 0) for lag in lags])
    shares = weights / weights.sum()
    return [Rival(fit, float(share)) for fit, share in zip(distinct, shares, strict=True) if share]


def counterpart(screen: Screen, its_fit: SpectrumFit, fit: SpectrumFit) -> Screen:
    """Return the screen of another model's ``fit`` that stands for one of ours.

    A model with fewer screens may have none of its own for it, and then the nearest serves.
    """
    nearest = min(fit.model.screens, key=lambda other: _separation(screen, other))
    partner = _partner(screen, its_fit, fit)
    return partner or nearest


def support(screen: Screen, its_fit: SpectrumFit, models: list[Rival]) -> float:
    """Return the summed weight of the ``models`` that have one of a fit's screens too."""
    return sum(weight for _, weight in _in_models(screen, its_fit, models))


def scatter_between(screen: Screen, its_fit: SpectrumFit, models: list[Rival]) -> float:
    """Return by how much in ln η the ``models`` that have a screen differ about its ridge."""
    same, weights = zip(*_in_models(screen, its_fit, models), strict=True)
    squares = [_separation(screen, each) ** 2 for each in same]
    return float(np.sqrt(np.average(squares, weights=weights)))


def possible_screens(main: Screen, models: list[Rival]) -> list[tuple[Screen, float]]:
    """Return the screens that only other models have beside the ``main`` one, with `support`."""
    best = models[0].fit
    found: list[tuple[Screen, float]] = []
    for fit, _ in models[1:]:
        for screen in fit.model.screens:
            known = [
                counterpart(main, best, fit),
                *best.model.screens,
                *(each for each, _ in found),
            ]
            if not any(ridges_overlap(screen, each) for each in known):
                found.append((screen, support(screen, fit, models)))
    return found


def _in_models(
    screen: Screen, its_fit: SpectrumFit, models: list[Rival]
) -> list[tuple[Screen, float]]:
    """Return one of a fit's screens as each model has it, with that model's weight."""
    partners = [(_partner(screen, its_fit, fit), weight) for fit, weight in models]
    return [(partner, weight) for partner, weight in partners if partner]


def _partner(screen: Screen, its_fit: SpectrumFit, fit: SpectrumFit) -> Screen | None:
    """Pair the screens of two fits one to one, and return that of ``fit`` on this one's ridge."""
    ours, theirs = its_fit.model.screens, fit.model.screens
    pairs = linear_sum_assignment([[_separation(a, b) for b in theirs] for a in ours])
    for i, j in zip(*pairs, strict=True):
        if ours[i] is screen and ridges_overlap(screen, theirs[j]):
            return theirs[j]
    return None


def _separation(one: Screen, other: Screen) -> float:
    """Return how far apart two screens' ridges are in ln η, or their edges if those are closer."""
    return min(abs(one.log_eta - other.log_eta), abs(one.log_eta_edge - other.log_eta_edge))


def are_alike(fit: SpectrumFit, other: SpectrumFit) -> bool:
    """Return whether two fits have screens of the same kinds on the same ridges."""
    ours, theirs = (sorted(f.model.screens, key=lambda each: each.log_eta) for f in (fit, other))
    return len(ours) == len(theirs) and all(
        (a.KIND, a.is_tilted) == (b.KIND, b.is_tilted) and are_same_ridge(a.eta, b.eta)
        for a, b in zip(ours, theirs, strict=True)
    )
