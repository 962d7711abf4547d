"""A stand-in for the paper's Arecibo observation of PSR B0834+06, which is not distributed."""

from dataclasses import replace

import astropy.units as u
import numpy as np

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.simulate.images import ImageScreen, complex_normal, wavefield
from thetatheta.simulate.observation import observe

ETA = 0.513 * u.s**3
FREQUENCY = 326.5 * u.MHz
_DURATION = 6815 * u.s
_ON_SOURCE = 5700 * u.s
_CALIBRATOR_SCANS = 5
# The numbers of bright images on the axis, and of those in the 1 ms feature.
_CLUMPS = 40
_FEATURE_IMAGES = 8


def standin_screen(seed: int = 0) -> ImageScreen:
    """Return a diffuse core and bright images on the axis, and the 1 ms feature off it."""
    rng = np.random.default_rng(seed)
    diffuse = rng.triangular(-27, 0, 40, 700)
    # On the feature's side the bright images end early, as in the real screen.
    clumps = np.linspace(-27, 46, _CLUMPS) + rng.uniform(-0.6, 0.6, _CLUMPS)
    feature = np.linspace(-42.5, -46, _FEATURE_IMAGES) + rng.uniform(-0.1, 0.1, _FEATURE_IMAGES)
    strength = rng.uniform(0.6, 1.4, _CLUMPS + _FEATURE_IMAGES)
    bright = strength * np.append((1 + (clumps / 12) ** 2) ** -0.7, np.full(_FEATURE_IMAGES, 0.15))
    mu = np.append(
        0.12 * complex_normal(rng, diffuse.size) / (1 + (diffuse / 10) ** 2) ** 0.9,
        bright * np.exp(2j * np.pi * rng.random(bright.size)),
    )
    theta = np.concatenate([diffuse, clumps, feature]) * u.mHz
    gamma = np.append(np.ones(diffuse.size + _CLUMPS), np.linspace(0.84, 0.94, _FEATURE_IMAGES))
    return ImageScreen(ETA, FREQUENCY, theta, mu / np.linalg.norm(mu), gamma)


def standin_observation(screen: ImageScreen, small: bool = False, seed: int = 0) -> DynamicSpectrum:
    """Observe at the paper's size and sampling, or over 1/20 of the band and 3/8 of the time."""
    times, channels, width = (512, 4096, 1.6) if small else (1364, 131072, 32.0)
    time = (np.arange(times) + 0.5) * _DURATION / 1364
    frequency = FREQUENCY + ((np.arange(channels) + 0.5) / channels - 0.5) * width * u.MHz
    length = round(times * float(1 - _ON_SOURCE / _DURATION) / _CALIBRATOR_SCANS)
    starts = np.linspace(0, times + length, _CALIBRATOR_SCANS + 2)[1:-1].astype(int) - length
    intensity = np.abs(wavefield(screen, time, frequency))
    intensity **= 2
    dyn = observe(
        intensity,
        time,
        frequency,
        np.random.default_rng([seed, 1]),
        noise=0.1 if small else 0.3,
        pulse_variation=0.3,
        gaps=[slice(start, start + length) for start in starts],
    )
    return replace(dyn, mjd=53686.0, source="B0834+06 stand-in")
