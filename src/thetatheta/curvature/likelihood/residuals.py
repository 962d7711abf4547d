"""What a fit leaves over along parabolas: where another screen could start, and how likely it is.

A faint arc is a small change to a fit. So the sum of the residuals along it, over that sum's own
scatter, says how significant it would be, and nothing needs to be fitted. That is Rao's score test.
"""

from typing import NamedTuple

import astropy.units as u
import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.special import logsumexp

from thetatheta.core.fit import SearchCurve
from thetatheta.curvature.likelihood.data import Periodogram
from thetatheta.curvature.likelihood.fit import SpectrumFit
from thetatheta.curvature.parabolas import THINNEST, Plane

# Neighbouring trials end this many pixels apart.
_TRIAL_STEP = 0.4
# The apexes that are tried, as shares of the Doppler rate at which an arc leaves the plane.
_APEXES = np.linspace(-0.7, 0.7, 15)
# A faint arc's brightness falls as Kolmogorov's beyond one of these angles, in Doppler pixels.
_CORES = (1.0, 3.0, 9.0)


class Ridge(NamedTuple):
    """A parabola through the origin, and the residual along it in σ. Its apex is at −``core``."""

    score: float
    eta: float
    core: float


def curvature_range(data: Periodogram) -> tuple[float, float]:
    """From an arc that leaves the plane two delays up to one that stays within a Doppler pixel."""
    return 2 / data.time.pixels**2, data.band.pixels / 0.7**2


def ridges(fit: SpectrumFit, offsets: bool = False) -> list[Ridge]:
    """Return the parabolas along which a fit leaves the most power over, the best first.

    With ``offsets`` the apex may lie off the origin.
    """
    likelihood, data = fit.likelihood, fit.likelihood.data
    pulls = fit.residuals / np.sqrt(likelihood.information)
    lowest, highest = np.log(curvature_range(data))
    etas = np.exp(np.arange(lowest, highest, 0.04))
    apexes = np.outer(_APEXES if offsets else [0], _reach(data, etas))
    curves = np.broadcast_to(etas**-0.5, apexes.shape).ravel(), apexes.ravel()
    # Arcs fade outwards, so each is summed out to the end of every band.
    sums, pixels = (
        _plane(fit, values).sums_along(*curves).sum(axis=0).cumsum(axis=0)
        for values in (pulls, np.ones_like(pulls))
    )
    scores = np.max(sums / np.sqrt(pixels + 3), axis=0).reshape(apexes.shape)
    best, apex = scores.max(axis=0), apexes[scores.argmax(axis=0), np.arange(etas.size)]
    peaks = np.flatnonzero(best == maximum_filter1d(best, 7))
    return sorted((Ridge(best[i], etas[i], -apex[i]) for i in peaks), reverse=True)


def scan(no_arc: SpectrumFit) -> SearchCurve:
    """Return 2 ln L with a thin arc added to the scintles, less that without one.

    It decides nothing by itself, but the screen fit multiplies those of many faint epochs.
    """
    likelihood, data = no_arc.likelihood, no_arc.likelihood.data
    etas = _trial_curvatures(data)

    def along(values: np.ndarray) -> np.ndarray:
        return _plane(no_arc, values).sums_along(etas**-0.5).sum(axis=(0, 1))

    # What the scintles and the instrument can do themselves is no evidence.
    own = np.linalg.qr(no_arc.slopes[no_arc.active].T.astype(float))[0].T
    residuals = no_arc.residuals - own @ no_arc.residuals @ own
    # The pixels at a strip's two edges count only in part, which lowers the variance of its sum.
    variance = likelihood.information * no_arc.dispersion * (1 - 1 / (6 * THINNEST))
    delay, doppler = np.nonzero(likelihood.used)
    angle = np.abs(data.doppler[doppler])
    # Where the arc is steep, the rays of one Doppler pixel are spread over many delays.
    density = np.minimum(angle / (2 * delay) / (2 * THINNEST), 1)
    gains = []
    for core in _CORES:
        brightness = density * (1 + (angle / core) ** 2) ** (-4 / 3)
        slopes = brightness / (no_arc.spectrum[likelihood.used] + 1e-30)
        sizes = along(slopes**2) - sum(along(slopes * each) ** 2 for each in own)
        gains.append(along(slopes * residuals).clip(0) ** 2 / (variance * sizes.clip(1e-30)))
    scores = 2 * logsumexp(np.array(gains) / 2, axis=0, b=1 / len(gains))
    return SearchCurve(etas * data.unit * u.s**3, scores)


def _trial_curvatures(data: Periodogram) -> np.ndarray:
    """Return the curvatures that the plane can tell apart."""
    first, last = curvature_range(data)
    etas = [first]
    while etas[-1] < last:
        reach = _reach(data, etas[-1])
        step = _TRIAL_STEP * np.hypot(2 / reach, 1 / (etas[-1] * reach**2))
        etas.append(etas[-1] * np.exp(min(step, 0.2)))
    return np.array(etas[:-1])


def _reach(data: Periodogram, eta: np.ndarray | float) -> np.ndarray:
    """Return the Doppler rate at which an arc leaves the plane."""
    return np.minimum(np.sqrt(data.band.pixels / eta), data.time.pixels)


def _plane(fit: SpectrumFit, values: np.ndarray) -> Plane:
    """Return one value for each fitted pixel as an image, which is 0 in the other pixels."""
    used, middle = fit.likelihood.used, fit.likelihood.data.time.pixels
    image = np.zeros(used.shape)
    image[used] = values
    arms = np.array([image[1:, middle::-1], image[1:, middle:]])
    return Plane(arms, np.arange(1.0, len(used)), np.ones(len(used) - 1))
