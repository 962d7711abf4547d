"""Find interference. Bright scintles are outliers too, so every test is against neighbours."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from thetatheta.core.threads import blocks, map_blocks
from thetatheta.spectra.missing import MAD_TO_SIGMA, mean_present, quantiles_present, thinned

_BLOCK_SAMPLES = 2**21
_NEIGHBOUR_ROWS = 15
_PATCH_RADIUS = 4
# Smooth data have almost no scatter, so an outlier must also differ by this in the logarithm.
_MIN_LOG_EXCESS = 0.7


def flag_interference(flux: np.ndarray, sigma: float) -> None:
    """Set bad samples, channels and subintegrations of ``flux[time, frequency]`` to NaN."""
    _flag_spikes(flux, sigma)
    flux[:, _bad_rows(flux.T, sigma)] = np.nan
    flux[_bad_rows(flux, sigma)] = np.nan


def _bad_rows(flux: np.ndarray, sigma: float) -> np.ndarray:
    """Rows much rougher or brighter than those nearby, unless by a common factor: that is gain."""

    def measure(rows: slice) -> np.ndarray:
        part = flux[rows]
        return np.array([mean_present(np.abs(np.diff(part)), 1), mean_present(np.abs(part), 1)])

    measures = np.hstack(map_blocks(measure, len(flux), _BLOCK_SAMPLES // flux.shape[1]))
    roughness, level = np.log(np.where(measures > 0, measures, np.nan))
    bad = _stands_out(roughness, sigma) | _stands_out(level, sigma)
    bad &= _stands_out(roughness - level, sigma / 2) | _stands_out(level - roughness, sigma / 2)
    # A stuck channel or subintegration has no noise at all.
    stuck = measures[0] == 0
    return bad | stuck if stuck.mean() < 0.5 else bad


def _stands_out(values: np.ndarray, sigma: float) -> np.ndarray:
    padded = np.pad(values, _NEIGHBOUR_ROWS, mode="symmetric")
    excess = (
        values - quantiles_present(sliding_window_view(padded, 2 * _NEIGHBOUR_ROWS + 1), [0.5])[0]
    )
    scatter = MAD_TO_SIGMA * quantiles_present(np.abs(excess)[None], [0.5]).item()
    return excess > max(sigma * scatter, _MIN_LOG_EXCESS)


def _flag_spikes(flux: np.ndarray, sigma: float) -> None:
    """Flag samples that stand out from the patch around them."""
    sample = thinned(flux)
    low, level, high = quantiles_present(sample.reshape(1, -1), [0.16, 0.5, 0.84])[:, 0]
    spread = min(high - level, level - low)
    kinks = np.abs(_kinks(sample)).reshape(1, -1)
    noise = MAD_TO_SIGMA * quantiles_present(kinks, [0.5]).item()
    if not (spread > 0 and noise > 0):
        return

    # A patch's quantiles are costly, so two cheap tests pick the samples worth it.
    def suspects(rows: slice) -> np.ndarray:
        found = np.abs(flux[rows] - level) > sigma * spread
        found[:, 1:-1] |= np.abs(_kinks(flux[rows])) > sigma * noise
        return np.flatnonzero(found) + rows.start * flux.shape[1]

    found = np.concatenate(map_blocks(suspects, len(flux), _BLOCK_SAMPLES // flux.shape[1]))
    rows, columns = np.divmod(found, flux.shape[1])
    offsets = np.mgrid[-_PATCH_RADIUS : _PATCH_RADIUS + 1, -_PATCH_RADIUS : _PATCH_RADIUS + 1]
    row_offsets, column_offsets = offsets.reshape(2, -1)
    spikes = np.zeros(rows.size, bool)
    for part in blocks(rows.size, 2**14):
        patches = flux[
            _reflected(rows[part, None] + row_offsets, flux.shape[0]),
            _reflected(columns[part, None] + column_offsets, flux.shape[1]),
        ]
        low, middle, high = quantiles_present(patches, [0.16, 0.5, 0.84])
        local_spread = np.maximum(np.maximum(high - middle, middle - low), noise)
        spikes[part] = np.abs(flux[rows[part], columns[part]] - middle) > sigma * local_spread
    flux[rows[spikes], columns[spikes]] = np.nan


def _kinks(flux: np.ndarray) -> np.ndarray:
    return flux[:, 1:-1] - (flux[:, :-2] + flux[:, 2:]) / 2


def _reflected(index: np.ndarray, size: int) -> np.ndarray:
    return size - 1 - np.abs(size - 1 - np.abs(index))
