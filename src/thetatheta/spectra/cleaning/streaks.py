"""Find interference that lies along a channel or a subintegration, for any part of its length.

Each sample is compared with what the lines to either side predict, and the misses are summed over
runs of every length along the line. Scintillation misses too, the more the brighter it is, so a run
is judged by the misses around it and never by the noise alone.
"""

import numpy as np

from thetatheta.core.compiled import inlined, kernel
from thetatheta.core.symmetry import even_parts, evenly_spread
from thetatheta.spectra.missing import MAD_TO_SIGMA

# Neighbours this many lines away find streaks up to twice as wide.
_STRIDES = (1, 4, 16)
# Runs are about 1, 4, 16, … samples long.
_RUN_FACTOR = 4
# A run's surroundings, in strides and runs: a compact patch, and a strip that shares its stretch.
_SURROUNDINGS = ((5, 2), (16, 0))
# A fifth of normal deviates lie beyond 1.28σ.
_TAIL_SHARE = 0.2
_TAIL_SIGMA = 1.28
_MIN_SURROUNDING = 8
# Enough to tell the typical miss.
_SAMPLES = 2**13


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
        sums, counts, sizes = misses, np.ones_like(misses), np.abs(misses)
        # Each run's first and last sample.
        first = last = np.arange(lines.shape[1])
        while True:
            for line, run in _outliers(sizes, stride, sigma):
                lines[line, first[run] : last[run] + 1] = sums[line, run] = np.nan
            if first.size == 1:
                break
            starts, stops = even_parts(first.size, -(-first.size // _RUN_FACTOR))
            first, last = first[starts], last[stops - 1]
            longer = np.empty((2, len(lines), first.size), np.float32)
            _add_runs(sums, counts, starts, stops, longer)
            sums, counts = longer
            sizes = np.abs(sums) / np.sqrt(counts)
    # What is left of a line that is mostly bad is not to be trusted.
    lines[np.isfinite(lines).sum(axis=1) < present / 2] = np.nan


def _outliers(sizes: np.ndarray, stride: int, sigma: float) -> np.ndarray:
    """Return the (line, place) of each run whose miss stands out from those around it."""
    step = int(np.sqrt(sizes.size / _SAMPLES))
    sample = sizes[evenly_spread(len(sizes), step), evenly_spread(sizes.shape[1], step)]
    sample = sample[np.isfinite(sample)]
    if not sample.any():
        return np.empty((0, 2), int)
    # Judging the surroundings is costly, so the typical miss picks the runs that are worth it.
    found = np.flatnonzero(sizes > np.float32(sigma * MAD_TO_SIGMA * np.median(sample)))
    suspects = np.column_stack(np.divmod(found, sizes.shape[1]))
    for across, along in _SURROUNDINGS:
        suspects = suspects[_stand_out(sizes, suspects, stride, across, along, sigma)]
    return suspects


@kernel()
def _add_runs(
    sums: np.ndarray, counts: np.ndarray, starts: np.ndarray, stops: np.ndarray, longer: np.ndarray
) -> None:
    """Write the sums and the counts of the ``longer`` runs, which are NaN if they are empty."""
    for line in range(len(sums)):
        for run in range(starts.size):
            total = count = np.float32(0)
            for short in range(starts[run], stops[run]):
                if not np.isnan(sums[line, short]):
                    total, count = total + sums[line, short], count + counts[line, short]
            longer[0, line, run] = total if count else np.nan
            longer[1, line, run] = count if count else np.nan


@kernel()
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
            middle_two = a + b + c + d - max(a, b, c, d) - min(a, b, c, d)
            out[i] = own[i] - np.float32(0.5) * middle_two
        # Apart, so that the loop above is vectorised.
        for i in range(length):
            if np.isnan(out[i]) and not np.isnan(own[i]):
                out[i] = _miss_near_gap(own[i], far_before[i], before[i], after[i], far_after[i])
    return misses


@inlined
def _miss_near_gap(value: float, a: float, b: float, c: float, d: float) -> float:
    """Return how far the value lies beyond all that its remaining neighbours could predict."""
    low, high, known = np.inf, -np.inf, 0
    for guess in (a, b, c, d, b + b - a, c + c - d):
        if not np.isnan(guess):
            low, high, known = min(low, guess), max(high, guess), known + 1
    if known < 2:
        return np.nan
    return value - min(max(value, low), high)


@kernel()
def _stand_out(
    sizes: np.ndarray, suspects: np.ndarray, stride: int, across: int, along: int, sigma: float
) -> np.ndarray:
    """Return which suspects are ``sigma`` times the spread of the sizes around them."""
    count = len(sizes)
    verdicts = np.zeros(len(suspects), np.bool_)
    for index in range(len(suspects)):
        line, place = suspects[index]
        # If the suspect is ``sigma`` out, only the tail of the other sizes exceeds this limit.
        limit = sizes[line, place] * _TAIL_SIGMA / sigma
        over_limit, present, is_spoilt = 0, 0, False
        # At an edge the surroundings shift inwards, and do not shrink.
        first = max(min(-across, (count - 1 - line) // stride - 2 * across), -(line // stride))
        for step in range(first, first + 2 * across + 1):
            # A far larger miss next door has spoilt this one's prediction.
            if abs(step) <= 2 and line + step * stride < count:
                is_spoilt |= sizes[line + step * stride, place] > 3 * sizes[line, place]
            # The next lines share the streak's own spill.
            if abs(step) > 1 and line + step * stride < count:
                for other in sizes[line + step * stride, max(place - along, 0) : place + along + 1]:
                    present += not np.isnan(other)
                    over_limit += other > limit
        has_enough = present >= min(_MIN_SURROUNDING, across)
        verdicts[index] = has_enough and not is_spoilt and over_limit <= _TAIL_SHARE * present
    return verdicts
