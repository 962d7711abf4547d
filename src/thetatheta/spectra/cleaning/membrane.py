"""Fill gaps with the smoothest surface that meets their edges."""

import numpy as np

from thetatheta.core.compiled import kernel
from thetatheta.spectra.missing import mean_present, thinned

_SWEEPS = 6
# Enough to tell which axis is the smoother.
_SAMPLES = 2**16


def fill_smoothly(flux: np.ndarray) -> None:
    """Replace NaN in a C-ordered ``flux``, in place, by multigrid on Laplace's equation."""
    if not np.isnan(flux).any():
        return
    if min(flux.shape) <= 2:
        flux[np.isnan(flux)] = mean_present(flux)
        return
    time_share = _time_share(flux)
    coarse = _halved(flux)
    fill_smoothly(coarse)
    _relax(flux, np.isnan(flux), coarse, time_share)


@kernel()
def _relax(flux: np.ndarray, is_gap: np.ndarray, coarse: np.ndarray, time_share: float) -> None:
    """Start the gaps from the ``coarse`` fill, and move each towards the mean of its neighbours."""
    height, width = flux.shape
    for row in range(height):
        # The coarse row that this one belongs to, counted from the first row and from the last.
        one, other = row // 2, (row + height % 2) // 2
        for column in range(width):
            if is_gap[row, column]:
                flux[row, column] = (coarse[one, column // 2] + coarse[other, column // 2]) / 2
    # Undamped, the sweeps would keep a chequered pattern for ever.
    keep = np.float32(0.2)
    in_time, in_band = np.float32(0.4 * time_share), np.float32(0.4 * (1 - time_share))
    for _ in range(_SWEEPS):
        own = _with_ends(flux[0])
        for row in range(height):
            # These are the rows as they were before this sweep.
            before, own = own, _with_ends(flux[row])
            after, out, gaps = flux[min(row + 1, height - 1)].copy(), flux[row], is_gap[row]
            for i in range(width):
                around = in_time * (before[i + 1] + after[i]) + in_band * (own[i] + own[i + 2])
                out[i] = keep * own[i + 1] + around if gaps[i] else own[i + 1]


@kernel()
def _with_ends(row: np.ndarray) -> np.ndarray:
    """Return a copy of the row with its first and last values repeated."""
    longer = np.empty(row.size + 2, row.dtype)
    for i in range(row.size):
        longer[i + 1] = row[i]
    longer[0], longer[-1] = row[0], row[-1]
    return longer


def _time_share(flux: np.ndarray) -> float:
    """Return the weight of neighbours in time: the axis that changes less counts for more."""
    along_time = mean_present(np.diff(thinned(flux.T, _SAMPLES), axis=1) ** 2)
    along_frequency = mean_present(np.diff(thinned(flux, _SAMPLES), axis=1) ** 2)
    total = along_time + along_frequency
    return float(np.clip(along_frequency / total, 0.1, 0.9)) if total > 0 else 0.5


def _halved(flux: np.ndarray) -> np.ndarray:
    """Return the mean of what is present in each block of 2 × 2 samples, or NaN if nothing is."""
    missing = np.isnan(flux)
    with np.errstate(invalid="ignore"):
        return _block_sums(np.where(missing, 0, flux)) / _block_sums((~missing).view(np.uint8))


def _block_sums(values: np.ndarray) -> np.ndarray:
    """Return the sums of blocks of 2 × 2 samples, which are the same from either end of time."""
    first, second = values[::2], values[1::2]
    if len(first) == len(second):
        rows = first + second
    else:
        # Every second row lies between two blocks, and counts half for each.
        rows = 2 * first
        rows[:-1] += second
        rows[1:] += second
    sums = rows[:, ::2].copy()
    sums[:, : rows.shape[1] // 2] += rows[:, 1::2]
    return sums
