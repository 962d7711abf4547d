"""Locate the crest of a ridge that the search found."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from thetatheta.curvature.parabolas import Plane

# Thinner ridges than this, in pixels, are all measured with one thin filter, because a wide one
# is drawn further towards the power inside the arc.
UNRESOLVED_WIDTH = 2.0
_THIN_FILTER = 1.2


@dataclass(frozen=True)
class Crest:
    """The parabola |f_D| = c √τ along a ridge, in pixel units. ``error`` is that of ln c."""

    coefficient: float
    error: float
    is_thick: bool
    # By how much Y inside the arc exceeds Y outside it.
    fill: float = 0.0


def locate_crest(plane: Plane, coefficient: float, half_width: float, rows: slice) -> Crest:
    """Move from a trial parabola to the crest, with a filter matched to the ridge's width."""
    is_thick = half_width > UNRESOLVED_WIDTH
    width = half_width if is_thick else _THIN_FILTER
    root_delay, thickness = np.sqrt(plane.delay[rows]), plane.thickness[rows]
    level = plane.level[:, rows].copy()
    level[..., 0] = level[..., 1]
    smooth = gaussian_filter1d(level, width, axis=2, mode="mirror")
    # Minus the second derivative peaks on a crest, whatever the slope beneath it.
    ridge = -np.diff(np.pad(smooth, [(0, 0), (0, 0), (1, 1)], mode="reflect"), 2, axis=2)

    for _ in range(2):
        column = coefficient * root_delay
        # Stretches of the arc this long hold independent speckle.
        stretch = ((column - column[0]) / (2 * width)).astype(int)
        is_inside = (column > plane.first_column - 1 + 2.5 * width) & (
            column < plane.last_column - width
        )
        usable = thickness * is_inside
        weight = plane.arm_weights * usable * _brightness(_sample(ridge, column), usable, stretch)
        if not weight.any():
            return Crest(coefficient, np.inf, is_thick)
        pixel = 1 / np.sqrt(np.sum(weight * column**2) / weight.sum())
        scales = np.exp(np.linspace(-1.5, 1.5, 21) * width * pixel)
        heights = [np.sum(weight * _sample(ridge, column * scale)) for scale in scales]
        coefficient *= scales[0] * (scales[1] / scales[0]) ** _peak_index(np.array(heights))

    column = coefficient * root_delay
    inner, outer = (
        np.average(_sample(smooth, column + side * 2.5 * width), weights=weight) for side in (-1, 1)
    )
    scatter = _speckle_error(ridge, column, weight, stretch, width * pixel / 2)
    return Crest(coefficient, scatter, is_thick, float(inner - outer))


def _brightness(height: np.ndarray, usable: np.ndarray, stretch: np.ndarray) -> np.ndarray:
    """Return the ridge's height along each arm, smoothed so that it does not follow speckle."""
    sums = gaussian_filter1d(_per_stretch(height * usable, stretch), 1.5)
    counts = gaussian_filter1d(np.bincount(stretch, usable), 1.5)
    return np.maximum(sums / np.maximum(counts, 1e-9), 0)[:, stretch]


def _speckle_error(
    ridge: np.ndarray, column: np.ndarray, weight: np.ndarray, stretch: np.ndarray, span: float
) -> float:
    """Return the scatter of the stretches' pulls, over the peak's sharpness."""
    below, at, above = (weight * _sample(ridge, column * np.exp(s)) for s in (-span, 0, span))
    pulls = _per_stretch((above - below) / (2 * span), stretch)
    sharpness = np.sum(2 * at - above - below) / span**2
    shares = _per_stretch(weight * column**2, stretch)
    count = shares.sum() ** 2 / np.sum(shares**2)
    spread = np.sqrt(np.sum(pulls**2) * count / max(count - 1, 0.5))
    return float(spread / sharpness) if sharpness > 0 else np.inf


def _per_stretch(values: np.ndarray, stretch: np.ndarray) -> np.ndarray:
    return np.array([np.bincount(stretch, arm) for arm in values])


def _peak_index(heights: np.ndarray) -> float:
    """Return the fractional index of the top of a parabola through the highest three."""
    best = int(heights.argmax())
    if best in (0, heights.size - 1):
        return best
    before, at, after = heights[best - 1 : best + 2]
    return best + (after - before) / (2 * (2 * at - before - after))


def _sample(image: np.ndarray, column: np.ndarray) -> np.ndarray:
    """Interpolate ``image[arm, row]`` at one column per row, by Catmull-Rom cubics."""
    last = image.shape[2] - 1
    whole, x = np.divmod(np.clip(column, 0, last), 1)
    index = np.minimum(np.abs(whole.astype(int) + np.arange(-1, 3)[:, None]), last)
    a, b, c, d = np.moveaxis(image[:, np.arange(column.size), index], 1, 0)
    return b + x / 2 * (c - a + x * (2 * a - 5 * b + 4 * c - d + x * (3 * (b - c) + d - a)))
