"""The likelihood over the whole range of η, for an observation that has no sure arc.

It decides nothing by itself, but the screen fit multiplies those of many epochs. A faint arc is a
small change to the fit of scintles alone, so ln L is taken to second order in its brightness.
"""

import astropy.units as u
import numpy as np
from scipy.special import logsumexp

from thetatheta.core.fit import SearchCurve
from thetatheta.curvature.likelihood.fit import SpectrumFit
from thetatheta.curvature.likelihood.starts import curvature_range

# Neighbouring trials, and the rays along one arc, are this many pixels apart.
_PIXELS = 0.4
# The arc's brightness falls as Kolmogorov's beyond one of these angles, in Doppler pixels.
_CORES = np.array([1.0, 3, 9])
_FINE = 32


def scan(no_arc: SpectrumFit) -> SearchCurve:
    """Return 2 ln L with a thin arc added to the scintles, less that without one."""
    likelihood, data = no_arc.likelihood, no_arc.likelihood.data
    spreads = list(map(_Spread, data.lag_windows, (data.time.period, data.band.period)))
    # What the scintles and the instrument can do themselves is no evidence.
    own = np.linalg.qr(no_arc.slopes[no_arc.active].T.astype(float))[0]
    residuals = no_arc.residuals - own @ (no_arc.residuals @ own)
    variance = likelihood.information * no_arc.dispersion
    (eta, last), etas, scores = curvature_range(data), [], []
    while eta < last:
        reach = min(np.sqrt(data.band.pixels / eta), data.time.pixels)
        count = int(np.hypot(reach, 2 * eta * reach**2) / _PIXELS) + 2
        theta = (np.arange(count) + 0.5) * reach / count
        arms = spreads[0](data.doppler, theta) + spreads[0](data.doppler, -theta)
        brightness = (1 + (theta / _CORES[:, None, None]) ** 2) ** (-4 / 3)
        arcs = (spreads[1](data.delay, eta * theta**2) * brightness) @ arms.T
        slopes = arcs[:, likelihood.used] / (no_arc.spectrum[likelihood.used] + 1e-30)
        sizes = np.sum(slopes**2, axis=1) - np.sum((slopes @ own) ** 2, axis=1)
        gains = (slopes @ residuals).clip(0) ** 2 / (variance * sizes.clip(1e-30))
        etas.append(eta)
        scores.append(2 * logsumexp(gains / 2, b=1 / gains.size))
        eta *= np.exp(min(_PIXELS * np.hypot(2 / reach, 1 / (eta * reach**2)), 0.2))
    return SearchCurve(np.array(etas) * data.unit * u.s**3, np.array(scores))


class _Spread:
    """How a window with this autocorrelation spreads power at one place over the pixels."""

    def __init__(self, lags: np.ndarray, period: int) -> None:
        self._table = (2 * np.fft.fft(lags, _FINE * period).real - lags[0]).clip(0)

    def __call__(self, pixels: np.ndarray, places: np.ndarray) -> np.ndarray:
        offsets = _FINE * pixels[:, None] - np.rint(_FINE * places).astype(int)
        return self._table.take(offsets, mode="wrap")
