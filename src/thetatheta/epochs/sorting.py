"""Share unlabelled arcs out among screens that were fitted one at a time.

``fits`` has a fit of one screen for each track, and ``track`` is each arc's screen, or −1.
"""

from dataclasses import replace
from itertools import combinations

import numpy as np

from thetatheta.epochs.assignment import Match
from thetatheta.epochs.comparison import DECISIVE
from thetatheta.epochs.descent import descend
from thetatheta.epochs.likelihood import CampaignProblem
from thetatheta.epochs.model_fit import ModelFit

# Two tracks that come within so many σ of each other may have been confused there.
_CLOSE = 5.0
_TRIED_DATES = 20


def with_arcs(fit: ModelFit, problem: CampaignProblem, chosen: np.ndarray) -> ModelFit:
    """Return the same screen, as a fit to the ``chosen`` arcs of the whole ``problem``."""
    rows = np.flatnonzero(chosen)
    own = replace(fit.problem, data=problem.data[rows], terms=problem.terms[:, rows])
    return replace(fit, problem=own, screen=0 * rows, used=np.ones(rows.size, bool))


def sorted_arcs(
    problem: CampaignProblem, fits: list[ModelFit], track: np.ndarray, outlier_sigma: float
) -> np.ndarray:
    """Give each unlabelled arc to a screen, or to none. A screen has one arc in an observation."""
    better = Match(*_misses(problem, fits), outlier_sigma).assigned(problem.data, track)
    return better if np.isin(np.arange(len(fits)), better).all() else track


def uncrossed(
    problem: CampaignProblem, fits: list[ModelFit], track: np.ndarray
) -> tuple[list[ModelFit], np.ndarray]:
    """Let close pairs of screens swap all their arcs after some date, where both then fit better.

    Two tracks that were confused at one date each follow half of the other. Moving single arcs
    never undoes that.
    """
    fits, track = list(fits), track.copy()
    misses, sigma = _misses(problem, fits)
    for one, other in combinations(range(len(fits)), 2):
        rows = (track == one) | (track == other)
        apart = np.abs(misses[one] - misses[other]) / np.hypot(sigma[one], sigma[other])
        if apart[rows].min() > _CLOSE or np.any(problem.data.label[rows] != ""):
            continue
        mjd = problem.data.mjd[rows]
        # From the first of these dates on there are no arcs, so nothing is swapped.
        dates = np.append(np.inf, np.quantile(mjd, np.arange(1, _TRIED_DATES) / _TRIED_DATES))
        is_of_one = (track[rows] == one) ^ (mjd > dates[:, None])
        errors = np.minimum(sigma[one], sigma[other])[rows]
        (first, its_cost), (second, other_cost) = (
            _refitted(with_arcs(fits[screen], problem, rows), chosen, errors)
            for screen, chosen in [(one, is_of_one), (other, ~is_of_one)]
        )
        cost = its_cost + other_cost
        best = cost.argmin()
        # Where the tracks as they are cannot be judged, nothing shows that a swap is better.
        if np.isfinite(cost[0]) and cost[best] < cost[0] - DECISIVE:
            track[rows] = np.where(is_of_one[best], one, other)
            fits[one] = replace(fits[one], parameters=first[best])
            fits[other] = replace(fits[other], parameters=second[best])
    return fits, track


def _refitted(
    fit: ModelFit, chosen: np.ndarray, errors: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Fit a screen to each set of arcs in ``chosen`` [set, arc].

    Return the parameters, and −2 ln L if the ``errors`` are scaled to suit each set.
    """
    sigma = np.where(chosen, errors, np.inf)[:, None]
    starts = np.tile(fit.parameters, (len(chosen), 1))
    found, chi2 = descend(fit.problem.pulls(fit.screen, sigma), starts, 15)
    count = chosen.sum(axis=1)
    spare = count - (fit.free + 1 - fit.problem.model.shared_count)
    cost = count * np.log(chi2 / np.maximum(spare, 1))
    # A screen with no arcs to spare would fit any.
    return found, np.where(spare > count / 2, cost, np.inf)


def _misses(problem: CampaignProblem, fits: list[ModelFit]) -> tuple[np.ndarray, np.ndarray]:
    """Return each arc's velocity less each screen's, and its σ, as [screen, arc]."""
    everywhere = [with_arcs(fit, problem, np.ones(len(problem.data), bool)) for fit in fits]
    return np.array([fit.misses for fit in everywhere]), np.array([fit.sigma for fit in everywhere])
