"""Integrate |S| over many rectangles at once, counting each pixel by its covered fraction."""

import numpy as np

from thetatheta.core.secondary import SecondarySpectrum
from thetatheta.core.threads import map_blocks

# A box that ends on a pixel's edge must not touch the next one through rounding.
_GRAZE = 1e-9


def running_sum_at(moduli: np.ndarray, delay: np.ndarray) -> np.ndarray:
    """Return the integral of one Doppler row up to each ``delay``, in pixels from τ = 0.

    One row at a time in float64, this is as fast as a summed-area table, and the bright centre
    costs the other rows no precision.
    """
    running = np.cumsum(moduli, dtype=np.float64)
    place = np.clip(delay + moduli.size // 2 + 0.5, 0, moduli.size)
    pixel = np.minimum(place.astype(np.intp), moduli.size - 1)
    return running[pixel] - (pixel + 1 - place) * moduli[pixel]


def covered_delays(size: int, delay: np.ndarray) -> np.ndarray:
    """Clip limits in pixels from τ = 0 to the edges of an axis of ``size`` pixels."""
    return np.clip(delay, -(size // 2) - 0.5, size - size // 2 - 0.5)


def integrate_boxes(
    spec: SecondarySpectrum, median: float, doppler: np.ndarray, delay: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the integrals of |S| − median, and the areas, of boxes with limits [2, box] in pixels.

    As in the paper, the centre counts as 0, and any other pixel on an axis counts as the median,
    in full however little of it is covered.
    """
    last = spec.doppler.size - 1
    areas = box_areas((last + 1, spec.delay.size), doppler, delay)
    doppler = np.clip(doppler, -last - 0.5, last + 0.5)
    first = np.floor(doppler[0] + 0.5 + _GRAZE).astype(np.intp)
    counts = np.maximum(np.ceil(doppler[1] + 0.5 - _GRAZE).astype(np.intp) - first, 0)
    # One strip for each Doppler row of each box, sorted by the stored row that it reads.
    box = np.repeat(np.arange(counts.size), counts)
    row = np.arange(box.size) - np.repeat(np.cumsum(counts) - counts - first, counts)
    stored = np.abs(row).astype(np.min_scalar_type(last + 1))
    order = np.argsort(stored, kind="stable")
    box, row = box[order], row[order]
    starts = np.concatenate([[0], np.cumsum(np.bincount(stored, minlength=last + 1))])
    sums = np.zeros(box.size)

    def integrate(rows: slice) -> None:
        """Sum the strips that lie in some Doppler rows."""
        for index in range(rows.start, rows.stop):
            strips = slice(starts[index], starts[index + 1])
            which, signed = box[strips], row[strips]
            if which.size == 0:
                continue
            cover = np.minimum(doppler[1, which], signed + 0.5)
            cover -= np.maximum(doppler[0, which], signed - 0.5)
            # |S(−f_D, −τ)| = |S(f_D, τ)|.
            limits = np.where(signed < 0, -delay[::-1, which], delay[:, which])
            low, high = limits = covered_delays(spec.delay.size, limits)
            on_axis = (low < 0.5) & (high > -0.5)
            if index == 0:
                sums[strips] = median * (np.ceil(high + 0.5) - np.floor(low + 0.5) - on_axis)
                continue
            excess = np.abs(spec.values[index]) - median
            excess[excess.size // 2] = 0
            below, above = running_sum_at(excess, limits)
            sums[strips] = cover * (above - below) + median * on_axis

    map_blocks(integrate, last + 1, 16)
    return np.bincount(box, sums, counts.size), areas


def box_areas(shape: tuple[int, ...], doppler: np.ndarray, delay: np.ndarray) -> np.ndarray:
    """Return how many pixels of a spectrum of this ``shape`` each box covers."""
    edges, areas = np.array([-shape[0] + 0.5, -0.5, shape[0] - 0.5]), np.zeros(doppler.shape[1])
    # |S(−f_D, −τ)| = |S(f_D, τ)|, and the delays of an even axis reach further on one side.
    for side, limits in [(edges[:2], -delay[::-1]), (edges[1:], delay)]:
        width = np.ptp(np.clip(doppler, *side), axis=0)
        areas += width * (width > _GRAZE) * np.ptp(covered_delays(shape[1], limits), axis=0)
    return areas
