"""Locate the crest of a ridge that the search found, and say how far the true arc may be."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from thetatheta.curvature.plane import Plane

# The crest need not be the arc. The allowances for that are calibrated by benchmarks/accuracy.py.
# For a ridge that arclets have thickened, in its widths: for the thickness, and per unit of Y by
# which the inside differs from the outside beyond chance.
_THICKNESS_ERROR = 0.3
_FILL_ERROR, _LEVEL = 0.45, 0.1
# For a thin ridge, in pixels, per unit of excess over what a 1-D screen's ridge shows.
_LOPSIDED_ERROR, _LOPSIDED = 2.5, 0.17
_BREADTH_ERROR, _BREADTH = 6.0, 0.14
# A second arc nearby fills this one by up to half a unit of Y, and hardly moves its crest.
_THIN_FILL_ERROR, _THIN_FILL = 0.7, 0.5
# However lopsided the ridge, the arc is typically this many pixels from its crest.
_EDGE_OFFSET = 0.5
# Only a ridge this high in Y has a breadth that noise and speckle do not set.
_BRIGHT = 2.4
# The pixel grid's pattern adds to the scatter between stretches, but cancels in their sum.
_RANDOM_SHARE = 0.8
# Thinner ridges than this, in pixels, are all measured with one thin filter, because a wide one
# is drawn further towards the power inside the arc.
UNRESOLVED_WIDTH = 2.0
_THIN_FILTER = 1.2
# A still thinner filter is noisier, but how far it moves the crest outwards shows that pull.
_THINNEST_FILTER, _PULL_ERROR = 0.75, 1.9


@dataclass(frozen=True)
class Crest:
    """The parabola |f_D| = c √τ along a ridge, in pixel units. ``error`` is that of ln c."""

    coefficient: float
    error: float
    is_thick: bool
    # By how much Y inside the arc exceeds Y outside it.
    fill: float = 0.0


@dataclass(frozen=True, eq=False)
class _Summit:
    """Where a climb ended: the parabola's column and weight in each row, and its random error."""

    coefficient: float
    column: np.ndarray
    weight: np.ndarray
    # One pixel, as a step in ln c.
    pixel: float
    scatter: float
    fill: float


def locate_crest(plane: Plane, coefficient: float, half_width: float, rows: slice) -> Crest:
    """Climb from a trial parabola to the crest, with a filter matched to the ridge's width."""
    is_thick = half_width > UNRESOLVED_WIDTH
    top = _climb(plane, coefficient, half_width if is_thick else _THIN_FILTER, rows)
    if top is None:
        return Crest(coefficient, np.inf, is_thick)
    if is_thick:
        scatter = top.scatter
        offset = half_width * np.hypot(
            _FILL_ERROR * max(top.fill - _LEVEL, (-top.fill - _LEVEL) / 2, 0),
            _THICKNESS_ERROR * np.sqrt(1 - (UNRESOLVED_WIDTH / half_width) ** 2),
        )
    else:
        scatter = _RANDOM_SHARE * top.scatter
        sharper = _climb(plane, top.coefficient, _THINNEST_FILTER, rows) or top
        pull = np.log(sharper.coefficient / top.coefficient) / top.pixel
        # These are two signs of one offset, so they do not add.
        offset = max(_PULL_ERROR * pull, _shape_error(plane.level[:, rows], top.column, top.weight))
        offset = np.hypot(
            min(offset, _EDGE_OFFSET), _THIN_FILL_ERROR * max(top.fill - _THIN_FILL, 0)
        )
    return Crest(top.coefficient, float(np.hypot(scatter, offset * top.pixel)), is_thick, top.fill)


def _climb(plane: Plane, coefficient: float, width: float, rows: slice) -> _Summit | None:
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
        usable = thickness * (column > 2.5 * width) * (column < plane.last_column - width)
        weight = usable * _brightness(_sample(ridge, column), usable, stretch)
        if not weight.any():
            return None
        pixel = 1 / np.sqrt(np.sum(weight * column**2) / weight.sum())
        scales = np.exp(np.linspace(-1.5, 1.5, 21) * width * pixel)
        heights = [np.sum(weight * _sample(ridge, column * scale)) for scale in scales]
        coefficient *= scales[0] * (scales[1] / scales[0]) ** _peak_index(np.array(heights))

    column = coefficient * root_delay
    inner, outer = (
        np.average(_sample(smooth, column + side * 2.5 * width), weights=weight) for side in (-1, 1)
    )
    scatter = _speckle_error(ridge, column, weight, stretch, width * pixel / 2)
    return _Summit(coefficient, column, weight, pixel, scatter, float(inner - outer))


def _shape_error(level: np.ndarray, column: np.ndarray, weight: np.ndarray) -> float:
    """Return how many pixels the arc may lie from the crest of a lopsided or broadened ridge.

    Behind a 2-D screen the arc is the outer edge of the power, and the crest lies inside it.
    """

    def flanks(offset: float) -> np.ndarray:
        sides = [_sample(level, column + side * offset) for side in (-1, 1)]
        return np.array([np.average(side, weights=weight) for side in sides])

    top, base = flanks(0)[0], flanks(3)
    height = max(top - base.mean(), 0.2)
    lopsided = abs(np.subtract(*flanks(1.5))) / height
    # In power, because in Y every bright ridge is broad.
    floor = np.exp(base).mean()
    breadth = (np.exp(flanks(1)).mean() - floor) / max(np.exp(top) - floor, 0.3)
    return np.hypot(
        _LOPSIDED_ERROR * max(lopsided - _LOPSIDED, 0),
        _BREADTH_ERROR * max(breadth - _BREADTH, 0) * np.clip(height - _BRIGHT, 0, 1),
    )


def _brightness(height: np.ndarray, usable: np.ndarray, stretch: np.ndarray) -> np.ndarray:
    """Return the ridge's height along each arm, smoothed so that it does not follow speckle."""
    sums = gaussian_filter1d(_per_stretch(height * usable, stretch), 1.5)
    counts = gaussian_filter1d(np.bincount(stretch, usable), 1.5)
    return np.maximum(sums / np.maximum(counts, 1e-9), 0)[:, stretch]


def _speckle_error(
    ridge: np.ndarray, column: np.ndarray, weight: np.ndarray, stretch: np.ndarray, span: float
) -> float:
    """The sandwich estimate: the scatter of the stretches' pulls, over the peak's sharpness."""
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
