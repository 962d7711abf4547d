"""Read part of a file, so that one larger than memory can be taken in turn."""

import mmap
from collections.abc import Callable

import astropy.units as u
import numpy as np

from thetatheta.core.threads import blocks

_BYTES_AT_ONCE = 2**26

Place = tuple[slice, slice]
# Takes a file's times and frequencies, in its own order, to the rows and channels that are wanted.
# A reader that can load a part asks this before it loads any flux.
Part = Callable[[u.Quantity, u.Quantity], Place]


def whole(time: u.Quantity, frequency: u.Quantity) -> Place:
    return slice(None), slice(None)


def copied(view: np.ndarray) -> np.ndarray:
    """Copy a view of a mapped file, without keeping the file's pages in this process's memory."""
    if view.ndim == 2 and abs(view.strides[0]) < abs(view.strides[1]):
        return copied(view.T).T
    result = np.empty(view.shape, view.dtype.newbyteorder("="))
    for rows in blocks(len(view), max(1, _BYTES_AT_ONCE // max(abs(view.strides[0]), 1))):
        result[rows] = view[rows]
        release(view)
    return result


def release(view: object) -> None:
    """Let go of the pages of the file that an array maps, if it does. They load again on use."""
    while isinstance(view, np.ndarray):
        view = view.base
    if isinstance(view, mmap.mmap):
        view.madvise(mmap.MADV_DONTNEED)
