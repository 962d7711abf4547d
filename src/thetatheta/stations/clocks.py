"""The offset between two telescopes' clocks, from the pulsar's own variation.

A bright pulse reaches both within a twentieth of a second, whatever the screen does.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.spectra.cleaning.excess import slow_cosines

# In subintegrations. Slower changes of the mean flux may be scintillation, and are left out.
_SLOW = 1.0
# What scintillation is left moves with the lag, so the pulses must have so many times its variance.
_OUTSHINE = 5.0
# Trial offsets are so many to a subintegration, and reach so many subintegrations.
_FINE = 50
_REACH = 20
# In σ. It is not derived: at 5, a wrong clock was missed in the simulated nights.
_THRESHOLD = 4.0
_FEWEST_ROWS = 16


class _Series(NamedTuple):
    """The band's mean ``flux`` in subintegrations that are centred on these times."""

    time: np.ndarray
    flux: np.ndarray

    @property
    def step(self) -> float:
        return float(np.median(np.diff(self.time)))

    def summed(self, centres: np.ndarray, length: float) -> np.ndarray:
        """Return the flux, less its mean, in other subintegrations of one ``length``."""
        edges = np.append(self.time - self.step / 2, self.time[-1] + self.step / 2)
        total = np.append(0, np.cumsum(self.flux - self.flux.mean()))
        before, after = (np.interp(centres + half * length, edges, total) for half in (-0.5, 0.5))
        return after - before


def clock_offset(first: DynamicSpectrum, second: DynamicSpectrum) -> tuple[float, float]:
    """Return by how many s the second's clock is ahead, and the error. NaN if nothing shows it."""
    assert first.mjd is not None and second.mjd is not None
    shares = [_share_of_scintillation(each) for each in (first, second)]
    if not (first._pulses and second._pulses and max(shares) < 1 / _OUTSHINE):
        return np.nan, np.nan
    own, other = first._pulses, second._pulses
    series = [
        _Series(own.time, own.flux),
        _Series(other.time + (second.mjd - first.mjd) * 86400, other.flux),
    ]
    sign = 1 if series[0].step <= series[1].step else -1
    fine, coarse = series[::sign]
    trials = coarse.step * np.linspace(-_REACH, _REACH, 2 * _REACH * _FINE + 1)
    log_odds = _log_odds(fine, coarse, trials)
    if not 2 * log_odds.max() > _THRESHOLD**2:
        return np.nan, np.nan
    weights = np.exp(log_odds - log_odds.max())
    offset = np.average(trials, weights=weights)
    scatter = np.sqrt(np.average((trials - offset) ** 2, weights=weights))
    # A true match is one peak, which is narrower than a subintegration.
    if scatter > coarse.step / 2:
        return np.nan, np.nan
    errors = scatter, coarse.step / _FINE, coarse.step * max(shares)
    return sign * float(offset), float(np.linalg.norm(errors))


def _log_odds(fine: _Series, coarse: _Series, offsets: np.ndarray) -> np.ndarray:
    """Return ln L that the ``coarse`` series is the ``fine`` one at each of the offsets."""
    inside = (coarse.time > fine.time[0]) & (coarse.time < fine.time[-1])
    if inside.sum() < _FEWEST_ROWS:
        return np.zeros(offsets.size)
    flux = _fast(coarse.flux[inside])
    predicted = _fast(fine.summed(coarse.time[inside] - offsets[:, None], coarse.step))
    correlation = predicted @ flux / (np.linalg.norm(predicted, axis=1) * np.linalg.norm(flux))
    # Neighbouring rows share the slow part that was taken off, so half of them do not count.
    return -flux.size / 4 * np.log(1 - correlation.clip(0, 1 - 1e-12) ** 2)


def _fast(values: np.ndarray) -> np.ndarray:
    """Return what changes from one subintegration to the next, along the last axis."""
    # One pass would leave too much of the far brighter scintillation.
    for _ in range(2):
        values = values - gaussian_filter1d(values.astype(float), _SLOW)
    return values


def _share_of_scintillation(dyn: DynamicSpectrum) -> float:
    """Return how much of the mean flux's fast variance may be scintillation.

    The slowest waves across the band have about as much of that, and nothing of the pulses.
    The fastest have only their noise.
    """
    if dyn._pulses is None or not dyn._pulses.flux.mean() > 0:
        return np.inf
    flux, slow = np.nan_to_num(dyn.flux / np.nanmean(dyn.flux) - 1), slow_cosines(dyn.flux.shape[1])
    fastest = slow * (-1) ** np.arange(len(slow))[:, None]
    with_noise, noise = (np.var(_fast((flux @ waves).T / len(slow))) for waves in (slow, fastest))
    pulses = dyn._pulses.flux / dyn._pulses.flux.mean()
    return float(max(with_noise - noise, 0) / (np.var(_fast(pulses)) + 1e-30))
