"""Tell the zeros with which other tools mark zapped samples from a flux that is measured as 0."""

from dataclasses import replace

import numpy as np

from thetatheta.core.dynamic import DynamicSpectrum

# A measured 0 may be up to so many times as common as the value next to it.
_MOST_EXCESS = 10


def without_zapped(dyn: DynamicSpectrum) -> DynamicSpectrum:
    """Return the spectrum with NaN for the zeros that were not measured. It is not modified."""
    is_zero = dyn.flux == 0
    if not is_zero.any():
        return dyn
    is_blank = is_zero | np.isnan(dyn.flux)
    in_blank_line = is_blank.all(axis=1)[:, None] | is_blank.all(axis=0)
    scattered, notes = np.count_nonzero(is_zero & ~in_blank_line), dyn.notes
    if scattered and scattered > _MOST_EXCESS * _count_of_least(dyn.flux, is_blank):
        notes = (*notes, "took exact zeros for zapped samples")
    else:
        is_zero &= in_blank_line
    return replace(dyn, flux=np.where(is_zero, np.nan, dyn.flux), notes=notes)


def _count_of_least(flux: np.ndarray, is_blank: np.ndarray) -> int:
    """Return how often the value nearest to 0 comes. In a continuous flux that is once."""
    sizes = np.abs(flux)
    return int(np.count_nonzero(sizes == sizes.min(where=~is_blank, initial=np.inf)))
