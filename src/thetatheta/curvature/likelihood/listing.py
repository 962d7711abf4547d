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
from thetatheta.curvature.likelihood.comparison import PENALTY
from thetatheta.curvature.likelihood.errors import Reading
from thetatheta.curvature.likelihood.fit import SpectrumFit
from thetatheta.curvature.likelihood.parts import Parts
from thetatheta.curvature.likelihood.request import Request
from thetatheta.curvature.likelihood.rivals import (
    Rival,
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
    verdict: Verdict, free: Verdict, steady: DynamicSpectrum, overall: float
) -> tuple[list[Listed], list[str]]:
    """Return the main arc and the further ones that are settled, and remarks on the open ones.

    ``overall`` is the significance of there being an arc. The most significant screen comes first,
    and without it there are none. Probabilities stem from the ``free`` search, since imposing an
    arc is no evidence for it.
    """
    best, request, models = verdict.best, verdict.request, rivals(verdict)
    evidence = models if free is verdict else rivals(free)
    shares = verdict.shares
    first, *further = sorted(shares, key=lambda screen: -shares[screen])
    # The shape is held, or it would take up a difference between the parts.
    splits = [Parts.of(steady, best, axis, hold_shape=True) for axis in ("time", "band")]
    any_arc = probability_of_arc(overall, request.threshold)

    def reading(fit: SpectrumFit, screen: Screen, weight: float) -> Reading:
        return Reading(fit, screen, verdict.valley_of(fit, screen), weight)

    readings = [reading(fit, counterpart(first, best, fit), weight) for fit, weight in models]
    differences = [each.main_difference(first) for each in splits]
    blend = {} if free is verdict else _error_of_blending(first, best, free, evidence)
    main = _described(readings, differences, blend, overall, any_arc)
    if not _error_of_ridge(main) < _WORST_RIDGE:
        return [], []
    others, has_main = [], request.covers(first)
    unlisted = possible_screens(first, models) if free is verdict else []
    for screen in further:
        share = support(screen, best, evidence)
        least_probability, worst_ridge = _needed(screen, request, has_main)
        if any_arc * share < least_probability:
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
        if _error_of_ridge(other) < worst_ridge:
            others.append(other)
            has_main |= request.covers(screen)

    unit = best.likelihood.data.unit
    possible = [(screen.eta * unit, any_arc * share) for screen, share in unlisted]
    remarks = [
        f"{FURTHER_ARC} near {eta:.2g} s³ is open, with a probability of {chance:.0%}"
        for eta, chance in possible
        if _is_open(chance)
    ]
    return [main, *others], remarks


def _error_of_blending(
    screen: Screen, its_fit: SpectrumFit, free: Verdict, evidence: list[Rival]
) -> Budget:
    """Return the error of an imposed screen that may lie where the free models have none.

    One screen that has to do for two arcs can settle between them.
    """
    main = max(free.shares, key=lambda each: free.shares[each])
    absent = max(1 - support(screen, its_fit, evidence), 0)
    return {"other_models": float(np.sqrt(absent) * abs(screen.log_eta - main.log_eta))}


def _needed(screen: Screen, request: Request, has_main: bool) -> tuple[float, float]:
    """Return the least probability and the largest error with which a further screen is listed.

    The first one within the user's limits becomes the main arc, and needs no more than that does.
    """
    if request.covers(screen) and not has_main:
        return 0.5, _WORST_RIDGE
    if request.covers(screen) and request.arcs is not None:
        return 0.0, _WORST_RIDGE
    return 1 - _SETTLED, _WORST_FURTHER_RIDGE


def doubts_about_request(cost: float) -> list[str]:
    """Return a sentence if what was imposed has a ``cost`` in χ², beyond one parameter's price."""
    if not cost > PENALTY:
        return []
    return [f"what was imposed fits worse than the free model, by Δχ² = {cost:.0f}"]


def doubts_about(arc: Arc) -> list[str]:
    """Return sentences on what the data leave open about the main arc."""
    doubts = []
    if _is_open(arc.probability):
        doubts.append(f"the arc is open, with a probability of {arc.probability:.0%}")
    budget = budget_of(arc)
    if total(budget) > FIXED_LOG_ETA and budget.get("shape") == max(budget.values()):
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
