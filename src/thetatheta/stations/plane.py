"""Which pixels of a cross-spectrum belong to an arc, and what each is worth. Units are s and Hz."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter

from thetatheta.stations.pair import Pair, Stretch

# An arc's pixels lie within this of its parabola in ln f_D, and a pixel more.
_HALF_WIDTH = 0.2
# The pulsar's variation and the bandpass lie within so many pixels of the two axes.
_AXES = 1.5
# In pixels of Doppler rate and of delay: the smoothing that tells signal from noise.
_SMOOTHING = (0.7, 2.0)
# No pattern is quite the same at both places, so brightness beyond this many times the noise adds
# little to a pixel's worth.
_BRIGHT = 40.0


@dataclass(frozen=True, eq=False)
class Plane:
    """What each pixel of a pair's cross-spectrum is worth, whatever its phase may be."""

    pair: Pair

    @cached_property
    def _powers(self) -> np.ndarray:
        """[side, stretch, Doppler rate, delay]"""
        transforms = [self.pair.transforms(each) for each in self.pair.stretches()]
        return np.abs(np.swapaxes(transforms, 0, 1)) ** 2

    @cached_property
    def _noise(self) -> np.ndarray:
        """Each side's noise at each Doppler rate, from the darkest quarter of its pixels."""
        # A stretch that lies in a gap has no power at all.
        powers = self._powers[:, self._powers.any(axis=(0, 2, 3))]
        return np.quantile(powers, 0.25, axis=(1, 3))[..., None] / np.log(4 / 3) + 1e-300

    @cached_property
    def _signals(self) -> np.ndarray:
        """Each side's smoothed power over its noise, less 1."""
        return gaussian_filter(self._powers.mean(axis=1) / self._noise, (0, *_SMOOTHING)) - 1

    @property
    def is_empty(self) -> bool:
        return not self._powers.any()

    @cached_property
    def weights(self) -> np.ndarray:
        """Each pixel's signal, over the variance of its phase's measure."""
        first, second = self._signals.clip(0)
        weights = np.sqrt(first * second) / (1 + first + second + 2 * first * second / _BRIGHT)
        weights[np.abs(self.pair.doppler) < _AXES * self._doppler_step] = 0
        weights[:, self.pair.delay < _AXES * self.pair.delay[1]] = 0
        return weights

    def pixels_of(self, eta: float, others: list[float]) -> np.ndarray:
        """Return which pixels are an arc's own. Without an ``eta``, all are."""
        if np.isnan(eta):
            return self.weights > 0
        distance = self._distance_from(eta)
        is_own = (self.weights > 0) & (distance < self._doppler_step)
        for other in others:
            is_own &= self._distance_from(other) > self._doppler_step
        return is_own

    def transforms(self, stretch: Stretch, lag: float = 0.0, rate: float = 0.0) -> np.ndarray:
        """Return the pair's two, in units of the noise."""
        return self.pair.transforms(stretch, lag, rate) / np.sqrt(self._noise)

    def cross(self, stretch: Stretch, lag: float = 0.0, rate: float = 0.0) -> np.ndarray:
        """Return S₁ S₂* as it is."""
        first, second = self.transforms(stretch, lag, rate)
        return first * second.conj()

    def product(self, stretch: Stretch, lag: float = 0.0, rate: float = 0.0) -> np.ndarray:
        """Return [(S₁ S₂*, |S₁|², |S₂|²), Doppler rate, delay], in units of the noise.

        Interference that both see in single channels adds the same to every delay. So the mean
        of the dark pixels at each Doppler rate is taken off.
        """
        first, second = self.transforms(stretch, lag, rate)
        cross = first * second.conj()
        cross -= np.mean(cross, axis=1, where=self._is_dark, keepdims=True)
        return np.array([cross, abs(first) ** 2, abs(second) ** 2])

    @cached_property
    def _is_dark(self) -> np.ndarray:
        brightness = self._signals.sum(axis=0)
        return brightness <= np.median(brightness, axis=1, keepdims=True)

    @property
    def _doppler_step(self) -> float:
        return float(self.pair.doppler[1] - self.pair.doppler[0])

    def _distance_from(self, eta: float) -> np.ndarray:
        """Return how far each pixel is in Doppler rate from the band around a parabola."""
        low, high = self.pair.band
        # Doppler rates grow with the frequency, which smears the arc of a wide band.
        width = np.hypot(_HALF_WIDTH, (high - low) / (high + low))
        on_arc, rate = np.sqrt(self.pair.delay / eta), np.abs(self.pair.doppler)[:, None]
        return np.maximum(rate - on_arc * np.exp(width), on_arc * np.exp(-width) - rate)
