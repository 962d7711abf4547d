"""Weights for subintegrations and channels whose noise differs, as that of bursts does.

A "line" is one subintegration or one channel.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import astropy.units as u
import numpy as np

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.noise import Noise
from thetatheta.core.symmetry import evenly_spread
from thetatheta.core.threads import map_blocks
from thetatheta.spectra.missing import MAD_TO_SIGMA, mean_present, median_present, quantiles_present
from thetatheta.spectra.noise import HARMLESS_NOISE, USELESS_NOISE, noise_level

# A line's noise is measured at up to this many places along it.
_PLACES = 1024
_BLOCK_LINES = 1024
# The logarithm of the mean square of n second differences has the variance 3.9/n in white noise.
_VARIANCE_OF_LOG = 3.9
# In σ: a line whose measured noise is closer than this to what is expected has that noise.
_SIGNIFICANT = 4.0

# Takes squares [row, place] to their mean in each row.
_Average = Callable[[np.ndarray], np.ndarray]


class LineWeights(NamedTuple):
    """The weight of each subintegration and of each channel. A typical one has 1."""

    rows: np.ndarray
    channels: np.ndarray


def stated_noise(time: np.ndarray, frequency: np.ndarray, variance: np.ndarray) -> Noise:
    """Reduce the ``variance[time, frequency]`` that a file gives to that of rows and channels."""
    variance = np.where(variance > 0, variance, np.nan)
    rows = quantiles_present(variance, [0.5])[0]
    channels = quantiles_present(variance.T / rows, [0.5])[0]
    rows, channels = rows / median_present(rows), channels / median_present(channels)
    return Noise(time, frequency, rows, channels, variance=variance)


def noise_of_errors(time: u.Quantity, frequency: u.Quantity, errors: np.ndarray) -> Noise | None:
    """Return the noise that a file's ``errors[time, frequency]`` state, unless none is above 0."""
    if errors.dtype.kind not in "fiu" or not (errors > 0).any():
        return None
    variance = np.where(errors > 0, errors, np.nan).astype(float) ** 2
    return stated_noise(time.to_value(u.s), frequency.to_value(u.MHz), variance)


def stated_errors(dyn: DynamicSpectrum) -> np.ndarray | None:
    """Return each sample's error, if its file stated any. It is NaN where unknown.

    Cleaning keeps only how the noise differs between rows and between channels. Its level is then
    measured in the flux.
    """
    if dyn.noise is None:
        return None
    noise, time, frequency = dyn.noise, dyn.time.value, dyn.frequency.value
    rows, channels = _places(time, noise.time), _places(frequency, noise.frequency)
    if noise.variance is not None and rows is not None and channels is not None:
        variance = noise.variance[np.ix_(rows, channels)]
    else:
        noise = noise.at(time, frequency)
        level = np.float64(noise_level(dyn.measured) or 1)
        variance = level**2 * np.outer(noise.of_rows, noise.of_channels)
    return np.where(np.isnan(dyn.measured), np.nan, np.sqrt(variance))


def _places(wanted: np.ndarray, known: np.ndarray) -> np.ndarray | None:
    """Return where each ``wanted`` value is among the ``known``, unless the two differ in step."""
    common, _, places = np.intersect1d(wanted, known, return_indices=True)
    between = np.count_nonzero((known >= wanted[0]) & (known <= wanted[-1]))
    return places if common.size == wanted.size == between else None


def line_weights(dyn: DynamicSpectrum) -> LineWeights:
    """Return each line's weight: the inverse variance of its scintillation and noise together.

    So where the scintillation is far above the noise, all lines count the same.
    """
    missing = np.broadcast_to(False, dyn.flux.shape) if dyn.mask is None else dyn.mask
    stated = [np.ones(size) for size in dyn.flux.shape]
    if dyn.noise is not None:
        noise = dyn.noise.at(dyn.time.value, dyn.frequency.value)
        stated = [noise.of_rows, noise.of_channels]
    return LineWeights(
        _row_weights(dyn.flux, missing, stated[0]), _row_weights(dyn.flux.T, missing.T, stated[1])
    )


def _row_noise(
    flux: np.ndarray, missing: np.ndarray, stated: np.ndarray, average: _Average
) -> np.ndarray:
    """Return the variance of each row's noise, or NaN if the row is missing.

    It is in proportion to the ``stated`` variance, except where the row itself clearly says
    otherwise: cleaning rescales rows, and a file's errors can be wrong.
    """
    measured, counts = _roughness(flux, missing, average)
    stated = np.where(stated > 0, stated, 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.where(measured > 0, measured / stated, np.nan)
        typical = median_present(ratios)
        departure = np.log(ratios / typical)
        # The share of the departure to believe: none within its noise, and nearly all far beyond.
        kept = 1 - _SIGNIFICANT**2 * _VARIANCE_OF_LOG / counts / departure**2
        return typical * stated * np.exp(np.where(kept > 0, kept, 0) * departure)


def drowned_rows(flux: np.ndarray, stated: np.ndarray) -> np.ndarray:
    """Return the rows whose noise drowns what they add, such as the faintest of some bursts.

    Noise that rises with a row's brightness is the pulsar's own, or gain.
    """
    # The median passes over a burst of interference, which need not cost the whole row.
    noise = _row_noise(flux, np.broadcast_to(False, flux.shape), stated, _mean_from_median)
    means = mean_present(flux, 1)
    # A noisy row can look bright by chance, so only the flux that it surely has counts as gain.
    least_flux = means - _SIGNIFICANT * np.sqrt(noise / flux.shape[1])
    typical_flux = max(median_present(np.abs(means)), np.finfo(np.float32).tiny)
    gain = np.maximum(least_flux / typical_flux, 1)
    is_noisy = np.sqrt(noise / median_present(noise)) > USELESS_NOISE * gain
    return is_noisy & (noise > HARMLESS_NOISE * _typical_variance(flux[_thinning(flux)]))


def _row_weights(flux: np.ndarray, missing: np.ndarray, stated: np.ndarray) -> np.ndarray:
    """Return the `line_weights` of the rows. For those of the channels, transpose the arrays."""
    noise = _row_noise(flux, missing, stated, partial(mean_present, axis=1))
    typical_noise, some = median_present(noise), _thinning(flux)
    whole = _typical_variance(np.where(missing[some], np.nan, flux[some]))
    scintillation = max(whole - typical_noise, 0)
    # A row that was filled in has no noise of its own, and counts as a typical one.
    return np.nan_to_num((scintillation + typical_noise) / (scintillation + noise), nan=1)


def _thinning(flux: np.ndarray) -> tuple[slice, ...]:
    """Return the index of evenly spread rows and channels, enough for a typical variance."""
    return tuple(evenly_spread(size, 1 + size // _PLACES) for size in flux.shape)


def _typical_variance(flux: np.ndarray) -> float:
    """Return the variance of a typical row, about the level of a typical row."""
    level = median_present(mean_present(flux, 1))
    return median_present(mean_present((flux - level) ** 2, 1))


def _mean_from_median(squares: np.ndarray) -> np.ndarray:
    """Return each row's mean, if the ``squares`` are those of normal deviates."""
    return quantiles_present(squares, [0.5])[0] * MAD_TO_SIGMA**2


def _roughness(flux: np.ndarray, missing: np.ndarray, average: _Average) -> np.ndarray:
    """Return the variance that each row's second differences imply, and how many there are.

    Scintles that are resolved along the row all but cancel in them.
    """
    length = flux.shape[1]
    places = np.arange(1, length - 1)[evenly_spread(length - 2, 1 + length // _PLACES)]

    def measure(rows: slice) -> np.ndarray:
        """Return the mean square and the count of some rows' second differences."""
        before, own, after = (
            np.where(missing[rows, places + shift], np.nan, flux[rows, places + shift])
            for shift in (-1, 0, 1)
        )
        squares = (before - 2 * own + after).astype(float) ** 2 / 6
        return np.array([average(squares), np.isfinite(squares).sum(axis=1)])

    return np.hstack(map_blocks(measure, len(flux), _BLOCK_LINES))
