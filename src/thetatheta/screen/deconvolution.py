"""Recover a 2-D screen from the secondary spectrum, which is its autocorrelation.

An image (θ̃, γ) is a point at (γθ̃, ηθ̃²) in a map over Doppler rate and delay, and its line is the
whole map shifted by that. Fitting the map counts each pixel of the spectrum exactly once, and lets
any number of images share a θ̃.
"""

from dataclasses import dataclass

import astropy.units as u
import numpy as np
import scipy.fft
from scipy.ndimage import gaussian_filter

from thetatheta.core.diagram import RAYLEIGH_MEAN, ScreenImage
from thetatheta.core.secondary import SecondarySpectrum
from thetatheta.core.threads import available_threads, map_blocks

# A spectrum with more delays than this is averaged.
_MAX_ROWS = 1500
# Rows below zero delay, so that the brightest images are not cut by the map's edge.
MARGIN = 3
# Pixels nearer than this to an axis of the spectrum are not fitted.
_AXIS_PIXELS = 2
# A step only multiplies, so the first map must be nowhere 0. These are the power that it has
# everywhere, and that beside the parabola, as shares of that on the parabola.
_SEED_FLOOR = 1e-7
_OFF_AXIS = 0.03
# Each step also repeats this power of the last one, which speeds up the convergence.
_MOMENTUM = 0.6


@dataclass(frozen=True, eq=False)
class BinnedSpectrum:
    """|S|^power, averaged in delay, as ``values[doppler ≥ 0, delay]`` with τ = 0 in the middle."""

    values: np.ndarray
    noise: float
    factor: int
    doppler_step: float
    delay_step: float
    # The map spans ±columns in Doppler rate, and −MARGIN … rows in delay.
    columns: int
    rows: int

    def pixels(self, doppler: np.ndarray, delay: np.ndarray) -> np.ndarray:
        """Return fractional indices in the map, for mHz and µs."""
        return np.array(
            [doppler / self.doppler_step + self.columns, delay / self.delay_step + MARGIN]
        )


def binned_spectrum(
    spec: SecondarySpectrum, eta: u.Quantity, reach: u.Quantity, power: int
) -> BinnedSpectrum:
    """Keep the part of the spectrum that images out to |θ̃| = ``reach`` can light."""
    zero = spec.delay.size // 2
    last = min(spec.delay.size - zero - 1, int(eta * reach**2 / spec.delay_step) + MARGIN)
    # Odd, so that a bin is centred on τ = 0.
    factor = 2 * (last // _MAX_ROWS // 2 + (last > _MAX_ROWS)) + 1
    rows = (last - factor // 2) // factor
    columns = min(int(1.15 * reach / spec.doppler_step) + MARGIN, spec.doppler.size - 1)
    half = rows * factor + factor // 2
    kept = min(2 * columns + 1, spec.doppler.size)
    median = max(spec.median_modulus(), 1e-30)

    def average(part: slice) -> np.ndarray:
        moduli = (np.abs(spec.values[part, zero - half : zero + half + 1]) / median) ** power
        return moduli.reshape(len(moduli), -1, factor).mean(axis=2)

    values = np.concatenate(map_blocks(average, kept, 2**21 // spec.delay.size)).astype(np.float32)
    noise = {1: RAYLEIGH_MEAN, 2: 1 / np.log(2)}[power]
    steps = spec.doppler_step.to_value(u.mHz), factor * spec.delay_step.to_value(u.us)
    return BinnedSpectrum(values, noise, factor, *steps, columns, rows)


class Deconvolution:
    """Finds a map, nowhere negative, whose autocorrelation plus noise equals the data.

    It uses the method of Richardson and Lucy: each step multiplies every pixel of the map by the
    mean ratio of data to model over the pairs that it belongs to.
    """

    def __init__(self, binned: BinnedSpectrum, blur: float) -> None:
        self.binned = binned
        self.shape = (2 * binned.columns + 1, binned.rows + MARGIN + 1)
        self._padded = [scipy.fft.next_fast_len(2 * size, real=True) for size in self.shape]
        whole = np.vstack([binned.values[:0:-1, ::-1], binned.values])
        doppler, delay = (np.arange(size) - size // 2 for size in whole.shape)
        self._place = np.ix_(doppler % self._padded[0], delay % self._padded[1])
        # The axes hold the bandpass and the pulse-to-pulse variation.
        used = np.outer(np.abs(doppler) >= _AXIS_PIXELS, np.abs(delay) >= _AXIS_PIXELS)
        # Single precision cannot follow a larger range than this.
        self.floor = np.float32(max(binned.noise, 1e-6 * whole[used].max(initial=0)))
        self.data, self.used = np.zeros((2, *self._padded), np.float32)
        self.data[self._place] = gaussian_filter(whole, blur) + (self.floor - binned.noise)
        self.used[self._place] = used
        self._used_transform = self._forward(self.used).real.copy()

    def model(self, screen: np.ndarray) -> np.ndarray:
        """Return the spectrum that a map predicts, on the padded grid of the FFT."""
        return self._model(self._forward(screen))

    def half_plane(self, model: np.ndarray) -> np.ndarray:
        """Return a model's signal on the grid of the binned spectrum."""
        return model[self._place][len(self.binned.values) - 1 :] - self.floor

    def solve(self, seed: np.ndarray, iterations: int) -> np.ndarray:
        """Return the map after so many steps from ``seed``, or zeros if there is no signal."""
        screen = seed.astype(np.float32)
        excess = np.sum(self.used * (self.data - self.floor), dtype=float)
        lit = np.sum(self.used * (self.model(screen) - self.floor), dtype=float)
        if not (excess > 0 and lit > 0):
            return 0 * screen
        screen *= np.sqrt(excess / lit)
        step = np.ones_like(screen)
        for _ in range(iterations):
            transform = self._forward(screen)
            ratio = self.used * self.data / self._model(transform)
            found = self._summed(transform, self._forward(ratio).real)
            expected = self._summed(transform, self._used_transform)
            guard = 1e-4 * expected.max()
            # The square root, because both images of a pair move.
            correction = np.sqrt(np.maximum((found + guard) / (expected + guard), 1e-3))
            step = correction * step**_MOMENTUM
            screen *= np.clip(step, 0.1, 10)
            np.maximum(screen, 1e-12 * screen.max(), out=screen)
        return screen

    def _model(self, transform: np.ndarray) -> np.ndarray:
        """Return the `model` from the map's transform."""
        squared = transform.real**2 + transform.imag**2
        model = np.maximum(scipy.fft.irfft2(squared, self._padded, workers=available_threads()), 0)
        # Pairs beyond the highest Doppler rate come back aliased, to within a pixel of here.
        last = len(self.binned.values) - 1
        beyond = np.arange(last + 1, min(self.shape[0], 2 * last))
        for side in (-1, 1):
            model[side * (beyond - 2 * last)] += gaussian_filter(model[side * beyond], (1, 0))
        return model + self.floor

    def _forward(self, values: np.ndarray) -> np.ndarray:
        return scipy.fft.rfft2(values, self._padded, workers=available_threads())

    def _summed(self, screen: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Return, for each pixel of a map, its partners' sum weighted by ``values``.

        Both are given as their transforms.
        """
        summed = scipy.fft.irfft2(screen * values, self._padded, workers=available_threads())
        return summed[: self.shape[0], : self.shape[1]]


def seed_map(
    deconvolution: Deconvolution, eta: u.Quantity, image: ScreenImage, power: int
) -> np.ndarray:
    """Put the 1-D fit on the parabola, with a faint skirt from which off-axis images can grow."""
    theta = image.theta.value
    fine = np.linspace(theta[0], theta[-1], 4 * sum(deconvolution.shape))
    brightness = np.interp(
        fine, theta, np.maximum(image.amplitude, 1e-3 * image.amplitude.max()) ** power
    )
    on_axis = deposit(deconvolution, fine, eta.value * fine**2, brightness)
    seed = gaussian_filter(on_axis, 0.6) + _OFF_AXIS * gaussian_filter(
        on_axis, (0.05 * deconvolution.shape[0], 1)
    )
    return seed + _SEED_FLOOR ** (power / 2) * seed.max()


def deposit(
    deconvolution: Deconvolution, doppler: np.ndarray, delay: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """Return a map with ``weights`` at the nearest pixels to these places, in mHz and µs."""
    edges = [np.arange(size + 1) - 0.5 for size in deconvolution.shape]
    return np.histogramdd(deconvolution.binned.pixels(doppler, delay).T, edges, weights=weights)[0]
