"""Judge and measure one thin ridge along its course, where it is clear of the others.

Everything here is in pixels of a `Plane`, and arrays are [arm, row] unless they say otherwise.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from thetatheta.curvature.crest.plane import LEVEL_STEP, speckle_variances
from thetatheta.curvature.parabolas import Plane

# A Hann taper separates lines that are this many pixels apart.
CLEAR = 2.0
# As shares of the threshold: what the weaker arm must reach, and the step down to the higher side.
_WEAKER_ARM = 0.4
_HIGHER_SIDE = 0.5
# Along a ridge, the speckle is independent over stretches of this many pixels.
_STRETCH = 3.0
# With fewer stretches than this, their scatter is not known, and one arclet can pass for a ridge.
_FEWEST_STRETCHES = 12
_NEWTON_STEPS = 3
# In pixels: the half-step of the differences across a ridge.
_STEP = 0.75
# In pixels: how far the neighbours and the haze between them can draw a crest.
_CREST_BIAS = 0.05
# In pixels: the width of Cauchy's distribution, which is taken for the apexes beforehand.
_USUAL_APEX = 0.5
# One pixel beside its crest, a line that is not resolved has a quarter of its power under a Hann
# taper. Speckle takes that up to a third.
_THIN_SHOULDER = 0.25
_HIGHEST_THIN_SHOULDER = 1 / 3
# Arclets and the edges of 2-D screens make faint ridges that are wider. So a wider ridge needs
# this many times the threshold.
PROOF_AMONG_ARCLETS = 2.0
_ARM_SIGN = np.array([[-1.0], [1.0]])


@dataclass(frozen=True)
class ThinRidge:
    """The parabola (f_D − ``apex``)² = ``coefficient``² τ + ``apex``², lit in some ``rows``.

    ``noise`` and ``bias`` are the random and the systematic error of the coefficient's logarithm.
    """

    coefficient: float
    apex: float
    rows: range
    significance: float
    noise: float = np.nan
    bias: float = np.nan
    asymmetry: float = np.nan

    @property
    def error(self) -> float:
        return float(np.hypot(self.noise, self.bias))

    def columns(self, plane: Plane) -> np.ndarray:
        """Return the ridge's |f_D| as [arm, row]."""
        middle = np.sqrt(self.coefficient**2 * plane.delay + self.apex**2)
        return middle + np.array([[-self.apex], [self.apex]])

    def spread(self, plane: Plane) -> np.ndarray:
        """Return how many columns one pixel across the ridge takes, in each row."""
        slope = self.coefficient**2 / (2 * self.columns(plane).mean(axis=0))
        return np.hypot(1, slope * plane.thickness)


@dataclass(frozen=True, eq=False)
class Course:
    """A ``ridge`` on a ``plane``, among some ``others``."""

    plane: Plane
    ridge: ThinRidge
    others: list[ThinRidge]

    def stands_out(self, correlation: float, threshold: float) -> bool:
        """Return whether the ridge is brighter than both its sides, and on both arms.

        ``correlation`` is how many times the variance of independent pixels a sum of them has.
        """
        stretches = np.count_nonzero(self._by_stretch(self._weight), axis=1)
        if stretches.min() == 0 or stretches.sum() < _FEWEST_STRETCHES:
            return False
        crest = self._level(0)
        # A side lies no further off than the valley before the next ridge.
        sides = [self._level(np.clip(gap / 2, -CLEAR, CLEAR)) for gap in self._gaps]
        contrast, table = crest - np.mean(sides, axis=0), speckle_variances()
        entry = ((crest - contrast / 2) / LEVEL_STEP).astype(int).clip(0, table.size - 1)
        variance = correlation * np.sum(self._weight * table[entry], axis=1)
        of_arms = np.sum(self._weight * contrast, axis=1)
        higher_side = min(np.sum(self._weight * (crest - side)) for side in sides)
        # Arclets cross a parabola in patches, which scatter more than speckle does.
        uneven = self._weight * (contrast - of_arms.sum() / self._weight.sum())
        # A crest less the mean of two sides has 1.5 times a pixel's variance, and less one side 2.
        whole_variance = max(1.5 * variance.sum(), np.sum(self._by_stretch(uneven) ** 2))
        needed = threshold
        if not self._shoulder <= _HIGHEST_THIN_SHOULDER:
            needed *= PROOF_AMONG_ARCLETS
        return bool(
            of_arms.sum() / np.sqrt(whole_variance) >= needed
            and np.min(of_arms / np.sqrt(1.5 * variance)) >= _WEAKER_ARM * threshold
            and higher_side / np.sqrt(2 * variance.sum()) >= _HIGHER_SIDE * threshold
        )

    def on_crest(self) -> "Course":
        """Return the course with the ridge moved to its crest, by Newton's method."""
        course = self
        for _ in range(_NEWTON_STEPS):
            if not course._has_crest:
                break
            step = course._corrections.sum(axis=(1, 2))
            # Further off than a pixel, the level's slope and bend say nothing of the crest.
            pixels = np.abs(np.tensordot(step, course._moves, 1) / course._spread)
            stretch, shift = step / max(pixels[course._weight > 0].max(), 1)
            ridge = course.ridge
            ridge = replace(
                ridge, coefficient=ridge.coefficient * np.exp(stretch), apex=ridge.apex + shift
            )
            course = replace(course, ridge=ridge)
        return course

    def mismatch_of_arms(self) -> float:
        """Return, as a χ², how unlikely it is that the two arms belong to one arc.

        A moved apex shifts the arms by the same amount at every delay. Arms of two curvatures
        part more and more instead.
        """
        if not self._has_crest:
            return np.inf
        middle = np.broadcast_to(self._columns.mean(axis=0), self._weight.shape)
        parting = _ARM_SIGN * (middle - np.average(middle, weights=self._weight))
        pulls = self._by_stretch(parting * self._slope)
        apex = self.ridge.apex / _USUAL_APEX
        return float(pulls.sum() ** 2 / (np.sum(pulls**2) + 1e-30) + 2 * np.log1p(apex**2))

    def measured(self) -> ThinRidge:
        """Return the ridge with its asymmetry, and the error that its stretches' scatter gives."""
        if not self._has_crest:
            return replace(self.ridge, noise=np.inf)
        scatter = np.linalg.norm(self._by_stretch(self._corrections[0]))
        pixel = np.sum(self._weight * self._spread) / np.sum(self._weight * self._columns)
        power = np.sum(self._weight * np.expm1(self._level(0)), axis=1)
        left, right = power / np.maximum(self._weight.sum(axis=1), 1)
        # Two equal lines at ±x pixels raise the shoulder by about x², and either may be the arc.
        width = np.sqrt(np.clip(self._shoulder - _THIN_SHOULDER, 0, 1))
        bias = _CREST_BIAS if self._shoulder <= _HIGHEST_THIN_SHOULDER else width
        asymmetry = float((right - left) / (right + left))
        return replace(self.ridge, noise=float(scatter), bias=bias * pixel, asymmetry=asymmetry)

    @cached_property
    def _columns(self) -> np.ndarray:
        return self.ridge.columns(self.plane)

    @cached_property
    def _spread(self) -> np.ndarray:
        return self.ridge.spread(self.plane)

    @cached_property
    def _gaps(self) -> tuple[np.ndarray, np.ndarray]:
        """How far off the next ridge lies inwards, which is negative, and outwards."""
        theirs = [other.columns(self.plane) for other in self.others]
        apart = (np.reshape(theirs, (-1, *self._columns.shape)) - self._columns) / self._spread
        return (
            apart.max(axis=0, where=apart < 0, initial=-np.inf),
            apart.min(axis=0, where=apart >= 0, initial=np.inf),
        )

    @cached_property
    def _weight(self) -> np.ndarray:
        """The pixels in each row where the ridge is lit, within the plane and clear, or else 0."""
        reach, (inwards, outwards) = CLEAR * self._spread, self._gaps
        counts = self._columns > self.plane.first_column + reach
        counts &= self._columns < self.plane.last_column - reach
        counts &= (inwards < -CLEAR) & (outwards > CLEAR)
        counts[:, : self.ridge.rows.start] = counts[:, self.ridge.rows.stop :] = False
        return counts * self.plane.thickness * self.plane.arm_weights

    def _level(self, across: np.ndarray | float) -> np.ndarray:
        """Interpolate the plane at so many pixels outwards of the ridge."""
        column = np.clip(self._columns + across * self._spread, 0, self.plane.last_column - 1)
        arm, row = np.indices(column.shape, sparse=True)
        below, above = (self.plane.level[arm, row, column.astype(int) + step] for step in (0, 1))
        return below + column % 1 * (above - below)

    @cached_property
    def _shoulder(self) -> float:
        """The power one pixel beside the crest over that on it, both above that two pixels off."""
        power = np.expm1([self._level(across) for across in range(-2, 3)])
        profile = np.sum(self._weight * power / (power.sum(axis=0) + 1e-30), axis=(1, 2))
        crest, beside, ground = profile[2], profile[[1, 3]].mean(), profile[[0, 4]].mean()
        return float((beside - ground) / (crest - ground)) if crest > ground else np.inf

    @cached_property
    def _slope(self) -> np.ndarray:
        """The weighted rise of the level for each column outwards."""
        return (
            self._weight * (self._level(_STEP) - self._level(-_STEP)) / (2 * _STEP * self._spread)
        )

    @cached_property
    def _moves(self) -> np.ndarray:
        """How the columns move with ln of the coefficient and with the apex, as [2, arm, row]."""
        middle, apex = self._columns.mean(axis=0), self.ridge.apex
        return np.stack(np.broadcast_arrays(middle - apex**2 / middle, _ARM_SIGN + apex / middle))

    @cached_property
    def _sharpness(self) -> np.ndarray:
        """Minus the second derivatives of the level along the ridge, by those two parameters."""
        bend = 2 * self._level(0) - self._level(-2 * _STEP) - self._level(2 * _STEP)
        bend *= self._weight / (2 * _STEP * self._spread) ** 2
        return np.einsum("iar,jar,ar->ij", self._moves, self._moves, bend)

    @property
    def _has_crest(self) -> bool:
        return bool(self._weight.any(axis=1).all() and np.linalg.eigvalsh(self._sharpness)[0] > 0)

    @cached_property
    def _corrections(self) -> np.ndarray:
        """What each row adds to Newton's step in the two parameters, as [2, arm, row]."""
        return np.tensordot(np.linalg.inv(self._sharpness), self._moves * self._slope, 1)

    def _by_stretch(self, values: np.ndarray) -> np.ndarray:
        """Sum ``values`` over independent stretches of each arm."""
        length = np.cumsum(np.hypot(self.plane.thickness, np.gradient(self._columns.mean(axis=0))))
        return np.array([np.bincount((length / _STRETCH).astype(int), arm) for arm in values])
