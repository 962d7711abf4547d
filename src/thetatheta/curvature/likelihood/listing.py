"""Which of a model's screens are listed as arcs, and what the data leave open about them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from thetatheta.core.budget import Budget, budget_of, total
from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.fit import FURTHER_ARC, Arc
from thetatheta.curvature.consistency import Difference, consistency, extra_error
from thetatheta.curvature.evidence import probability_of_arc
from thetatheta.curvature.likelihood.arcs import FIXED_LOG_ETA, arc_of
from thetatheta.curvature.likelihood.errors import Reading
from thetatheta.curvature.likelihood.fit import SpectrumFit
from thetatheta.curvature.likelihood.parts import Parts
from thetatheta.curvature.likelihood.rivals import (
    counterpart,
    possible_screens,
    rivals,
    scatter_between,
    support,
)
from thetatheta.curvature.likelihood.screens import Screen
from thetatheta.curvature.likelihood.search import Verdict

# A screen whose ridge is placed less well than this in ln η is a shapeless patch of power.
_WORST_RIDGE = 0.25
# The same for a screen beside a more significant one, which may only patch that one up.
_WORST_FURTHER_RIDGE = 0.05
# An arc is open unless its probability is within this of 0 or 1.
_SETTLED = 0.1


class Listed(NamedTuple):
    """An arc, and the readings that it stems from."""

    arc: Arc
    readings: list[Reading]


def list_arcs(
    verdict: Verdict, steady: DynamicSpectrum, shares: dict[Screen, float], overall: float
) -> tuple[list[Listed], list[str]]:
    """Return the main arc and the further ones that are settled, and remarks on the open ones.

    ``shares`` is each screen's own significance, and ``overall`` that of the whole model. The most
    significant screen comes first, and without it there are none.
    """
    best, models = verdict.best, rivals(verdict)
    first, *further = sorted(shares, key=lambda screen: -shares[screen])
    # The shape is held, or it would take up a difference between the parts.
    splits = [Parts.of(steady, best, axis, "scatter", "slant") for axis in ("time", "band")]
    any_arc = probability_of_arc(overall, verdict.threshold)

    def reading(fit: SpectrumFit, screen: Screen, weight: float) -> Reading:
        return Reading(fit, screen, verdict.valley_of(fit, screen), weight)

    readings = [reading(fit, counterpart(first, best, fit), weight) for fit, weight in models]
    differences = [each.main_difference(first) for each in splits]
    main = _described(readings, differences, {}, overall, any_arc)
    if not _error_of_ridge(main) < _WORST_RIDGE:
        return [], []
    others, unlisted = [], possible_screens(first, models)
    for screen in further:
        share = support(screen, best, models)
        if any_arc * share < 1 - _SETTLED:
            unlisted.append((screen, share))
            continue
        # A further screen's valley is walked in the best model alone, which saves much time.
        other = _described(
            [reading(best, screen, 1)],
            [each.difference(screen) for each in splits],
            {"other_models": scatter_between(screen, best, models)},
            min(shares[screen], overall),
            any_arc * share,
        )
        if _error_of_ridge(other) < _WORST_FURTHER_RIDGE:
            others.append(other)

    unit = best.likelihood.data.unit
    possible = [(screen.eta * unit, any_arc * share) for screen, share in unlisted]
    remarks = [
        f"{FURTHER_ARC} near {eta:.2g} s³ is open, with a probability of {probability:.0%}"
        for eta, probability in possible
        if _is_open(probability)
    ]
    return [main, *others], remarks


def doubts_about(arc: Arc) -> list[str]:
    """Return sentences on what the data leave open about the main arc."""
    doubts = []
    if _is_open(arc.probability):
        doubts.append(f"the arc is open, with a probability of {arc.probability:.0%}")
    budget = budget_of(arc)
    if total(budget) > FIXED_LOG_ETA and budget["shape"] == max(budget.values()):
        doubts.append("the kind is open: the data place the ridge, but not its edge or its axis")
    return doubts


def _is_open(probability: float) -> bool:
    return _SETTLED < probability < 1 - _SETTLED


def _described(
    readings: list[Reading],
    differences: list[Difference],
    further: Budget,
    significance: float,
    probability: float,
) -> Listed:
    """Return the arc of some readings, with the ``differences`` between its halves."""
    arc = arc_of(readings, {**further, "halves": extra_error(differences)}, significance)
    return Listed(
        replace(arc, consistency=consistency(differences), probability=probability), readings
    )


def _error_of_ridge(listed: Listed) -> float:
    """Return how well the pixels place a screen's ridge in ln η, whatever its shape may be."""
    weights = [each.weight for each in listed.readings]
    variances = [each.valley.variance_at_one_shape for each in listed.readings]
    return float(np.sqrt(np.average(variances, weights=weights)))
