"""From the conjugate field A(f_D, τ) to the field E(t, ν) at the samples, and back.

E = Σ A exp 2πi(f_D t ν/ν0 + τ (ν − ν0)) / √N, with t counted from mid-observation. The factor ν/ν0
is NuT's, and keeps an image at one Doppler rate across a wide band. So the sum is first made by FFT
on a fine grid of times, and each sample is then interpolated at its own t ν/ν0, as a non-uniform
FFT does. The result is within 1% of the direct sum's rms.

Times are in s, frequencies in MHz, Doppler rates in Hz and delays in µs.
"""

import numpy as np
import scipy.fft
from scipy.special import i0

from thetatheta.core.compiled import kernel

# The field repeats after its padded extent, so the padding gives it room to join its two ends.
_TIME_PADDING = 1.15
_BAND_PADDING = 1.05
# The Kaiser-Bessel kernel: its width in grid points, the grid's fineness, and the shape that suits
# those (Beatty et al. 2005, IEEE Trans. Med. Imaging 24, 799).
_WIDTH = 4
_OVERSAMPLING = 1.5
_SHAPE = np.pi * np.sqrt((_WIDTH / _OVERSAMPLING * (_OVERSAMPLING - 0.5)) ** 2 - 0.8)
# The share of the plane that lies at negative delays.
_EARLY_SHARE = 0.12


class FieldTransform:
    """The transform for one observation, whose channels are evenly spaced.

    The plane reaches ``doppler_max`` and ``delay_max``, as far as the sampling allows. A complex
    field can tell twice as many positive delays apart as a flux can. ``reference`` is ν0.

    Attributes
    ----------
    doppler, delay : array
        The plane's axes, whose pixels have the sizes ``steps``.
    nyquist_delay : float
        The largest delay that the flux itself shows.
    coverage : float
        The share of the padded extent that has samples.
    """

    def __init__(
        self,
        time: np.ndarray,
        frequency: np.ndarray,
        reference: float,
        doppler_max: float,
        delay_max: float,
    ) -> None:
        stretched = np.outer(time - (time[0] + time[-1]) / 2, frequency / reference)
        duration = _TIME_PADDING * np.ptp(stretched)
        nyquist = 0.5 / np.median(np.diff(stretched[:, -1]))
        reach = int(min(doppler_max, nyquist) * duration)
        self._rates = np.arange(-reach, reach + 1)
        self.doppler = self._rates / duration

        self._channels = frequency.size
        self._padded = scipy.fft.next_fast_len(int(_BAND_PADDING * frequency.size) + 1)
        bandwidth = self._padded * np.ptp(frequency) / (frequency.size - 1)
        count = int(min(delay_max * bandwidth / (1 - _EARLY_SHARE) + 1, self._padded))
        self._lags = np.arange(count) - int(_EARLY_SHARE * count)
        self.delay = self._lags / bandwidth
        self.nyquist_delay = self._padded / bandwidth / 2
        self.steps = 1 / duration, 1 / bandwidth

        self._points = scipy.fft.next_fast_len(max(int(_OVERSAMPLING * self._rates.size), _WIDTH))
        place = stretched / duration * self._points
        first = np.ceil(place - _WIDTH / 2)
        self._first = (first % self._points).astype(np.int32)
        self._weights = _kernel_at((first - place)[..., None] + np.arange(_WIDTH))
        # The interpolation dims the outer Doppler rates, which is undone beforehand. And the FFT
        # counts from the first channel, but the delays' phases from the middle of the band.
        size = np.sqrt(_TIME_PADDING * time.size * self._padded)
        turns = np.exp(-2j * np.pi * self.delay * np.ptp(frequency) / 2)
        scales = 1 / (size * _dimming(self._rates / self._points))
        self._factors = np.outer(scales, turns).astype(np.complex64)
        self.coverage = stretched.size / size**2

    @property
    def shape(self) -> tuple[int, int]:
        """That of the conjugate field, which is [doppler, delay]."""
        return self.doppler.size, self.delay.size

    def forward(self, conjugate: np.ndarray) -> np.ndarray:
        """Return the field [time, frequency] that a conjugate field makes."""
        rows = np.zeros((self._rates.size, self._padded), np.complex64)
        rows[:, self._lags] = conjugate * self._factors
        rows = scipy.fft.ifft(rows, norm="forward", overwrite_x=True)
        grid = np.zeros((self._points, self._channels), np.complex64)
        grid[self._rates] = rows[:, : self._channels]
        grid = scipy.fft.ifft(grid, axis=0, norm="forward", overwrite_x=True)
        field = np.empty(self._first.shape, np.complex64)
        _interpolate(grid, self._first, self._weights, field)
        return field

    def adjoint(self, field: np.ndarray) -> np.ndarray:
        """Return the adjoint of `forward`. With no gaps, that is nearly its inverse."""
        grid = np.zeros((self._points, self._channels), np.complex64)
        _spread(field.astype(np.complex64, copy=False), self._first, self._weights, grid)
        rows = scipy.fft.fft(grid, axis=0, overwrite_x=True)[self._rates]
        return scipy.fft.fft(rows, self._padded)[:, self._lags] * self._factors.conj()


def _kernel_at(offsets: np.ndarray) -> np.ndarray:
    """Return the kernel at these distances in grid points, from a table."""
    table = np.linspace(-_WIDTH / 2, _WIDTH / 2, 1001)
    values = i0(_SHAPE * np.sqrt(np.clip(1 - (2 * table / _WIDTH) ** 2, 0, 1))) / i0(_SHAPE)
    return np.interp(offsets, table, values).astype(np.float32)


def _dimming(cycles: np.ndarray) -> np.ndarray:
    """Return the kernel's Fourier transform, at so many ``cycles`` for each grid point."""
    root = np.sqrt(_SHAPE**2 - (np.pi * _WIDTH * cycles) ** 2)
    return _WIDTH * np.sinh(root) / root / i0(_SHAPE)


@kernel(fastmath=True)
def _interpolate(grid: np.ndarray, first: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    """Write each sample's weighted sum of the grid points from its ``first`` one on."""
    for row in range(first.shape[0]):
        for channel in range(first.shape[1]):
            point, total = first[row, channel], np.complex64(0)
            for step in range(_WIDTH):
                value, weight = grid[point, channel], weights[row, channel, step]
                total += np.complex64(complex(weight * value.real, weight * value.imag))
                point = point + 1 if point + 1 < len(grid) else 0
            out[row, channel] = total


@kernel(fastmath=True)
def _spread(field: np.ndarray, first: np.ndarray, weights: np.ndarray, grid: np.ndarray) -> None:
    """Add each sample to the grid points that `_interpolate` takes it from."""
    for row in range(first.shape[0]):
        for channel in range(first.shape[1]):
            point, value = first[row, channel], field[row, channel]
            for step in range(_WIDTH):
                weight = weights[row, channel, step]
                grid[point, channel] += np.complex64(
                    complex(weight * value.real, weight * value.imag)
                )
                point = point + 1 if point + 1 < len(grid) else 0
