"""The secondary spectrum as the arc search sees it: compressed power, in pixel units."""

from functools import cache

import numpy as np

from thetatheta.core.pixels import ALL_PIXELS, Pixels
from thetatheta.core.secondary import SecondarySpectrum
from thetatheta.core.threads import map_blocks
from thetatheta.curvature.parabolas import Plane

# Pulse-to-pulse variation and the taper's leakage fill the first rows.
FIRST_ROW = 2
LEVEL_STEP = 0.02
# Rows are averaged until they are this thick in ln τ, which bounds the cost at any size.
_ROW_THICKNESS = 0.005


def compressed_plane(spec: SecondarySpectrum, pixels: Pixels = ALL_PIXELS) -> Plane:
    """Return a spectrum as ln(1 + P / median P), in rows that thicken with the delay.

    That level, Y, is linear in faint power, and yet no bright pixel dominates a sum of it.
    """
    columns, rows = spec.quadrant
    centre = spec.arms(slice(0, 4)).max()
    # Noise-free data have no floor but rounding, whose patterns must not count.
    floor = max(spec.median_modulus(), 1e-6 * centre, np.finfo(np.float32).tiny)
    grid = spec.grid
    stop = int(min(rows, pixels.delay_max / grid.delay_step + 1))
    edges = [max(FIRST_ROW, int(np.ceil(pixels.delay_min / grid.delay_step)))]
    while edges[-1] < stop:
        edges.append(min(stop, edges[-1] + max(1, int(edges[-1] * _ROW_THICKNESS))))
    starts, thickness = np.array(edges[:-1], int), np.diff(edges)

    def compress(part: slice) -> np.ndarray:
        levels = np.log1p((spec.arms(part)[..., :stop] / floor) ** 2)
        return np.add.reduceat(levels, starts, axis=2, dtype=float) / thickness

    level = np.concatenate(map_blocks(compress, columns, 2**21 // rows), axis=1)
    first_column = max(1, int(np.ceil(pixels.doppler_min / grid.doppler_step)))
    delay = starts + (thickness - 1) / 2
    return Plane(level.transpose(0, 2, 1).copy(), delay, thickness, pixels.arms, first_column)


@cache
def speckle_variances() -> np.ndarray:
    """Tabulate the variance of one pixel's Y against its mean, in steps of `LEVEL_STEP`."""
    draws = -np.log((np.arange(1000) + 0.5) / 1000)
    # P is exponential, and its faintest mean is that of the noise, whose median is 1.
    levels = np.log1p(np.outer(np.geomspace(1, 1e5, 30) / np.log(2), draws))
    means = np.arange(LEVEL_STEP / 2, 10, LEVEL_STEP)
    return np.interp(means, levels.mean(axis=1), levels.var(axis=1))
