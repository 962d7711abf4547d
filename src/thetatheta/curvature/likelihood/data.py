"""The data of the likelihood: a small periodogram, and what the taper does to a covariance.

Frequencies are replaced by a coordinate that is linear in wavelength, in which an arc keeps its
curvature across the band. Samples are summed where they lie, and never interpolated. Noisy
rows and channels count less. A large observation is cut into overlapping segments whose
periodograms are averaged.
"""

from dataclasses import dataclass, replace

import astropy.units as u
import numpy as np
from scipy.ndimage import binary_opening, distance_transform_edt

from thetatheta.core.dynamic import DynamicSpectrum, not_measured
from thetatheta.core.phasors import phasor
from thetatheta.core.pixels import ALL_PIXELS, Pixels
from thetatheta.core.threads import map_blocks
from thetatheta.spectra.missing import mean_present, thinned
from thetatheta.spectra.noise import has_mean
from thetatheta.spectra.weights import line_weights

# The plane's limits in pixels from the origin. Its cost grows with their product.
_DOPPLER_PIXELS = (12, 52)
_DELAY_PIXELS = (16, 52)
# The share of a segment that is tapered. Overlapping segments make up for a longer taper.
_TAPER_ALONE = 0.3
_TAPER_OVERLAPPING = 0.6
# The fill carries the pattern across gaps of fewer samples. Longer ones enter the window.
_LONG_GAP = 6
_MAX_BAND_SEGMENTS_OF_PART = 128


@dataclass(frozen=True, eq=False)
class Axis:
    """Segments of one axis, as (samples, their places in segment lengths, window).

    ``length`` is a segment's, so a pixel is its inverse. The plane reaches ``pixels`` from the
    origin, and the model repeats after ``period`` pixels.
    """

    segments: list[tuple[slice, np.ndarray, np.ndarray]]
    length: float
    pixels: int
    period: int
    reaches_nyquist: bool = False

    def transform(self, index: int, pixels: np.ndarray) -> np.ndarray:
        """Return a segment's tapered Fourier transform as a matrix [pixel, sample]."""
        _, places, window = self.segments[index]
        return phasor(-np.outer(pixels, places)) * window.astype(np.float32)

    @property
    def correlation(self) -> float:
        """The factor by which the taper raises the variance of a sum of neighbouring pixels."""
        window = max((window for _, _, window in self.segments), key=np.sum)
        return float(window.size * np.sum(window**4) / np.sum(window**2) ** 2)

    @property
    def weights(self) -> np.ndarray:
        return np.array([window @ window for _, _, window in self.segments])

    @property
    def sample_weights(self) -> np.ndarray:
        """How much each sample counts, in all segments together."""
        total = np.zeros(self.segments[-1][0].stop)
        for samples, _, window in self.segments:
            total[samples] += window**2
        return total

    def averaging(self, pixels: np.ndarray) -> np.ndarray:
        """Return the share of the power left at these pixels, if samples are plain means."""
        return np.sinc(pixels / max(places.size for _, places, _ in self.segments)) ** 2

    def gated(self, gate: np.ndarray) -> "Axis":
        """Return the same segments, with each sample multiplied by its value in ``gate``."""
        segments = [(part, at, window * gate[part]) for part, at, window in self.segments]
        # A segment with less than one whole sample left holds no spectrum.
        least = min(1, max(window.sum() for _, _, window in segments) / 2)
        return replace(self, segments=[each for each in segments if each[2].sum() > least])

    def lag_window(self, strengths: np.ndarray) -> np.ndarray:
        """Return the windows' autocorrelation at the lags 0, 1, … ÷ ``period``, with its aliases.

        Each segment counts by the ``strengths`` of its signal.
        """
        pixels = np.fft.fftfreq(2 * self.period) * self.period
        chosen = np.arange(0, len(self.segments), 1 + len(self.segments) // 32)
        sums = [
            self.transform(index, pixels).sum(axis=1, dtype=complex) for index in chosen.tolist()
        ]
        power = strengths[chosen] @ np.abs(sums) ** 2 / (strengths * self.weights)[chosen].sum()
        return np.fft.ifft(power).real[: self.period]


@dataclass(frozen=True, eq=False)
class Periodogram:
    """``power[delay ≥ 0, doppler]``, in units in which white noise has its own variance.

    ``averaged`` counts the independent segments, and ``mean`` is the mean flux, or 0 if unknown.
    ``pixels`` are those that the user wants fitted.
    """

    power: np.ndarray
    time: Axis
    band: Axis
    averaged: float
    mean: float
    lag_windows: tuple[np.ndarray, np.ndarray]
    pixels: Pixels

    @property
    def doppler(self) -> np.ndarray:
        return np.arange(-self.time.pixels, self.time.pixels + 1)

    @property
    def delay(self) -> np.ndarray:
        return np.arange(self.band.pixels + 1)

    @property
    def doppler_step(self) -> u.Quantity:
        return (1 / (self.time.length * u.s)).to(u.mHz)

    @property
    def delay_step(self) -> u.Quantity:
        return 1 / self.band.length * u.us

    @property
    def is_wanted(self) -> np.ndarray:
        """Which pixels are within the user's limits."""
        delay = self.delay[:, None] * self.delay_step.value
        return self.pixels.include(self.doppler * self.doppler_step.value, delay)

    @property
    def unit(self) -> float:
        """The curvature of τ = f_D² in pixels, in s³."""
        return self.time.length**2 / (self.band.length * 1e6)


def periodogram(
    dyn: DynamicSpectrum, doppler: u.Quantity, delay: u.Quantity, pixels: Pixels = ALL_PIXELS
) -> Periodogram:
    """Cover the plane of a cleaned dynamic spectrum out to ``doppler`` and ``delay``."""
    nu, nu0 = dyn.frequency.value, dyn.centre_frequency.value
    time = dyn.time.value - dyn.time.value[0]
    missing = not_measured(dyn)
    no_rows, no_channels = (np.asarray(missing.all(axis=axis)) for axis in (1, 0))
    times = _axis(time, no_rows, doppler.to_value(u.Hz), _DOPPLER_PIXELS, False)
    lit_delay = delay.to_value(u.us)
    # The plane has few pixels, so they go where the user's limits are.
    reach = min(max(lit_delay, 2 * pixels.delay_min), 2 * pixels.delay_max)
    band = _axis(-(nu0**2) / nu, no_channels, reach, _DELAY_PIXELS, True)
    if reach < lit_delay and not band.reaches_nyquist:
        # The power runs on past the plane, and the model must not fold that back into it.
        band = replace(band, period=2 * band.period)
    weights = line_weights(dyn)
    return _transformed(dyn, times.gated(weights.rows), band.gated(weights.channels), pixels)


def part_of(dyn: DynamicSpectrum, whole: Periodogram, time: Axis, band: Axis) -> Periodogram:
    """Return the periodogram of a part of the data, whose axes are `Axis.gated` from the whole."""
    # Some of a huge band are enough to compare parts.
    stride = 1 + len(whole.band.segments) // _MAX_BAND_SEGMENTS_OF_PART
    return _transformed(dyn, time, replace(band, segments=band.segments[::stride]), whole.pixels)


def _transformed(dyn: DynamicSpectrum, times: Axis, band: Axis, pixels: Pixels) -> Periodogram:
    """Return the mean periodogram of all pairs of a segment in time and one in frequency."""
    sample = thinned(dyn.flux)
    mean = float(mean_present(sample))
    scale = float(np.sqrt(mean_present((sample - mean).astype(float) ** 2))) or 1.0
    dopplers = np.arange(-times.pixels, times.pixels + 1)
    along_time = [times.transform(i, dopplers).T for i in range(len(times.segments))]

    strengths = np.full(len(band.segments), 1e-30)

    def add_up(indices: slice) -> np.ndarray:
        """Return the summed power of all the segments in some stretches of the band."""
        total = np.zeros((band.pixels + 1, dopplers.size))
        for j in range(indices.start, indices.stop):
            channels, _, window = band.segments[j]
            along_band = band.transform(j, np.arange(band.pixels + 1)).T.copy()
            flux = ((dyn.flux[:, channels] - mean) / scale).astype(np.float32, copy=False)
            flux[np.isnan(flux)] = 0
            half = (flux @ along_band.view(np.float32)).view(np.complex64)
            constant = along_band.sum(axis=0) / np.float32(window.sum())
            for (rows, _, weights), matrix in zip(times.segments, along_time, strict=True):
                # Each segment loses its own mean.
                level = np.float32(weights @ half[rows, 0].real / weights.sum())
                power = np.abs((half[rows] - level * constant).T @ matrix) ** 2
                total += power
                strengths[j] += power[power.shape[0] // 2 :].sum() / (window @ window)
        return total

    total = sum(map_blocks(add_up, len(band.segments), 64), np.zeros(1))
    total /= times.weights.sum() * band.weights.sum()
    # Segments that overlap by half count as about two thirds.
    averaged = float(np.prod([(1 + 2 * len(axis.segments)) / 3 for axis in (times, band)]))
    level = mean / scale if has_mean(dyn.flux) else 0.0
    windows = times.lag_window(np.ones(len(times.segments))), band.lag_window(strengths)
    return Periodogram(total, times, band, averaged, level, windows, pixels)


def _axis(
    places: np.ndarray, missing: np.ndarray, reach: float, limits: tuple[int, int], aliases: bool
) -> Axis:
    """Cut an axis into tapered segments, whose transforms ``reach`` so far in few enough pixels."""
    gaps = binary_opening(missing, np.ones(_LONG_GAP))
    step = np.ptp(places) / (places.size - 1)
    scans = _scans(gaps)
    may_alias = aliases and reach > 0.5 / step
    reach = min(reach, 0.5 / step)
    longest = max(places[scan][-1] - places[scan][0] + step for scan in scans)
    # Cutting costs resolution, so it starts only well past the limit.
    length = longest if reach * longest < 1.25 * limits[1] else limits[1] / reach
    samples = round(length / step)
    length = samples * step
    # The window falls to 0 just inside a long gap, where the fill still holds.
    gate = np.ones(places.size)
    if gaps.any():
        depth = distance_transform_edt(gaps) - distance_transform_edt(~gaps)
        gate = np.cos(np.pi / 2 * np.clip(0.5 + depth / _LONG_GAP, 0, 1)) ** 2

    segments = []
    for scan in scans:
        first, last = places[scan][0] - step / 2, places[scan][-1] + step / 2
        count = max(1, 1 + round(2 * ((last - first) / length - 1) + 0.3))
        width = min(length, last - first)
        taper = _TAPER_ALONE if count == 1 else _TAPER_OVERLAPPING
        for start in np.linspace(first, last - width, count):
            part = slice(*np.searchsorted(places, [start, start + width]))
            inside = (places[part] - start) / width
            ramp = np.minimum(2 * np.minimum(inside, 1 - inside) / taper, 1)
            window = np.sin(np.pi / 2 * ramp) ** 2 * gate[part]
            if window.sum() > 1:
                segments.append((part, (places[part] - start) / length, window))
    nyquist = (samples - 1) // 2
    pixels = min(nyquist, max(limits[0], int(np.ceil(reach * length))))
    if pixels < 0.8 * nyquist:
        return Axis(segments, length, pixels, 2 * pixels + 6)
    # Uneven samples smear what lies past the Nyquist limit, which takes a finer grid of lags.
    smear = samples * np.ptp(np.diff(places)) / step
    return Axis(segments, length, nyquist, samples * (3 if may_alias and smear > 4 else 1), True)


def _scans(gaps: np.ndarray) -> list[slice]:
    """Split at the gaps that are longer than half of a typical stretch of data."""
    edges = np.flatnonzero(np.diff(~gaps, prepend=False, append=False)).reshape(-1, 2)
    typical = np.median(edges[:, 1] - edges[:, 0])
    breaks = np.flatnonzero(edges[1:, 0] - edges[:-1, 1] > typical / 2)
    starts, stops = edges[np.append(0, breaks + 1), 0], edges[np.append(breaks, -1), 1]
    return [slice(start, stop) for start, stop in zip(starts, stops, strict=True)]
