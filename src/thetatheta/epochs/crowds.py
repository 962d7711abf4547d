"""Find tracks among many arcs, by following each from one observation to the next.

Random sets of arcs (`tracks.py`) are hardly ever of one screen when there are dozens. But the
velocity along a 1-D screen is linear in the motions of the Earth and the pulsar. So a few arcs of a
track predict its next one, and a Kalman filter keeps that prediction up to date. The several
likeliest ways to go on are all followed, which is called a beam search.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from thetatheta.epochs.likelihood import CampaignProblem

# Trial scatters about a track, as shares of its velocity. Stated errors are added in quadrature.
_SCATTERS = np.array([0.002, 0.005, 0.012, 0.03, 0.07])
# In km/s: a change of motion that may change a velocity by as much as itself.
_TELLING_MOTION = 40.0
_BEAM_WIDTH = 16
# Each way to go on tries so many of the arcs nearest to its prediction.
_NEAREST = 3
# Tracks are found in at most so many observations. The fitted screens sort the other arcs.
_MOST_OBSERVATIONS = 60
# The search ends once it has found nothing from so many observations in a row.
_FRUITLESS_STARTS = 4
# In ln velocity: arcs of no track are taken to be spread evenly over about this width.
_BACKGROUND_WIDTH = 0.3
# Arcs that lie at random give a track in fewer than this share of searches.
_FALSE_ALARM = 0.02


def follow_tracks(
    problem: CampaignProblem, rows: np.ndarray, rng: np.random.Generator
) -> list[np.ndarray]:
    """Return the rows of each track that is found among these ``rows``, the surest first.

    Each track is taken out before the next is sought, which thins the crowd for the others.
    """
    data = problem.data
    names = rng.permutation(np.unique(data.observation[rows]))[:_MOST_OBSERVATIONS]
    left = [rows[data.observation[rows] == name] for name in names]
    # The constant term is dropped: a track's own first arc takes its place.
    motions = np.delete(problem.terms, 2, axis=0)[:, [arcs[0] for arcs in left]].T
    tracks, fruitless = [], 0
    while fruitless < _FRUITLESS_STARTS and (counts := np.array(list(map(len, left)))).any():
        start = int(rng.choice(len(left), p=counts**2 / np.sum(counts**2)))
        order = _nearest_first(motions, start)
        changes = (motions[order] - motions[start]) / _TELLING_MOTION
        found = _best_track(problem, [left[index] for index in order], changes)
        if not found.size:
            fruitless += 1
            continue
        tracks.append(found)
        left, fruitless = [np.setdiff1d(arcs, found) for arcs in left], 0
    return tracks


def _nearest_first(motions: np.ndarray, start: int) -> list[int]:
    """Order the observations so that each is the nearest in its motions to any earlier one."""
    order, distance = [start], np.full(len(motions), np.inf)
    while len(order) < len(motions):
        distance = np.minimum(distance, np.linalg.norm(motions - motions[order[-1]], axis=1))
        distance[order] = np.inf
        order.append(int(distance.argmin()))
    return order


@dataclass(frozen=True, eq=False)
class _Beams:
    """Partial tracks. Every array is [beam, way, ...], with a beam for each first arc and scatter.

    ``mean`` and ``covariance`` are those of the velocity's linear coefficients. ``score`` is ln of
    the odds against arcs that lie at random. ``arcs`` has the row that was taken in each
    observation so far, or −1.
    """

    mean: np.ndarray
    covariance: np.ndarray
    score: np.ndarray
    arcs: np.ndarray


def _best_track(
    problem: CampaignProblem, observations: list[np.ndarray], changes: np.ndarray
) -> np.ndarray:
    """Return the rows of the likeliest track from an arc of the first observation, if it is sure.

    ``changes`` is [observation, motion]: how each one's motions differ from the first's.
    """
    velocity, error = np.abs(problem.seen.velocity), problem.seen.error
    size = np.hypot(velocity, error)
    background = _density(size, np.concatenate(observations)) / len(observations)
    first = np.repeat(observations[0], _SCATTERS.size)
    scatter = np.tile(_SCATTERS, observations[0].size) * size[first]

    mean = np.zeros((first.size, 1, 1 + changes.shape[1]))
    mean[:, 0, 0] = velocity[first]
    spread = np.ones_like(mean) * size[first, None, None]
    spread[:, 0, 0] = np.hypot(scatter, error[first])
    covariance = spread[..., None] ** 2 * np.eye(mean.shape[2])
    beams = _Beams(mean, covariance, np.zeros((first.size, 1)), first[:, None, None])
    for arcs, change in zip(observations[1:], changes[1:], strict=True):
        if arcs.size:
            found = velocity[arcs], error[arcs], background[arcs]
            beams = _extended(beams, np.append(1, change), scatter, arcs, *found)

    best = np.unravel_index(beams.score.argmax(), beams.score.shape)
    if beams.score[best] < np.log(first.size / _FALSE_ALARM):
        return np.zeros(0, int)
    return beams.arcs[best][beams.arcs[best] >= 0]


def _extended(
    beams: _Beams,
    terms: np.ndarray,
    scatter: np.ndarray,
    arcs: np.ndarray,
    velocity: np.ndarray,
    error: np.ndarray,
    background: np.ndarray,
) -> _Beams:
    """Let each partial track take one of an observation's ``arcs`` or none, and keep the best."""
    predicted, lever = beams.mean @ terms, beams.covariance @ terms
    # An arc shows only the size of the velocity, whose sign is taken to be the predicted one.
    misses = np.copysign(velocity, predicted[..., None]) - predicted[..., None]
    nearest = np.argsort(np.abs(misses), axis=2)[..., :_NEAREST]
    misses = np.take_along_axis(misses, nearest, axis=2)
    variance = (lever @ terms + scatter[:, None] ** 2)[..., None] + error[nearest] ** 2
    log_density = -(misses**2 / variance + np.log(2 * np.pi * variance)) / 2

    # The chance that a track shows is judged from how often it has so far.
    shows = (np.sum(beams.arcs >= 0, axis=2, keepdims=True) + 1) / (beams.arcs.shape[2] + 2)
    gains = np.concatenate(
        [log_density + np.log(shows / background[nearest]), np.log(1 - shows)], axis=2
    )
    scores = (beams.score[..., None] + gains).reshape(len(gains), -1)
    kept = np.argsort(-scores, axis=1)[:, :_BEAM_WIDTH]
    beam = np.arange(len(kept))[:, None]
    way, choice = np.divmod(kept, gains.shape[2])

    is_taken = choice < nearest.shape[2]
    picked = beam, way, np.where(is_taken, choice, 0)
    lever = lever[beam, way]
    gain = lever * (is_taken / variance[picked])[..., None]
    taken = np.where(is_taken, arcs[nearest[picked]], -1)
    return _Beams(
        mean=beams.mean[beam, way] + gain * misses[picked][..., None],
        covariance=beams.covariance[beam, way] - gain[..., None] * lever[..., None, :],
        score=scores[beam, kept],
        arcs=np.concatenate([beams.arcs[beam, way], taken[..., None]], axis=2),
    )


def _density(velocity: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Return how many of the arcs in ``rows`` there are per unit of velocity, around each arc."""
    step = _BACKGROUND_WIDTH / 10
    bins = ((np.log(velocity / velocity.min())) / step).astype(int)
    counts = np.bincount(bins[rows], minlength=bins.max() + 1).astype(float)
    smooth = gaussian_filter1d(counts, _BACKGROUND_WIDTH / step, mode="constant")
    return smooth[bins] / step / velocity
