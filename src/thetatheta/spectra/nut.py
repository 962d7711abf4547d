"""The time axis of the NuT transform: a Fourier sum on a grid that each channel stretches.

For every channel c and k = 0 … count − 1 this computes

    Σ_j flux[j, c] exp(−2πi k stretch[c] x_j / size)

with the times x_j in steps from mid-observation. It takes an oversampled transform and
interpolates it with the "exponential of a semicircle" kernel (Barnett, Magland & af Klinteberg
2019, SIAM J. Sci. Comput. 41, C479). All channels share the oversampled grid, so the inner loop
runs along channels and vectorises.

Accuracy contract: the rms error is below 3e-6 of the rms result in float32, 1e-8 in float64.
"""

from functools import cache

import numpy as np
import scipy.fft

from thetatheta.core.compiled import kernel
from thetatheta.core.threads import blocks
from thetatheta.spectra.nonuniform import nonuniform_dft
from thetatheta.spectra.prefetch import prefetch_row

# The oversampling, and the kernel's taps and shape, for each precision.
_KERNELS = {np.dtype(np.float32): (1.5, 10, 20.4), np.dtype(np.float64): (2.0, 10, 23.0)}
# Of the polynomials that stand in for the kernel.
_DEGREE = 9
# One block's oversampled transform stays in the processor's cache. With a power of 2, its rows
# would compete for the same lines of it.
CHANNELS_PER_BLOCK = 80


class StretchedTransform:
    """A plan for the sum above.

    Parameters
    ----------
    positions : array
        The times x_j.
    size : int
        The length of the observation in steps.
    slots : array of int, or None
        Each time's index on the regular grid of ``size`` points; None for irregular times.
    taper : array
        Each time's weight.
    dtype : float32 or float64
    """

    def __init__(
        self,
        positions: np.ndarray,
        size: int,
        slots: np.ndarray | None,
        taper: np.ndarray,
        dtype: np.dtype,
    ) -> None:
        self._positions, self._size, self._slots = positions, size, slots
        oversampling, self._taps, shape = _KERNELS[dtype]
        self._length = scipy.fft.next_fast_len(
            int(oversampling * max(size, 2 * self._taps)), real=True
        )
        self._polynomials = _tap_polynomials(self._taps, shape).astype(dtype)
        response = _kernel_response(self._taps, shape, positions / self._length)
        self._correction = (taper / response).astype(dtype)

    def __call__(
        self,
        flux: np.ndarray,
        mean: float,
        stretch: np.ndarray,
        factor: np.ndarray,
        out: np.ndarray,
    ) -> None:
        """Write the sums of ``flux − mean``, each times its ``factor``, to ``out[k, channel]``."""
        spacing = stretch * (self._length / self._size)
        last = int((len(out) - 1) * spacing.max()) + self._taps // 2
        modes = np.arange(1 - self._taps // 2, last + 2)
        slots, size = self._slots, self._length
        rows = (modes + size // 2) % size - size // 2
        phase = np.exp(1j * np.pi * modes * (self._size - 1) / size).astype(out.dtype)
        if slots is None:
            slots, size = np.arange(len(flux)), len(flux)
            rows, phase = np.arange(modes.size), np.ones_like(phase)
        # In two parts, so that subtracting it in single precision loses nothing.
        means = np.array([mean, mean - float(flux.dtype.type(mean))], flux.dtype)
        factor, padded = factor.astype(out.dtype), np.zeros((0, 0))
        for block in blocks(flux.shape[1], CHANNELS_PER_BLOCK):
            # Buffers are reused, because fresh pages cost as much as the FFT.
            if padded.shape[1] != (width := block.stop - block.start):
                padded = np.zeros((size, width), flux.dtype)
                real, imag = np.empty((2, modes.size, width), flux.dtype)
            _centre(flux[:, block], means, self._correction, slots, padded)
            _unfold(self._oversampled(padded, modes, out.dtype), rows, phase, real, imag)
            _interpolate(
                real, imag, spacing[block], self._polynomials, factor[block], out[:, block]
            )

    def _oversampled(self, padded: np.ndarray, modes: np.ndarray, dtype: np.dtype) -> np.ndarray:
        """Return the transform along time on the fine grid, for regular or irregular times."""
        if self._slots is not None:
            return scipy.fft.rfft(padded, axis=0)
        fine = nonuniform_dft(padded.T, self._positions / self._length, modes[0], modes.size)
        return np.ascontiguousarray(fine.T, dtype=dtype)


def _kernel(offset: np.ndarray, taps: int, shape: float) -> np.ndarray:
    """Return the interpolation's weight at ``offset`` points of the fine grid from a mode."""
    semicircle = np.sqrt(np.maximum(1 - (2 * offset / taps) ** 2, 0))
    return np.exp(shape * (semicircle - 1))


def _kernel_response(taps: int, shape: float, cycles: np.ndarray) -> np.ndarray:
    """Return the kernel's Fourier transform, by which interpolation scales each sample."""
    nodes, weights = np.polynomial.legendre.leggauss(8 * taps)
    offsets = nodes * taps / 2
    waves = np.cos(2 * np.pi * np.outer(cycles, offsets))
    return waves @ (weights * _kernel(offsets, taps, shape)) * taps / 2


@cache
def _tap_polynomials(taps: int, shape: float) -> np.ndarray:
    """Return [tap, power]: each tap's weight as a polynomial in z = 2 × (fractional place) − 1."""
    z = np.polynomial.chebyshev.chebpts1(4 * _DEGREE)
    offsets = (z[:, None] + 1) / 2 + taps // 2 - 1 - np.arange(taps)
    return np.polynomial.polynomial.polyfit(z, _kernel(offsets, taps, shape), _DEGREE).T.copy()


@kernel()
def _centre(
    flux: np.ndarray, means: np.ndarray, weight: np.ndarray, rows: np.ndarray, out: np.ndarray
) -> None:
    """Write (flux − mean) × weight to these ``rows``, with 0 for NaN."""
    mean, rest = means
    for time in range(rows.size):
        prefetch_row(flux, time + 6)
        # No copy: this tells numba that a row of a slice is contiguous, so that it vectorises.
        source, target, scale = np.ascontiguousarray(flux[time]), out[rows[time]], weight[time]
        for channel in range(source.size):
            value = (source[channel] - mean - rest) * scale
            target[channel] = 0 if np.isnan(value) else value


@kernel(fastmath=True)
def _unfold(
    fine: np.ndarray, rows: np.ndarray, phase: np.ndarray, real: np.ndarray, imag: np.ndarray
) -> None:
    """Copy ``phase * fine[rows]`` to two planes. A negative row stands for the conjugate."""
    for mode in range(rows.size):
        source, real_row, imag_row = fine[abs(rows[mode])], real[mode], imag[mode]
        cos, sin = phase[mode].real, phase[mode].imag
        signed_cos, signed_sin = (-cos, -sin) if rows[mode] < 0 else (cos, sin)
        for channel in range(source.size):
            value = source[channel]
            real_row[channel] = cos * value.real - signed_sin * value.imag
            imag_row[channel] = sin * value.real + signed_cos * value.imag


@kernel(fastmath=True)
def _interpolate(
    real: np.ndarray,
    imag: np.ndarray,
    spacing: np.ndarray,
    polynomials: np.ndarray,
    factor: np.ndarray,
    out: np.ndarray,
) -> None:
    """Interpolate each channel's fine transform at its own stretched Doppler rates.

    For ``out[k, channel]`` that is the place k × spacing[channel] of the fine grid. The taps'
    weights are polynomials in the fraction of that place.
    """
    channels = spacing.size
    first = np.empty(channels, np.int32)
    z = np.empty(channels, real.dtype)
    real_sum, imag_sum = np.empty(channels, real.dtype), np.empty(channels, real.dtype)
    for k in range(out.shape[0]):
        prefetch_row(out, k + 2)
        for channel in range(channels):
            place = k * spacing[channel]
            whole = np.int32(place)
            first[channel] = whole
            z[channel] = 2 * (place - whole) - 1
            real_sum[channel] = imag_sum[channel] = 0
        start = 0
        while start < channels:
            # A run of channels that read the same rows. Spacing ascends, so one test often ends it.
            stop = channels if first[start] == first[channels - 1] else start + 1
            while stop < channels and first[stop] == first[start]:
                stop += 1
            # The kernel is symmetric, so a tap and its mirror share their even and odd powers.
            for tap in range(len(polynomials) // 2):
                row, mirror = first[start] + tap, first[start] + len(polynomials) - 1 - tap
                c0, c1, c2, c3, c4, c5, c6, c7, c8, c9 = polynomials[tap]
                # Unsigned, so that numba adds no test for negative indices.
                for i in range(np.uint64(start), np.uint64(stop)):
                    x = z[i] * z[i]
                    even = c0 + x * (c2 + x * (c4 + x * (c6 + x * c8)))
                    odd = z[i] * (c1 + x * (c3 + x * (c5 + x * (c7 + x * c9))))
                    real_sum[i] += (even + odd) * real[row, i] + (even - odd) * real[mirror, i]
                    imag_sum[i] += (even + odd) * imag[row, i] + (even - odd) * imag[mirror, i]
            start = stop
        # No copy: this tells numba that the row is contiguous.
        target = np.ascontiguousarray(out[k]).view(real.dtype)
        for channel in range(channels):
            a, b, scale = real_sum[channel], imag_sum[channel], factor[channel]
            target[2 * channel] = a * scale.real - b * scale.imag
            target[2 * channel + 1] = a * scale.imag + b * scale.real
