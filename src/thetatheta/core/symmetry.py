"""Ways to thin out and to cut up an axis that treat its two ends alike.

Time has no arrow in scintillation, so an observation that is played backwards must give the same
curvature. Counting from the first sample, as in ``flux[::4]``, would break that.
"""

import numpy as np


def evenly_spread(size: int, stride: int) -> slice:
    """Return about every ``stride``-th of so many places, the same ones from either end."""
    # Only an odd stride can always be centred.
    stride = max(1, min(stride, size - 1)) | 1
    spare = (size - 1) % stride
    if spare % 2:
        spare += stride
    if spare >= size:
        return slice(0, size, size - 1)
    return slice(spare // 2, size, stride)


def even_parts(size: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the starts and the stops of ``count`` nearly equal parts of so many places.

    A place that lies exactly on a border belongs to both its parts.
    """
    starts = (2 * size * np.arange(count) + count - 1) // (2 * count)
    return starts, size - starts[::-1]
