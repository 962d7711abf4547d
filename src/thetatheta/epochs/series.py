"""One source's arcs over time: tracks, outliers and daily means."""

import numpy as np

from thetatheta.epochs.assignment import Match
from thetatheta.spectra.missing import MAD_TO_SIGMA

# On each side. The median of six is not moved by two outliers among them.
_NEIGHBOURS = 3


def follow_arcs(epoch: np.ndarray, velocity: np.ndarray) -> np.ndarray:
    """Return each arc's track, numbered from 1 for the one that is seen most often.

    ``epoch`` numbers the observations in order of time, and each one's main arc comes first. From
    the observation with the most arcs, tracks grow both ways by the nearest scaled velocity.
    """
    track = np.zeros(epoch.size, int)
    if epoch.size == 0:
        return track
    groups = np.split(np.arange(epoch.size), np.flatnonzero(np.diff(epoch)) + 1)
    seed, level = int(np.argmax([group.size for group in groups])), np.log(velocity)
    for onwards in (groups[seed:], groups[seed::-1]):
        latest = level[groups[seed]]
        for group in onwards:
            match = Match(level[group] - latest[:, None])
            track[group] = match.one_each(np.arange(group.size), np.arange(latest.size))
            # Screens share much of their variation, so an unseen track moves with the seen ones.
            latest = latest + np.mean(level[group] - latest[track[group]])
            latest[track[group]] = level[group]
    return np.argsort(np.argsort(-np.bincount(track), kind="stable"))[track] + 1


def stands_apart(velocity: np.ndarray, error: np.ndarray, sigma: float) -> np.ndarray:
    """Flag epochs, given in order of time, that are far from their neighbours' median."""
    if velocity.size <= 2 * _NEIGHBOURS:
        return np.zeros(velocity.size, bool)
    windows = np.lib.stride_tricks.sliding_window_view(
        np.pad(velocity, _NEIGHBOURS, "reflect"), 2 * _NEIGHBOURS + 1
    )
    offset = np.abs(velocity - np.median(np.delete(windows, _NEIGHBOURS, axis=1), axis=1))
    return offset > sigma * np.maximum(error, MAD_TO_SIGMA * np.median(offset))


def daily_means(
    mjd: np.ndarray,
    value: np.ndarray,
    error: np.ndarray,
    kind: np.ndarray | None = None,
    shared: np.ndarray | float = 0.0,
) -> dict[str, np.ndarray]:
    """Return weighted means for each UT day, and each ``kind`` of value within it.

    The random ``error`` averages down, and grows if a day's values disagree. The ``shared`` one
    does not, and is added once to give the whole error.
    """
    kind = np.full(mjd.size, "") if kind is None else kind
    keys = np.rec.fromarrays([np.floor(mjd), kind])
    _, first, day, count = np.unique(
        keys, return_index=True, return_inverse=True, return_counts=True
    )
    weight = error**-2.0
    total = np.bincount(day, weight)
    mean = np.bincount(day, weight * value) / total
    chi2 = np.bincount(day, weight * (value - mean[day]) ** 2) / np.maximum(count - 1, 1)
    random = np.sqrt(np.maximum(chi2, 1) / total)
    return {
        "mjd": np.bincount(day, weight * mjd) / total,
        "count": count,
        "kind": kind[first],
        "mean": mean,
        "error": np.hypot(random, np.bincount(day, weight * shared) / total),
        "random": random,
    }
