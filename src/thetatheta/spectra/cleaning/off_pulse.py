"""Use an archive's off-pulse bins as a control: what shows there too is not the pulsar's."""

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d

from thetatheta.core.noise import OffPulse
from thetatheta.spectra.missing import (
    MAD_TO_SIGMA,
    mean_present,
    median_present,
    quantiles_present,
)
from thetatheta.spectra.noise import HARMLESS_NOISE, USELESS_NOISE

# Broadband interference is summed over runs of this many channels.
_RUNS = (4, 16, 64)
# The noise of a channel is compared with that of so many around it, which share its gain.
_NEIGHBOURS = 31
# In σ of a mean product of neighbours.
_CLEAR_PATTERN = 4.0


def interference(flux: np.ndarray, off_pulse: OffPulse, sigma: float) -> np.ndarray:
    """Return the samples of ``flux[time, frequency]`` that have interference beside the pulse."""
    spread = MAD_TO_SIGMA * median_present(np.abs(flux - median_present(flux)))
    harmless = HARMLESS_NOISE * spread**2
    usual = quantiles_present(off_pulse.variance.T, [0.5])[0]
    usual = median_filter(np.nan_to_num(usual, nan=median_present(usual)), _NEIGHBOURS)
    found = off_pulse.variance > np.maximum(USELESS_NOISE**2 * usual, harmless)

    shared = off_pulse.covariance - median_present(off_pulse.covariance)
    shared = np.where(found, 0, np.nan_to_num(shared / np.where(usual > 0, usual, np.inf)))
    for run in _RUNS:
        means = uniform_filter1d(shared, run, axis=1)
        # Interference only adds, so the values below the median show the scatter without it.
        low, middle = np.quantile(means[np.isfinite(flux)], [0.16, 0.5])
        stands_out = (means > middle + sigma * (middle - low)) & (means * usual > harmless)
        stands_out = maximum_filter1d(stands_out, run, axis=1)
        found |= stands_out
        shared[stands_out] = 0
    return found


def off_pulse_share(flux: np.ndarray, off_pulse: OffPulse) -> float:
    """Return the share of the pattern in ``flux`` that shows off the pulse too.

    Products of neighbouring samples measure a pattern without the noise.
    """
    contrast = flux - mean_present(flux)
    pattern = np.fmax(
        mean_present(contrast[:, 1:] * contrast[:, :-1]), mean_present(contrast[1:] * contrast[:-1])
    )
    beside = mean_present(np.where(np.isnan(flux), np.nan, off_pulse.covariance))
    # Without a pattern there is nothing to blame on interference.
    is_clear = pattern > _CLEAR_PATTERN * mean_present(contrast**2) / np.sqrt(
        np.isfinite(flux).sum()
    )
    return float(np.clip(np.nan_to_num(beside / pattern), 0, 1)) if is_clear else 0.0
