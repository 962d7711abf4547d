"""The kinds of screen, each a sum of Gaussians with free positive weights.

Angles are in Doppler pixels, curvatures in delay pixels per Doppler pixel squared, and the lags t
and ν in segment lengths. A Gaussian's share of the field's correlation Γ is exp(a + b t + c t²),
and each kind gives [a, b, c] for its Gaussians at every ν.
"""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

# Sums of Gaussians this far apart in width follow any power law to a few per cent.
_WIDTH_FACTOR = 1.8
_NARROWEST = 0.35
_SLIDE = (-0.6, 0.6, 0.1)
# Lumps start a Doppler pixel apart, and spread outwards, where the arc is fainter.
_LUMP_SPACING, _LUMP_GROWTH, _LUMP_OVERLAP = 0.9, 0.06, 0.6


def gaussians(
    eta: float, mean: np.ndarray, along: np.ndarray, across: np.ndarray, lag: np.ndarray
) -> np.ndarray:
    """Return [(a, b, c), lag, Gaussian], given the variances along and across the velocity."""
    chirp = 2j * np.pi * eta * lag[:, None]
    spread = 1 - 2 * chirp * along
    both, inverse = spread * (1 - 2 * chirp * across), 1 / spread
    logarithm = np.log(both.real**2 + both.imag**2) / 2 + 1j * np.arctan2(both.imag, both.real)
    return np.array(
        [
            chirp * mean**2 * inverse - logarithm / 2,
            2j * np.pi * mean * inverse,
            -2 * np.pi**2 * along * inverse,
        ]
    )


def widths(reach: float) -> np.ndarray:
    count = max(4, int(np.log(reach / _NARROWEST) / np.log(_WIDTH_FACTOR)) + 1)
    return _NARROWEST * _WIDTH_FACTOR ** np.arange(count)


@dataclass(frozen=True, eq=False)
class Term:
    """``limits`` has a row (least, greatest, largest step) for each number in ``shape``."""

    shape: np.ndarray
    weights: np.ndarray
    grid: np.ndarray
    limits: np.ndarray

    def exponents(self, shape: np.ndarray, lag: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def held(self, part: slice = slice(None)) -> Self:
        """Return the term with that part of its shape fixed."""
        limits = self.limits.copy()
        limits[part, :2] = self.shape[part, None]
        return replace(self, limits=limits)

    def scaled(self, factor: float) -> Self:
        return replace(self, weights=self.weights * factor)


class Scintles(Term):
    """Scintles with no arc, drifting or not: nested ellipses, which add to the covariance directly.

    ``shape`` is ln(extent in delay ÷ extent in Doppler rate), the correlation of the two, and
    the logarithm of a factor on all the widths ``grid``, so that one alone can have any size.
    """

    LIMITS: ClassVar = np.array([[-5, 5, 0.5], [-0.995, 0.995, 0.3], _SLIDE])

    def exponents(self, shape: np.ndarray, lag: np.ndarray) -> np.ndarray:
        scaled, rate = (
            np.exp(shape[0]) * lag[:, None],
            -2 * np.pi**2 * (self.grid * np.exp(shape[2])) ** 2,
        )
        return (
            np.array(np.broadcast_arrays(rate * scaled**2, 2 * shape[1] * rate * scaled, rate)) + 0j
        )


class Screen(Term):
    """``shape`` starts with ln η, the square of the inverse axial ratio, and the core's angle.

    The first weight is that of the unscattered core, a point.
    """

    @property
    def eta(self) -> float:
        return float(np.exp(self.shape[0]))

    @property
    def brightest(self) -> float:
        """The angle of the image that the others beat against, which puts the apex at minus it."""
        return float(self.shape[2])

    @property
    def power(self) -> float:
        """The variance that it gives the flux."""
        halo = self.weights[1:].sum()
        return float(halo * (halo + 2 * self.weights[0]))


class Smooth(Screen):
    """Nested Gaussians of the widths ``grid``.

    ``shape`` ends with a shift of each by its width, and the logarithm of a factor on all widths.
    """

    LIMITS: ClassVar = np.array(
        [[-9, 9, 0.3], [0, 1.5, 0.5], [-60, 60, 1], [-1.5, 1.5, 0.4], _SLIDE]
    )

    def exponents(self, shape: np.ndarray, lag: np.ndarray) -> np.ndarray:
        log_eta, roundness, core, skew, slide = shape
        width = np.append(0, self.grid * np.exp(slide))
        return gaussians(np.exp(log_eta), core + skew * width, width**2, roundness * width**2, lag)


class Lumpy(Screen):
    """A free profile of lumps at ``grid``. The last of ``shape`` is their least variance across."""

    LIMITS: ClassVar = np.array([[-9, 9, 0.2], [0, 1.5, 0.3], [-60, 60, 1], [0, 400, 10]])

    @property
    def brightest(self) -> float:
        # Here the core is one image among many, and may be faint.
        angles = np.append(self.shape[2], self.grid)
        near = np.abs(angles[:, None] - angles) < 1.5
        chosen = near[np.argmax(near @ self.weights)]
        return float(np.average(angles[chosen], weights=self.weights[chosen] + 1e-30))

    @staticmethod
    def places(reach: float) -> np.ndarray:
        count = int(np.log1p(_LUMP_GROWTH * reach / _LUMP_SPACING) / _LUMP_GROWTH) + 1
        steps = np.arange(-count, count + 1)
        return (
            np.sign(steps) * np.expm1(_LUMP_GROWTH * np.abs(steps)) * _LUMP_SPACING / _LUMP_GROWTH
        )

    def exponents(self, shape: np.ndarray, lag: np.ndarray) -> np.ndarray:
        log_eta, roundness, core, thickness = shape
        along = (_LUMP_OVERLAP * np.gradient(self.grid)) ** 2
        across = thickness + roundness * (self.grid - core) ** 2 / 2
        return gaussians(
            np.exp(log_eta),
            np.append(core, self.grid),
            np.append(0, along),
            np.append(0, across),
            lag,
        )
