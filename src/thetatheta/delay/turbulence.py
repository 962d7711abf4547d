"""The spectrum of the turbulence, from how a smooth screen fades outwards.

Far from the image's centre, a ray has been bent once, by an eddy whose wavenumber is in proportion
to the angle. So if the density's spectrum falls as wavenumber^−β, the image fades as θ^−β. Summed
across the velocity, that is (Doppler rate)^(1 − β), for round images and for thin ones alike.
"""

import numpy as np

from thetatheta.curvature.likelihood.fit import SpectrumFit
from thetatheta.curvature.likelihood.screens import Screen, SmoothScreen
from thetatheta.delay.from_screens import AVERAGED, FIRST_CLEAN_DELAY, largest_seen_delay

# In units of the mean delay: nearer in, rays have been bent many times.
_SINGLE_SCATTERING = 10.0
# The lit angles must span this factor.
_LEAST_RANGE = 2.0
# Only angles that keep this share of their power, if the samples are plain means, are used.
_LEAST_LEFT = 0.75
# From benchmarks/turbulence.py: the least error, and by how much one screen's patchiness raises the
# likelihood's own.
_LEAST_ERROR = 0.05
_ERROR_FACTOR = 1.4
# With a larger error than this, all the spectra that have been proposed would fit.
_LARGEST_ERROR = 0.3
_NUDGE = 1e-4


def turbulence_index(fit: SpectrumFit, mean_delay: float) -> tuple[float, float]:
    """Return β and its error for the brightest screen, or NaN. ``mean_delay`` is in µs."""
    screen, data = fit.brightest_screen, fit.likelihood.data
    if not isinstance(screen, SmoothScreen):
        return np.nan, np.nan
    angles = _usable_angles(fit, screen, mean_delay * data.band.length)
    if not angles.size or angles[-1] < _LEAST_RANGE * angles[0]:
        return np.nan, np.nan
    place = fit.model.screens.index(screen)

    def index_at(vector: np.ndarray) -> float:
        return _index(fit.model.at(vector).screens[place], angles)

    vector, indices = fit.model.vector, np.arange(fit.model.vector.size)[fit.model.span_of(screen)]
    indices = indices[fit.active[indices]]
    index = index_at(vector)
    steps = _NUDGE * np.where(fit.model.is_weight, vector, 1)
    slopes = np.array(
        [(index_at(vector + step) - index) / step.sum() for step in np.diag(steps)[indices]]
    )
    formal = np.sqrt(slopes @ fit.covariance(indices.tolist()) @ slopes)
    steepening = -AVERAGED * _slope(angles, _left_by_averaging(fit, screen, angles))
    error = float(np.linalg.norm([_ERROR_FACTOR * formal, steepening, _LEAST_ERROR]))
    return (index - steepening, error) if error < _LARGEST_ERROR else (np.nan, np.nan)


def _usable_angles(fit: SpectrumFit, screen: Screen, mean_delay: float) -> np.ndarray:
    """Return Doppler rates, even in the logarithm, at which rays are seen that were bent once."""
    delays = max(FIRST_CLEAN_DELAY, _SINGLE_SCATTERING * mean_delay), largest_seen_delay(fit)
    first, last = np.sqrt(np.array(delays) * (1 - screen.scatter) / screen.eta)
    angles = np.exp(
        np.arange(np.log(first), np.log(min(last, fit.likelihood.data.time.pixels)), 0.03)
    )
    return angles[_left_by_averaging(fit, screen, angles) > _LEAST_LEFT]


def _left_by_averaging(fit: SpectrumFit, screen: Screen, angles: np.ndarray) -> np.ndarray:
    data, delays = fit.likelihood.data, screen.eta / (1 - screen.scatter) * angles**2
    return data.time.averaging(angles) * data.band.averaging(delays)


def _index(screen: Screen, angles: np.ndarray) -> float:
    """Return β from the slope of the brightness at these angles from the core, on both sides."""
    mean, variance, _ = (each[1:] for each in screen.patches)
    offsets = screen.core + np.array([angles, -angles])[..., None] - mean
    brightness = np.exp(-(offsets**2) / (2 * variance)) / np.sqrt(variance) @ screen.weights[1:]
    return 1 - _slope(angles, brightness.mean(axis=0) + 1e-300)


def _slope(angles: np.ndarray, values: np.ndarray) -> float:
    """Return the index of a power law. Larger angles fill more pixels, and so count for more."""
    return float(np.polyfit(np.log(angles), np.log(values), 1, w=angles**0.75)[0])
