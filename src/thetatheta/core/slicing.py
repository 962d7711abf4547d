"""Choose and group the samples of an ascending axis of times or channels."""

from itertools import pairwise
from typing import NamedTuple

import astropy.units as u
import numpy as np

from thetatheta.core.errors import InputError
from thetatheta.core.sampling import nearest_grid

# A limit that has been through another unit can miss a sample's place by this share of itself.
_ROUNDING = 1e-12


def within(axis: u.Quantity, low: float | None, high: float | None, limits: str) -> slice:
    """Return the samples from ``low`` to ``high`` inclusive. An error names them as ``limits``."""
    first = -np.inf if low is None else low - _ROUNDING * abs(low)
    last = np.inf if high is None else high + _ROUNDING * abs(high)
    inside = np.flatnonzero((axis.value >= first) & (axis.value <= last))
    if inside.size < min(axis.size, 2):
        raise InputError(f"{limits} leave nothing of {axis[0].value:g} to {axis[-1]:g}.")
    return slice(int(inside[0]), int(inside[-1]) + 1)


def sub_bands(frequency: u.Quantity, count: int) -> list[slice]:
    """Return the channels of so many sub-bands of equal width."""
    nu = frequency.value
    starts = np.searchsorted(nu, np.linspace(nu[0], nu[-1], count + 1)[:-1]).tolist()
    return [slice(*pair) for pair in pairwise([*starts, nu.size])]


class Groups(NamedTuple):
    """The samples of one axis that are averaged together: each group's first, and its centre."""

    starts: np.ndarray
    centres: u.Quantity


def groups(axis: u.Quantity, factor: int) -> Groups:
    """Group on the axis's grid, and so never across a gap."""
    if factor == 1 or axis.size == 1:
        return Groups(np.arange(axis.size), axis)
    grid = nearest_grid(axis.value)
    numbers, starts = np.unique(grid.slots // factor, return_index=True)
    return Groups(
        starts, (grid.start + grid.step * (numbers * factor + (factor - 1) / 2)) * axis.unit
    )


def group_means(flux: np.ndarray, rows: np.ndarray, channels: np.ndarray) -> np.ndarray:
    """Average what is present, in the groups that start at these ``rows`` and ``channels``."""
    total, count = np.nan_to_num(flux), np.isfinite(flux).astype(np.float32)
    for axis, starts in enumerate([rows, channels]):
        if starts.size < flux.shape[axis]:
            total, count = (np.add.reduceat(values, starts, axis) for values in (total, count))
    with np.errstate(invalid="ignore"):
        return total / count
