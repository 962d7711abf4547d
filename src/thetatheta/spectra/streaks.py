"""Find interference that lies along a channel or a subintegration, for any part of its length.

Each sample is compared with what the lines to either side predict, and the misses are summed over
runs of every length along the line. Scintillation misses too, the more the brighter it is, so a run
is judged by the misses around it and never by the noise alone.
"""

import numba
import numpy as np

from thetatheta.spectra.missing import MAD_TO_SIGMA

# Neighbours this many lines away find streaks up to twice as wide.
_STRIDES = (1, 4, 16)
_RUN_FACTOR = 4
# A run's surroundings, in strides and runs: a compact patch, and a strip that shares its stretch.
_SURROUNDINGS = ((5, 2), (16, 0))
# A fifth of normal deviates lie beyond 1.28σ.
_TAIL_SHARE, _TAIL_SIGMA = 0.2, 1.28
_MIN_SURROUNDING = 8


def flag_streaks(lines: np.ndarray, sigma: float, weights: np.ndarray | None = None) -> None:
    """Set the streaks in a C-ordered ``lines[line, sample]`` to NaN.

    ``weights[line, sample]`` scales the misses to a common noise.
    """
    present = np.isfinite(lines).sum(axis=1)
    for stride in _STRIDES:
        if len(lines) < 16 * stride and stride > 1:
            break
        misses = _misses(lines, stride)
        if weights is not None:
            misses *= weights
        counts, run = np.isfinite(misses).astype(np.float32), 1
        sums = np.nan_to_num(misses, copy=False)
        while True:
            for line, place in _outliers(sums, counts, stride, sigma):
                lines[line, place * run : (place + 1) * run] = np.nan
                sums[line, place] = counts[line, place] = 0
            if sums.shape[1] == 1:
                break
            sums, counts, run = _longer_runs(sums), _longer_runs(counts), run * _RUN_FACTOR
    # What is left of a line that is mostly bad is not to be trusted.
    lines[np.isfinite(lines).sum(axis=1) < present / 2] = np.nan


def _outliers(sums: np.ndarray, counts: np.ndarray, stride: int, sigma: float) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        sizes = np.abs(sums) / np.sqrt(counts)
    sample = sizes.ravel()[:: 1 + 2 * (sizes.size // 2**14)]
    sample = sample[np.isfinite(sample)]
    if not sample.any():
        return np.empty((0, 2), int)
    # Judging the surroundings is costly, so the typical miss picks the runs that are worth it.
    suspects = np.argwhere(sizes > sigma * MAD_TO_SIGMA * np.median(sample))
    for across, along in _SURROUNDINGS:
        suspects = suspects[_stand_out(sizes, suspects, stride, across, along, sigma)]
    return suspects


@numba.njit(nogil=True, cache=True)
def _longer_runs(values: np.ndarray) -> np.ndarray:
    sums = np.zeros((len(values), -(-values.shape[1] // _RUN_FACTOR)), values.dtype)
    for line, sample in np.ndindex(values.shape):
        sums[line, sample // _RUN_FACTOR] += values[line, sample]
    return sums


@numba.njit(nogil=True, cache=True)
def _misses(lines: np.ndarray, stride: int) -> np.ndarray:
    """Return each sample less the median of the two lines on either side."""
    count, length = lines.shape
    misses, absent = np.empty_like(lines), np.full(length, np.nan, lines.dtype)
    for line in range(count):
        own, out = lines[line], misses[line]
        far_before = lines[line - 2 * stride] if line >= 2 * stride else absent
        before = lines[line - stride] if line >= stride else absent
        after = lines[line + stride] if line + stride < count else absent
        far_after = lines[line + 2 * stride] if line + 2 * stride < count else absent
        for i in range(length):
            a, b, c, d = far_before[i], before[i], after[i], far_after[i]
            total = a + b + c + d
            if total == total:
                out[i] = own[i] - (total - max(a, b, c, d) - min(a, b, c, d)) / 2
            else:
                out[i] = _miss_near_gap(own[i], a, b, c, d)
    return misses


@numba.njit(inline="always")
def _miss_near_gap(value: float, a: float, b: float, c: float, d: float) -> float:
    """Return how far the value lies beyond all that its remaining neighbours could predict."""
    low, high, known = np.inf, -np.inf, 0
    for guess in (a, b, c, d, b + b - a, c + c - d):
        if guess == guess:
            low, high, known = min(low, guess), max(high, guess), known + 1
    if known < 2 or value != value:
        return np.nan
    return value - min(max(value, low), high)


@numba.njit(nogil=True, cache=True)
def _stand_out(
    sizes: np.ndarray, suspects: np.ndarray, stride: int, across: int, along: int, sigma: float
) -> np.ndarray:
    """Return which suspects are ``sigma`` times the spread of the sizes around them."""
    count = len(sizes)
    verdicts = np.zeros(len(suspects), np.bool_)
    for index in range(len(suspects)):
        line, place = suspects[index]
        limit, rivals, present = sizes[line, place] * _TAIL_SIGMA / sigma, 0, 0
        # At an edge the surroundings shift inwards, and do not shrink.
        first = max(min(-across, (count - 1 - line) // stride - 2 * across), -(line // stride))
        for step in range(first, first + 2 * across + 1):
            # The next lines share the streak's own spill.
            if abs(step) > 1 and line + step * stride < count:
                for other in sizes[line + step * stride, max(place - along, 0) : place + along + 1]:
                    present += other == other
                    rivals += other > limit
        verdicts[index] = rivals <= _TAIL_SHARE * present and present >= min(
            _MIN_SURROUNDING, across
        )
    return verdicts
