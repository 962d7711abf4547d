"""The observation of ``thetatheta simulate``, and axes on which an arc is well resolved."""

import astropy.units as u
import numpy as np

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.simulate.images import random_screen, wavefield
from thetatheta.simulate.observation import observe
from thetatheta.simulate.screens import largest_angle

RELATIVE_BANDWIDTH = 0.1
_TIMES = 128
_CHANNELS = 512
# The arc reaches the largest delay at this share of the largest Doppler rate.
_REACH = 7 / 16


def example_observation(
    eta: u.Quantity, frequency: u.Quantity, noise: float, arclets: bool, seed: int
) -> DynamicSpectrum:
    """Return an observation of a 1-D screen with the curvature ``eta`` at the band's centre.

    It draws its own images, so that each seed of the command keeps giving the file that it did.
    """
    rng = np.random.default_rng(seed)
    bandwidth = RELATIVE_BANDWIDTH * frequency
    channels, width = even_channels(frequency, bandwidth, _CHANNELS), bandwidth / _CHANNELS
    time = (np.arange(_TIMES) + 0.5) * resolving_duration(eta, width, _TIMES) / _TIMES
    images, scattered = (60, 0.9) if arclets else (200, 0.2)
    screen = random_screen(eta, frequency, 0.9 * largest_angle(eta, width), rng, images, scattered)
    intensity = np.abs(wavefield(screen, time, channels)) ** 2
    return observe(intensity, time, channels, rng, noise=noise, pulse_variation=0.1)


def even_channels(centre: u.Quantity, bandwidth: u.Quantity, count: int) -> u.Quantity:
    """Return the centres of ``count`` channels that fill a band."""
    return centre + bandwidth / count * (np.arange(count) - (count - 1) / 2)


def resolving_duration(eta: u.Quantity, channel_width: u.Quantity, times: int) -> u.Quantity:
    """Return a duration in which an arc spans many Doppler pixels, and stays within the plane."""
    # A pixel is 1/duration wide, and there are times/2 of them on either side of f_D = 0.
    pixels = _REACH * times / 2
    return (pixels / largest_angle(eta, channel_width)).to(u.s)
