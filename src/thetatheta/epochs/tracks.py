"""Find screens' tracks among arcs of unknown origin, by fitting small random sets of them.

Some sets hold one screen's arcs alone, and their fit then passes through its other arcs too.
"""

import numpy as np

from thetatheta.core.campaign import Measurements
from thetatheta.core.settings import SCREEN_MODELS
from thetatheta.epochs import priors
from thetatheta.epochs.crowds import follow_tracks
from thetatheta.epochs.descent import descend
from thetatheta.epochs.likelihood import CampaignProblem
from thetatheta.epochs.series import follow_arcs

# Up to so many screens are sought by random sets, and fitted as one model.
MOST_FITTED_TOGETHER = 4
# So many random sets are fitted, the best are refined, and all are scored on a sample of the arcs.
_SETS = 1200
_REFINED = 24
_SCORED = 400
# Trial scatters about a track, in units of the stated errors.
_SCATTERS = np.array([1, 1.7, 3, 6, 12])
# In 2 ln of the odds: what a track must gain from the arcs beyond those that any fit can hit.
_LEAST_GAIN = 10.0
# The share of a further track's arcs that must be seen together with those of an earlier one.
_LEAST_BESIDE = 0.25
# A false arc is listed in under 1% of observations. One that shows in this share of them is real.
_OFTEN = 0.15


def split_into_tracks(problem: CampaignProblem, rng: np.random.Generator) -> np.ndarray:
    """Return each measurement's track, the main one first, or −1 if it is on none.

    The table's labels are kept, and further tracks are sought among the arcs that have none.
    """
    data = problem.data
    track = np.full(len(data), -1)
    for number, label in enumerate(dict.fromkeys(data.label[data.label != ""])):
        track[data.label == label] = number
    if data[track < 0].most_at_once > MOST_FITTED_TOGETHER:
        for rows in follow_tracks(problem, np.flatnonzero(track < 0), rng):
            track[rows] = track.max() + 1
    # An edge that was taken for an axis lies far off, so such arcs are sorted even for one screen.
    elif data.most_at_once > 1 or problem.model.of_shapes:
        # There are no more tracks than one observation has arcs.
        for number in range(track.max(initial=-1) + 1, data.most_at_once):
            found = _next_track(problem, track, number < _screens_seen_together(problem), rng)
            if not found.size:
                break
            track[found] = number
    if track.max(initial=-1) < 0:
        return np.where(_on_main_track(data), 0, -1)
    sizes = np.bincount(track[track >= 0], 1 + len(data) * data.preferred[track >= 0])
    return np.where(track < 0, -1, np.argsort(np.argsort(-sizes, kind="stable"))[track])


def _next_track(
    problem: CampaignProblem, track: np.ndarray, is_sure: bool, rng: np.random.Generator
) -> np.ndarray:
    """Return the rows of the best track among those that have none, or no rows if there is none.

    If it ``is_sure`` that there is another screen, its track need not prove itself.
    """
    data, rows, free = problem.data, np.flatnonzero(track < 0), problem.model.free
    is_beside = np.isin(data.observation[rows], data.observation[track >= 0])
    if rows.size <= free + 1:
        return rows[is_beside & is_sure]
    # Only an anisotropic screen joins edges and axes into one track.
    kinds = SCREEN_MODELS if problem.model.of_shapes else ("1d", "isotropic")
    left = problem.of_one_track(rows)
    odds = max((_best_track(left.of(kind=kind), rng) for kind in kinds), key=np.sum)
    is_proven = 2 * np.sort(odds)[:-free].clip(0).sum() >= _LEAST_GAIN
    # Arcs that are seldom seen beside the others are the same screen's scatter.
    if is_proven and track.max() >= 0:
        is_proven = is_beside[odds > 0].mean() >= _LEAST_BESIDE
    return rows[(odds > 0) & (is_proven or is_sure)]


def _screens_seen_together(problem: CampaignProblem) -> int:
    """Return how many screens there must be, since that many arcs are often seen at once.

    That holds only for arcs whose shapes were fitted. Otherwise one tilted screen can give several.
    """
    if not problem.model.of_shapes:
        return 0
    counts = np.sort(np.unique(problem.data.observation, return_counts=True)[1])[::-1]
    often = max(2, round(_OFTEN * counts.size))
    return int(counts[often - 1]) if counts.size >= often else 1


def _on_main_track(data: Measurements) -> np.ndarray:
    """Return which arcs are the main screen's, where there are too few for a model to sort them.

    That goes by the table, or else by nearness from one epoch to the next.
    """
    if data.preferred.any() or data.most_at_once < 2:
        return data.preferred | ~data.preferred.any()
    order = np.lexsort([data.error / data.velocity, data.observation, data.mjd])
    labels = data.observation[order]
    epoch = np.cumsum(np.append(True, labels[1:] != labels[:-1]))
    return (follow_arcs(epoch, np.abs(data.velocity[order]) + 1e-9) == 1)[np.argsort(order)]


def seeds(problem: CampaignProblem, rng: np.random.Generator) -> np.ndarray:
    """Return starts for one screen that pass through the peaks of the faint epochs."""
    peaks = np.array(
        [(e.log_velocity[e.log_odds.argmax()], e.log_odds.max()) for e in problem.faint]
    )
    velocity = np.append(problem.seen.velocity, np.exp(peaks[:, 0]))
    # A peak counts as a measurement to a few per cent, and the higher ones are tried more often.
    error = np.append(problem.seen.error, 0.03 * np.exp(peaks[:, 0]))
    chances = np.append(np.full(len(problem.data), peaks[:, 1].max()), peaks[:, 1]).clip(0.1) ** 3
    keys = np.log(chances) + rng.gumbel(size=(_SETS, chances.size))
    found = _fit_sets(problem, velocity, error, keys, rng)
    tracks = problem.tracks(found)
    pulls = problem.misses(tracks, np.zeros(len(problem.data), int)) / problem.errors
    odds = problem.faint_odds(tracks).sum(axis=1) - 2 * np.log1p(pulls**2 / 4).sum(axis=1)
    return found[np.argsort(-odds)[: 2 * _REFINED]]


def _best_track(problem: CampaignProblem, rng: np.random.Generator) -> np.ndarray:
    """Return each arc's ln odds of being on the best track, against being anywhere."""
    odds = _odds(problem, likely_screens(problem, rng))[0]
    return odds[odds.sum(axis=1).argmax()]


def likely_screens(problem: CampaignProblem, rng: np.random.Generator) -> np.ndarray:
    """Return the parameters of single screens whose tracks pass through many of the arcs."""
    scored = problem.only(rng.permutation(len(problem.data))[:_SCORED])
    data = scored.seen
    # Tracks that seldom cross keep their order, so half the sets favour one place in it.
    faster = (data.observation == data.observation[:, None]) & (
        data.velocity > data.velocity[:, None]
    )
    place, keys = faster.sum(axis=1), rng.gumbel(size=(_SETS, len(data)))
    keys[::2] += 4 * (place == rng.choice(place, (_SETS // 2, 1)))
    found = _fit_sets(scored, data.velocity, data.error, keys, rng)
    found = found[np.argsort(-_odds(scored, found)[0].sum(axis=1))[:_REFINED]]
    for _ in range(4):
        odds, sigma = _odds(scored, found)
        weighted = sigma / np.sqrt(1 - np.exp(-odds) / 2 + 1e-12)
        found = descend(scored.pulls(np.zeros(len(data), int), weighted[:, None]), found, 4)[0]
    return found


def _odds(problem: CampaignProblem, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return [fit, arc]: ln odds if half of all arcs are on the track, and the best scatter."""
    screen = np.zeros(len(problem.data), int)
    misses = problem.misses(problem.tracks(parameters), screen)
    sigma = _SCATTERS[:, None] * problem.errors
    anywhere = np.ptp(np.percentile(problem.values, [2, 98])) + 4 * np.median(problem.errors)
    density = np.exp(-np.minimum((misses[:, None] / sigma) ** 2, 99) / 2) / (
        np.sqrt(2 * np.pi) * sigma
    )
    density *= np.exp(problem.tilt_odds(parameters[:, None], screen, sigma))
    odds = np.log((1 + density * anywhere) / 2)
    best = odds.sum(axis=2).argmax(axis=1)
    return odds[np.arange(best.size), best], sigma[best]


def _fit_sets(
    problem: CampaignProblem,
    velocity: np.ndarray,
    error: np.ndarray,
    keys: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Fit one screen for each row of ``keys``, to the fewest epochs that fix it.

    Those are the epochs with the highest keys.
    """
    model = problem.model
    chosen = np.argsort(-keys, axis=1)[:, : model.free]
    terms = problem.terms[:, chosen].swapaxes(0, 1)

    def pulls(parameters: np.ndarray) -> np.ndarray:
        predicted = model.predict(parameters, terms, kinds=problem.kinds[chosen[:, None]])
        misses = (velocity[chosen[:, None]] - predicted) / error[chosen[:, None]]
        return np.concatenate([misses, priors.pulls(model, problem.stated, parameters)], axis=-1)

    return descend(pulls, priors.starts(model, problem.stated, len(keys), rng), 16)[0]
