"""Fill gaps with the smoothest surface that meets their edges."""

import numpy as np

from thetatheta.core.threads import blocks
from thetatheta.spectra.missing import mean_present, thinned

_SWEEPS = 6
_BLOCK_SAMPLES = 2**20


def fill_smoothly(flux: np.ndarray) -> None:
    """Replace NaN in a C-ordered ``flux``, in place, by multigrid on Laplace's equation."""
    gaps = np.flatnonzero(np.isnan(flux))
    if gaps.size == 0:
        return
    if min(flux.shape) <= 2:
        flux.flat[gaps] = mean_present(flux)
        return
    time_share = _time_share(flux)
    coarse = _halved(flux)
    fill_smoothly(coarse)
    flat, (height, width) = flux.reshape(-1), flux.shape
    parts = [gaps[part] for part in blocks(gaps.size, _BLOCK_SAMPLES)]
    for part in parts:
        flat[part] = coarse[part // width // 2, part % width // 2]
    for _ in range(_SWEEPS):
        for part in parts:
            column = part % width
            earlier = flat[np.where(part >= width, part - width, part)]
            later = flat[np.where(part < (height - 1) * width, part + width, part)]
            sides = flat[part - (column > 0)] + flat[part + (column < width - 1)]
            smoothed = (time_share * (earlier + later) + (1 - time_share) * sides) / 2
            # Undamped, the sweeps would keep a chequered pattern for ever.
            flat[part] += 0.8 * (smoothed - flat[part])


def _time_share(flux: np.ndarray) -> float:
    """Return the weight of neighbours in time: the axis that changes less counts for more."""
    along_time = mean_present(np.diff(thinned(flux.T), axis=1) ** 2)
    along_frequency = mean_present(np.diff(thinned(flux), axis=1) ** 2)
    total = along_time + along_frequency
    return float(np.clip(along_frequency / total, 0.1, 0.9)) if total > 0 else 0.5


def _halved(flux: np.ndarray) -> np.ndarray:
    shape = ((flux.shape[0] + 1) // 2, (flux.shape[1] + 1) // 2)
    total, count = np.zeros(shape, flux.dtype), np.zeros(shape, np.uint8)
    for row, column in np.ndindex(2, 2):
        part = flux[row::2, column::2]
        present, place = ~np.isnan(part), np.s_[: part.shape[0], : part.shape[1]]
        np.add(total[place], part, out=total[place], where=present)
        count[place] += present
    with np.errstate(invalid="ignore"):
        return total / count
