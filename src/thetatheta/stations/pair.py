"""Two telescopes' spectra on common axes, in s and Hz, and the product of their transforms.

Each is transformed at its own times and channels, so nothing is interpolated.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np

from thetatheta.core.dynamic import DynamicSpectrum, not_measured
from thetatheta.core.errors import InputError

# The outer half of a stretch, and of the band, is tapered. That makes neighbouring pixels alike, so
# that this many count as one: mean(w⁴) / mean(w²)² of the window w, for each of the two axes.
PIXELS_PER_ELEMENT = 1.82
_TAPERED = 0.5
# The rms distance from a stretch's middle of the times that count, over its length.
SPREAD_OF_STRETCH = 0.203
_FEWEST_SAMPLES = 16
# Of a wider band, the middle is used.
_MOST_SAMPLES = 2**23
# In s. The Earth turns a baseline by 10° in this time.
_STRETCH = 2400
# In s. In a longer one the lag no longer changes at one rate.
_LONGEST_STRETCH = 7200
# A stretch needs so many subintegrations to show an arc.
_ROWS_OF_STRETCH = 32
_MOST_STRETCHES = 8
# In subintegrations. Shorter gaps keep what cleaning has filled in; at longer ones the data fade.
_LONGEST_FILLED = 3.5
_FADE = 4


class NoOverlapError(InputError):
    """Two spectra have too few times or frequencies in common."""


class Stretch(NamedTuple):
    """A part of the night, by the times at which the pattern is halfway between the telescopes."""

    middle: float
    length: float


@dataclass(frozen=True, eq=False)
class Side:
    """One telescope's ``rows[time, delay]``, which are transformed along frequency already.

    ``scans`` is [scan, (first, last)]: the times between which there are data.
    """

    time: np.ndarray
    rows: np.ndarray
    scans: np.ndarray

    @cached_property
    def step(self) -> float:
        return float(np.median(np.diff(self.time)))

    def presence(self, time: np.ndarray) -> np.ndarray:
        """Return 1 where there are data, falling smoothly to 0 at a gap."""
        first, last = self.scans.T[:, :, None]
        depth = np.minimum(time - first, last - time).max(axis=0) / self.step + 0.5
        return np.sin(np.pi / 2 * np.clip(depth / _FADE, 0, 1)) ** 2


@dataclass(frozen=True, eq=False)
class Pair:
    """The two ``sides``, whose times count from the date ``mjd``, in their common ``band``.

    Those of a visibility V are V and V*.
    """

    sides: tuple[Side, Side]
    delay: np.ndarray
    band: tuple[float, float]
    mjd: float
    is_visibility: bool = False

    @classmethod
    def of_fluxes(cls, first: DynamicSpectrum, second: DynamicSpectrum) -> "Pair":
        """Pair two cleaned spectra that have dates."""
        assert first.mjd is not None and second.mjd is not None
        times = first.time.value, second.time.value + (second.mjd - first.mjd) * 86400
        if _too_few_in_common(times):
            raise NoOverlapError("the two do not overlap in time, or too briefly")
        channels = [each.frequency.to_value(u.Hz) for each in (first, second)]
        if _too_few_in_common(channels):
            raise NoOverlapError("the two do not overlap in frequency, or in too few channels")
        band, delay = _band_and_delays(channels, max(map(len, times)))
        one, other = (
            _side(dyn.flux, time, own, np.any(~not_measured(dyn), axis=1), band, delay)
            for dyn, time, own in zip((first, second), times, channels, strict=True)
        )
        return cls((one, other), delay, band, first.mjd)

    @classmethod
    def of_visibility(cls, dyn: DynamicSpectrum) -> "Pair":
        """Pair a visibility with its conjugate, as far as it was not cropped or flagged."""
        assert dyn.visibility is not None
        time, channels, values = vars(dyn.visibility).values()
        rows, in_time = nearest_samples(dyn.time.value, time)
        columns, in_band = nearest_samples(dyn.frequency.value, channels)
        values = np.where(not_measured(dyn)[np.ix_(rows, columns)], np.nan, values)
        values, time, channels = values[np.ix_(in_time, in_band)], time[in_time], channels[in_band]
        if min(values.shape) < _FEWEST_SAMPLES:
            raise NoOverlapError("the visibility has too few samples")
        band, delay = _band_and_delays([channels * 1e6], time.size)
        has_data = np.isfinite(values).any(axis=1)
        one, other = (
            _side(each, time, channels * 1e6, has_data, band, delay)
            for each in (values, values.conj())
        )
        return cls((one, other), delay, band, dyn.mjd or np.nan, is_visibility=True)

    def stretches(self, lag: float = 0.0) -> list[Stretch]:
        """Cut up the time in which both telescopes see the same part of the pattern."""
        first, second = self.sides
        lag = 0.0 if self.is_visibility else lag
        start = max(first.time[0] + lag / 2, second.time[0] - lag / 2)
        end = min(first.time[-1] + lag / 2, second.time[-1] - lag / 2)
        length = (end - start) / self._count
        return [Stretch(start + (i + 0.5) * length, length) for i in range(self._count)]

    @cached_property
    def doppler(self) -> np.ndarray:
        """The Doppler rates that a stretch resolves, and that both telescopes sample."""
        length = self._overlap / self._count
        most = int(length / self._step / 2)
        return np.arange(-most, most + 1) / length

    def transforms(self, stretch: Stretch, lag: float = 0.0, rate: float = 0.0) -> list[np.ndarray]:
        """Return each side's [Doppler rate, delay], with a ``lag`` that grows at a ``rate`` undone.

        The window moves with the pattern. One that stood still would draw the lag towards 0.
        """
        found = []
        for side, half in zip(self.sides, (-0.5, 0.5), strict=True):
            since = (side.time - stretch.middle - half * lag) / (1 + half * rate)
            inside = np.abs(since) < stretch.length / 2
            since, rows = since[inside], side.rows[inside]
            window = _taper(2 * since / stretch.length)
            for each, its_half in zip(self.sides, (-0.5, 0.5), strict=True):
                window *= each.presence(stretch.middle + since + its_half * (lag + rate * since))
            waves = window * np.exp(-2j * np.pi * np.outer(self.doppler, since))
            mean = window @ rows / (window.sum() or 1)
            found.append(waves @ (rows - mean))
        return found

    @property
    def _overlap(self) -> float:
        return float(np.diff(_in_common([side.time for side in self.sides]))[0])

    @property
    def _step(self) -> float:
        return max(side.step for side in self.sides)

    @cached_property
    def _count(self) -> int:
        """The number of stretches."""
        rows = self._overlap / self._step
        wanted = min(round(self._overlap / _STRETCH), int(rows / _ROWS_OF_STRETCH))
        needed = min(int(np.ceil(self._overlap / _LONGEST_STRETCH)), int(rows / _FEWEST_SAMPLES))
        return max(1, min(wanted, _MOST_STRETCHES), needed)


def _taper(place: np.ndarray) -> np.ndarray:
    """Return Tukey's window at any places, where it reaches from −1 to 1."""
    return np.sin(np.pi / 2 * np.clip((1 - np.abs(place)) / _TAPERED, 0, 1)) ** 2


def _in_common(axes: list[np.ndarray] | tuple[np.ndarray, ...]) -> tuple[float, float]:
    return max(axis[0] for axis in axes), min(axis[-1] for axis in axes)


def _too_few_in_common(axes: list[np.ndarray] | tuple[np.ndarray, ...]) -> bool:
    low, high = _in_common(axes)
    return any(np.sum((axis >= low) & (axis <= high)) < _FEWEST_SAMPLES for axis in axes)


def nearest_samples(axis: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the index on an ``axis`` of each place, and whether the axis reaches it."""
    half = np.median(np.diff(axis)) / 2
    is_reached = (places > axis[0] - half) & (places < axis[-1] + half)
    return np.searchsorted((axis[1:] + axis[:-1]) / 2, places), is_reached


def _band_and_delays(
    channels: list[np.ndarray], rows: int
) -> tuple[tuple[float, float], np.ndarray]:
    """Return the band to use, and the delays that the widest channels show in it."""
    low, high = _in_common(channels)
    widths = [np.median(np.diff(each)) for each in channels]
    width = min(high - low, min(widths) * _MOST_SAMPLES / rows)
    middle = (low + high) / 2
    delay = np.arange(int(width / max(widths) / 2) + 1) / width
    return (middle - width / 2, middle + width / 2), delay


def _side(
    values: np.ndarray,
    time: np.ndarray,
    channels: np.ndarray,
    has_data: Any,
    band: tuple[float, float],
    delay: np.ndarray,
) -> Side:
    """Transform ``values[time, channel]`` along frequency. Missing ones count as the mean."""
    import finufft

    place = (2 * channels - sum(band)) / (band[1] - band[0])
    values, place = values[:, np.abs(place) < 1].astype(complex), place[np.abs(place) < 1]
    is_present = np.isfinite(values)
    values[~is_present] = 0
    window = _taper(place) * is_present
    means = np.sum(values * window, axis=1) / np.maximum(window.sum(axis=1), 1e-9)
    tapered = np.ascontiguousarray((values - means[:, None]) * window)
    rows = finufft.nufft1d1(np.pi * place, tapered, 2 * delay.size, isign=-1, nthreads=1)

    present = time[has_data]
    gaps = np.flatnonzero(np.diff(present) > _LONGEST_FILLED * np.median(np.diff(time)))
    scans = np.column_stack([present[np.append(0, gaps + 1)], present[np.append(gaps, -1)]])
    return Side(time, rows[:, delay.size :], scans)
