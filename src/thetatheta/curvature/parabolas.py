"""The scan along parabolas, which every search for an arc is built on.

Everything here is in pixels. An image is [arm, row, column], where a column is |f_D| and arm 0 has
f_D < 0. A trial curve is |f_D| = c τ^exponent. The scan sums the image over a strip along each
curve, in bands of delay, so that the caller can weigh up where an arc fades.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from thetatheta.core.compiled import inlined, kernel
from thetatheta.core.threads import map_blocks

# The exponents of the curves that are tried.
PARABOLA = 0.5
SLOPED_LINE = 1.0
VERTICAL_LINE = 0.0
# The half-width of a ridge that is not resolved.
THINNEST = 0.75
_BANDS_PER_OCTAVE = 2
# Enough work for a thread of its own.
_STRIPS_AT_ONCE = 2**19


@dataclass(frozen=True, eq=False)
class Plane:
    """An image of the secondary spectrum, in which a row may stand for several.

    ``level[arm, row, column]`` is the mean of ``thickness[row]`` pixels around ``delay[row]``. Only
    the ``arms`` count, from the ``first_column`` on. Column 0 holds the bandpass.
    """

    level: np.ndarray
    delay: np.ndarray
    thickness: np.ndarray
    arms: range = range(2)
    first_column: int = 1

    @property
    def arm_weights(self) -> np.ndarray:
        """1 for an arm that counts and 0 for one that does not, as a column."""
        return np.array([[float(arm in self.arms)] for arm in range(2)])

    @property
    def last_column(self) -> int:
        return self.level.shape[2] - 1

    @cached_property
    def band_starts(self) -> np.ndarray:
        """The first row of each band of delays. An arc is lit in a run of whole bands."""
        band = np.floor(_BANDS_PER_OCTAVE * np.log2(self.delay / self.delay[:1]))
        return np.flatnonzero(np.diff(band, prepend=-1))

    def sums_along(self, coefficient: np.ndarray, apex: np.ndarray | float = 0.0) -> np.ndarray:
        """Return the sum of the pixels along each parabola, as [arm, band, trial].

        The parabolas pass through the origin, and have their apex at f_D = ``apex``.
        """
        return self._scan(coefficient, apex, PARABOLA, THINNEST, np.empty(0), 1.0)[0, 0]

    def contrasts_along(
        self,
        coefficient: np.ndarray,
        apex: float,
        exponent: float,
        half_width: float,
        variances: np.ndarray,
        level_step: float,
    ) -> np.ndarray:
        """Return by how much each curve outshines the strips inside and outside it.

        The result is [(contrast, its variance), (inside, outside), arm, band, trial]. The
        ``variances`` of one pixel are tabulated against its level, in steps of ``level_step``.
        """
        return self._scan(coefficient, apex, exponent, half_width, variances, level_step)

    @cached_property
    def _running(self) -> np.ndarray:
        """The sum of ``level`` over the columns before each, which gives any strip's mean."""
        running = np.zeros((*self.level.shape[:2], self.last_column + 2))
        np.cumsum(self.level, axis=2, out=running[..., 1:])
        return running

    def _scan(
        self,
        coefficient: np.ndarray,
        apex: np.ndarray | float,
        exponent: float,
        half_width: float,
        variances: np.ndarray,
        level_step: float,
    ) -> np.ndarray:
        band = np.searchsorted(self.band_starts, np.arange(self.delay.size), side="right") - 1
        rows = np.array([self.delay**exponent, exponent / self.delay, self.thickness], float)
        curves = np.array([coefficient, np.broadcast_to(apex, coefficient.shape)], float)
        running = self._running

        def add_up(trials: slice) -> np.ndarray:
            some = np.ascontiguousarray(curves[:, trials])
            totals = np.zeros((2, 2, 2, self.band_starts.size, some.shape[1]))
            strips = rows, band, some, half_width, self.first_column, variances, level_step
            for arm in self.arms:
                _add_strips(running[arm], arm, *strips, totals)
            return totals

        blocks = map_blocks(add_up, max(coefficient.size, 1), _STRIPS_AT_ONCE // max(band.size, 1))
        return np.concatenate(blocks, axis=-1)


@kernel(fastmath=True, error_model="numpy")
def _add_strips(
    running: np.ndarray,
    arm: int,
    rows: np.ndarray,
    band: np.ndarray,
    curves: np.ndarray,
    half_width: float,
    first_column: int,
    variances: np.ndarray,
    level_step: float,
    totals: np.ndarray,
) -> None:
    """Add up one arm's contrasts on all curves, or its plain sums with no ``variances``."""
    # Edges count from the lower edge of column 0.
    lowest, highest = float(first_column), running.shape[1] - 1.001
    for row in range(band.size):
        line = running[row]
        scale, growth, thickness = rows[0, row], rows[1, row], rows[2, row]
        for trial in range(curves.shape[1]):
            centred, apex = curves[0, trial] * scale, curves[1, trial]
            from_apex = np.sqrt(centred * centred + apex * apex)
            # A shallow curve runs through many columns within one row.
            half = max(half_width, growth * centred * centred / from_apex * thickness / 2)
            centre = from_apex + (2 * arm - 1) * apex + 0.5
            start, stop = centre - half, centre + half
            if variances.size == 0:
                start, stop = max(start, lowest), min(stop, highest)
                if start < stop:
                    totals[0, 0, arm, band[row], trial] += thickness * _sum(line, start, stop)
            elif start - half >= lowest and stop + half <= highest:
                middle = _sum(line, start, stop) / (2 * half)
                for side in range(2):
                    low = stop if side else max(start - 2 * half, lowest)
                    high = min(stop + 2 * half, highest) if side else start
                    beside = _sum(line, low, high) / (high - low)
                    weight = thickness / (0.5 / half + 1 / (high - low))
                    entry = min(int((middle + beside) / 2 / level_step), variances.size - 1)
                    totals[0, side, arm, band[row], trial] += weight * (middle - beside)
                    totals[1, side, arm, band[row], trial] += weight * variances[entry]


@inlined
def _sum(running: np.ndarray, start: float, stop: float) -> float:
    """Return the sum of a row between two places, which may lie within pixels."""
    first, last = int(start), int(stop)
    below = running[first] + (start - first) * (running[first + 1] - running[first])
    above = running[last] + (stop - last) * (running[last + 1] - running[last])
    return above - below
