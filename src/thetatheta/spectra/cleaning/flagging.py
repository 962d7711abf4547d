"""Find interference. Bright scintles are outliers too, so every test is against neighbours."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d, median_filter

from thetatheta.core.threads import map_blocks
from thetatheta.spectra.cleaning.streaks import flag_streaks
from thetatheta.spectra.missing import MAD_TO_SIGMA, mean_present, median_present, quantiles_present
from thetatheta.spectra.noise import USELESS_NOISE, has_mean, kinks, noise_level

# A wide band is searched in parts of about this many samples, but at least so many channels.
_BLOCK_SAMPLES = 2**20
_MIN_CHANNELS = 1024
# A row is compared with this many on either side.
_NEIGHBOUR_ROWS = 15
# A sample lies between two bursts if it has one within this many channels on each side.
_BRIDGE = 33
# Smooth data have almost no scatter, so an outlier must also differ by this in the logarithm.
_MIN_LOG_EXCESS = 0.7
# A row is stuck if it is less rough than this share of a typical one.
_STUCK = 1e-3


def flag_interference(flux: np.ndarray, sigma: float) -> None:
    """Set bad samples, channels and subintegrations of ``flux[time, frequency]`` to NaN."""
    flux[:, _noisy_channels(flux)] = np.nan
    counts_from_zero, channels = has_mean(flux), flux.shape[1]
    count = -(-channels // max(_MIN_CHANNELS, _BLOCK_SAMPLES // len(flux)))
    map_blocks(
        lambda part: _flag_band(flux[:, part], sigma, counts_from_zero),
        channels,
        -(-channels // count),
    )
    flux[:, _bad_rows(flux.T, sigma)] = np.nan
    flux[_bad_rows(flux, sigma)] = np.nan


def _flag_band(flux: np.ndarray, sigma: float, counts_from_zero: bool) -> None:
    """Flag streaks along channels, and then those along subintegrations.

    If the flux ``counts_from_zero``, a brighter pulse multiplies it, and does not just add to it.
    """
    if counts_from_zero:
        _flag_negative(flux, sigma)
    channels = np.ascontiguousarray(flux.T)
    flag_streaks(channels, sigma)
    flux[...] = channels.T
    # A bright or faint pulse is no streak, so each subintegration is brought to a common level.
    if counts_from_zero:
        level = mean_present(flux, 1)[:, None].astype(np.float32)
    else:
        level = quantiles_present(flux, [0.5]).T.astype(np.float32)
    rows, weights = flux - level, None
    if counts_from_zero and (typical := median_present(level)) > 0:
        gain = np.maximum(level / typical, 1 / USELESS_NOISE**2)
        rows /= gain
        weights = np.minimum(gain, 1)
    flag_streaks(rows, sigma, weights)
    flux[np.isnan(rows)] = np.nan


def _flag_negative(flux: np.ndarray, sigma: float) -> None:
    """Flag bursts in the off-pulse baseline, which take the flux far below zero.

    No scintle can do that, so the test holds however crowded the bursts are. Samples between two
    such places go too, because a bright scintle hides the burst there.
    """
    floor = sigma * max(noise_level(flux), 0.02 * mean_present(flux))
    if (negative := flux < -floor).any():
        one_side = maximum_filter1d(negative, _BRIDGE, origin=-(_BRIDGE // 2))
        other_side = maximum_filter1d(negative, _BRIDGE, origin=_BRIDGE // 2)
        flux[one_side & other_side] = np.nan


def _noisy_channels(flux: np.ndarray) -> np.ndarray:
    """Return the channels whose noise drowns what they add, as at a band's edges.

    Any number in a row may go. Noise that rises with the brightness is the pulsar's own, or gain,
    and does not count.
    """

    def measure(part: slice) -> np.ndarray:
        """Return some channels' noise, and that over their flux."""
        around = np.abs(np.arange(part.start - 1, part.stop + 1))
        band = flux[:, np.minimum(around, 2 * (flux.shape[1] - 1) - around)]
        noise = quantiles_present(np.abs(kinks(band)).T, [0.5])[0]
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.array([noise, noise / mean_present(np.abs(band[:, 1:-1]), 0)])

    measures = np.hstack(map_blocks(measure, flux.shape[1], _BLOCK_SAMPLES // len(flux)))
    noisy = (measures > USELESS_NOISE * quantiles_present(measures, [0.5]).T).all(axis=0)
    # One noisy channel spills into two more kinks, so it takes five. Fewer are left to other tests.
    return median_filter(noisy, 9, mode="mirror")


def _bad_rows(flux: np.ndarray, sigma: float) -> np.ndarray:
    """Return the rows that are much rougher or brighter than those nearby, or stuck.

    A row that is both by one factor has only more gain, and stays.
    """

    def measure(rows: slice) -> np.ndarray:
        part = flux[rows]
        return np.array([mean_present(np.abs(np.diff(part)), 1), mean_present(np.abs(part), 1)])

    measures = np.hstack(map_blocks(measure, len(flux), _BLOCK_SAMPLES // flux.shape[1]))
    roughness, level = np.log(np.where(measures > 0, measures, np.nan))
    bad = _stands_out(roughness, sigma) | _stands_out(level, sigma)
    bad &= _stands_out(roughness - level, sigma / 2) | _stands_out(level - roughness, sigma / 2)
    # A stuck channel or subintegration has no noise but that of rounding.
    return bad | (measures[0] < _STUCK * median_present(measures[0]))


def _stands_out(values: np.ndarray, sigma: float) -> np.ndarray:
    """Return which logarithms lie far above the median of their neighbours."""
    padded = np.pad(values, _NEIGHBOUR_ROWS, mode="symmetric")
    excess = (
        values - quantiles_present(sliding_window_view(padded, 2 * _NEIGHBOUR_ROWS + 1), [0.5])[0]
    )
    scatter = MAD_TO_SIGMA * median_present(np.abs(excess))
    return excess > max(sigma * scatter, _MIN_LOG_EXCESS)
