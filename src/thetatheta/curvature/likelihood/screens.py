"""The components of a model: screens, and scintles that have no arc.

Each is a sum of Gaussians with free positive weights. One Gaussian adds exp(a + b t + c t²) to the
field's correlation Γ at the time lag t, and a component gives a, b and c at every frequency lag ν.

Angles are in Doppler pixels, curvatures in delay pixels per Doppler pixel squared, and lags in
lengths of a segment of the data.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

# Sums of Gaussians this far apart in width follow any power law to a few per cent.
_WIDTH_FACTOR = 1.8
_NARROWEST_WIDTH = 0.35
# Lumps start about a Doppler pixel apart, and spread outwards, where the arc is fainter.
_LUMP_SPACING = 0.9
_LUMP_GROWTH = 0.06
# A lump's rms width over the distance to its neighbour.
_LUMP_OVERLAP = 0.6


class Range(NamedTuple):
    """The values that a parameter may take, and how far one step of the fit may move it."""

    low: float
    high: float
    largest_step: float

    @property
    def is_free(self) -> bool:
        return self.low < self.high


_WIDTH_SCALE_RANGE = Range(-0.6, 0.6, 0.1)


@dataclass(frozen=True, eq=False, kw_only=True)
class Component:
    """A sum of Gaussians. ``ranges`` names the parameters of its shape, which are attributes."""

    weights: np.ndarray
    ranges: Mapping[str, Range]

    def exponents(self, lag: np.ndarray) -> np.ndarray:
        """Return each Gaussian's exponent at these frequency lags: [(a, b, c), lag, Gaussian]."""
        raise NotImplementedError

    @property
    def has_power(self) -> bool:
        return bool(self.weights.any())

    def with_values(self, **values: float) -> Self:
        """Return a copy with other values of some parameters."""
        return replace(self, **values)  # type: ignore[arg-type]

    def with_fixed(self, *names: str) -> Self:
        """Return a copy in which a fit cannot change these parameters."""
        ranges = dict(self.ranges)
        for name in names:
            ranges[name] = ranges[name]._replace(low=getattr(self, name), high=getattr(self, name))
        return replace(self, ranges=ranges)

    def scaled(self, factor: float) -> Self:
        """Return a copy with all weights multiplied by ``factor``."""
        return replace(self, weights=self.weights * factor)


@dataclass(frozen=True, eq=False, kw_only=True)
class Pedestal(Component):
    """Scintles with no arc: nested ellipses, which add to the flux's covariance directly.

    Attributes
    ----------
    widths : array
        Of the ellipses, in Doppler rate.
    log_aspect : float
        ln(extent in delay ÷ extent in Doppler rate).
    drift : float
        The correlation of delay with Doppler rate, which makes scintles drift in frequency.
    log_width_scale : float
        The logarithm of a factor on all widths, so that one ellipse alone can have any size.
    """

    RANGES: ClassVar = {
        "log_aspect": Range(-5, 5, 0.5),
        "drift": Range(-0.995, 0.995, 0.3),
        "log_width_scale": _WIDTH_SCALE_RANGE,
    }

    widths: np.ndarray
    log_aspect: float
    drift: float = 0.0
    log_width_scale: float = 0.0

    def exponents(self, lag: np.ndarray) -> np.ndarray:
        stretched_lag = np.exp(self.log_aspect) * lag[:, None]
        rate = -2 * np.pi**2 * (self.widths * np.exp(self.log_width_scale)) ** 2
        parts = rate * stretched_lag**2, 2 * self.drift * rate * stretched_lag, rate
        return np.array(np.broadcast_arrays(*parts), complex)


@dataclass(frozen=True, eq=False, kw_only=True)
class Screen(Component):
    """A thin screen. Its first weight is that of the unscattered core, which is a point.

    Attributes
    ----------
    log_eta : float
        The logarithm of its curvature.
    inverse_ratio_squared : float
        1/R², for the axial ratio R of the scattered image.
    core : float
        The core's angle, which a phase gradient moves away from 0.
    """

    KIND: ClassVar[str]

    log_eta: float
    inverse_ratio_squared: float
    core: float

    @property
    def eta(self) -> float:
        return float(np.exp(self.log_eta))

    @property
    def brightest(self) -> float:
        """The angle of the image that the others beat against. The arc's apex is at minus this."""
        return float(self.core)

    @property
    def has_power(self) -> bool:
        return bool(self.weights[1:].any())

    @property
    def flux_variance(self) -> float:
        """The variance that it gives the flux."""
        halo = self.weights[1:].sum()
        return float(halo * (halo + 2 * self.weights[0]))


@dataclass(frozen=True, eq=False, kw_only=True)
class SmoothScreen(Screen):
    """A screen whose image is nested ellipses, as turbulence makes on average.

    Attributes
    ----------
    widths : array
        Of the ellipses, in Doppler rate.
    skew : float
        How far each ellipse lies from the core, in its own widths. It makes one arm the brighter.
    log_width_scale : float
        The logarithm of a factor on all widths.
    """

    KIND: ClassVar = "smooth"
    RANGES: ClassVar = {
        "log_eta": Range(-9, 9, 0.3),
        "inverse_ratio_squared": Range(0, 1.5, 0.5),
        "core": Range(-60, 60, 1),
        "skew": Range(-1.5, 1.5, 0.4),
        "log_width_scale": _WIDTH_SCALE_RANGE,
    }

    widths: np.ndarray
    skew: float = 0.0
    log_width_scale: float = 0.0

    def exponents(self, lag: np.ndarray) -> np.ndarray:
        width = np.append(0, self.widths * np.exp(self.log_width_scale))
        mean = self.core + self.skew * width
        return gaussians(self.eta, mean, width**2, self.inverse_ratio_squared * width**2, lag)


@dataclass(frozen=True, eq=False, kw_only=True)
class LumpyScreen(Screen):
    """A screen with a free profile of brightness, which gives arclets or only one arm.

    Attributes
    ----------
    places : array
        The angles of its lumps, which lie side by side.
    thickness : float
        The least variance of a lump across the row of lumps.
    """

    KIND: ClassVar = "lumpy"
    RANGES: ClassVar = {
        "log_eta": Range(-9, 9, 0.2),
        "inverse_ratio_squared": Range(0, 1.5, 0.3),
        "core": Range(-60, 60, 1),
        "thickness": Range(0, 400, 10),
    }

    places: np.ndarray
    thickness: float = 0.0

    @property
    def brightest(self) -> float:
        # Here the core is one image among many, and may be faint.
        angles = np.append(self.core, self.places)
        near = np.abs(angles[:, None] - angles) < 1.5
        chosen = near[np.argmax(near @ self.weights)]
        return float(np.average(angles[chosen], weights=self.weights[chosen] + 1e-30))

    def exponents(self, lag: np.ndarray) -> np.ndarray:
        along = (_LUMP_OVERLAP * np.gradient(self.places)) ** 2
        across = self.thickness + self.inverse_ratio_squared * (self.places - self.core) ** 2 / 2
        mean = np.append(self.core, self.places)
        return gaussians(self.eta, mean, np.append(0, along), np.append(0, across), lag)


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


def nested_widths(reach: float) -> np.ndarray:
    """Return the widths of enough nested Gaussians to fill the plane out to ``reach``."""
    count = max(4, int(np.log(reach / _NARROWEST_WIDTH) / np.log(_WIDTH_FACTOR)) + 1)
    return _NARROWEST_WIDTH * _WIDTH_FACTOR ** np.arange(count)


def lump_places(reach: float) -> np.ndarray:
    """Return the angles of a row of lumps that runs out to ±``reach``."""
    count = int(np.log1p(_LUMP_GROWTH * reach / _LUMP_SPACING) / _LUMP_GROWTH) + 1
    steps = np.arange(-count, count + 1)
    return np.sign(steps) * np.expm1(_LUMP_GROWTH * np.abs(steps)) * _LUMP_SPACING / _LUMP_GROWTH
