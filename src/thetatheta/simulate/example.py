"""One observation of a chosen curvature, sampled so that its arc is well resolved."""

import astropy.units as u
import numpy as np

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.simulate.images import random_screen, wavefield
from thetatheta.simulate.observation import observe

_TIMES, _CHANNELS = 128, 512
_RELATIVE_BANDWIDTH = 0.1
# The Doppler pixel at which the arc reaches the highest delay.
_REACH = 28


def example_observation(
    eta: u.Quantity, frequency: u.Quantity, noise: float, arclets: bool, seed: int
) -> DynamicSpectrum:
    """Return an observation of a 1-D screen with the curvature ``eta`` at the band's centre."""
    rng = np.random.default_rng(seed)
    width = _RELATIVE_BANDWIDTH * frequency / _CHANNELS
    channels = frequency + width * (np.arange(_CHANNELS) - (_CHANNELS - 1) / 2)
    edge = np.sqrt(1 / (2 * width * eta)).to(u.mHz)
    time = (np.arange(_TIMES) + 0.5) * (_REACH / edge).to(u.s) / _TIMES
    images, scattered = (60, 0.9) if arclets else (200, 0.2)
    screen = random_screen(eta, frequency, 0.9 * edge, rng, images, scattered)
    intensity = np.abs(wavefield(screen, time, channels)) ** 2
    return observe(intensity, time, channels, rng, noise=noise, pulse_variation=0.1)
