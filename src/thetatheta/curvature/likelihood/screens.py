"""The components of a model: screens, and scintles that have no arc.

Each is a sum of Gaussians with free positive weights. One adds A exp(a + b t + c t²) to the field's
correlation Γ at the time lag t, and a component gives A, a, b and c at every frequency lag ν.

Angles are in Doppler pixels, curvatures in delay pixels per Doppler pixel squared, and lags in
lengths of a segment of the data.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

from thetatheta.core.compiled import inlined, kernel
from thetatheta.curvature.likelihood.ellipse import THINNEST_RATIO, scatter_and_slant

# Sums of Gaussians this far apart in width follow any power law to a few per cent.
_WIDTH_FACTOR = 1.8
_NARROWEST_WIDTH = 0.35
# Lumps start about a Doppler pixel apart, and spread outwards, where the arc is fainter.
_LUMP_SPACING = 0.9
_LUMP_GROWTH = 0.06
# A lump's rms width over the distance to its neighbour.
_LUMP_OVERLAP = 0.6
# The width in ln η of a 1-D screen's ridge, on the few pixels of the periodogram.
_THINNEST_RIDGE = 0.1
# In ln η: how far a fit may go beyond the curvatures that the periodogram can show.
BEYOND_PLANE = 0.5


class Range(NamedTuple):
    """The values that a parameter may take, and how far one step of the fit may move it."""

    low: float
    high: float
    largest_step: float

    @property
    def is_free(self) -> bool:
        return self.low < self.high


class Patches(NamedTuple):
    """Patches on a midline: their ``mean`` x, and their variances ``along`` and ``across`` it."""

    mean: np.ndarray
    along: np.ndarray
    across: np.ndarray


class ImposedShape(NamedTuple):
    """The ``kind`` of screen that the user has asked for, and its ``tilt`` in radians."""

    kind: str = "auto"
    tilt: float | None = None

    @property
    def holds_tilt(self) -> bool:
        """Whether a fit keeps one tilt: it is given, or such a screen cannot show any."""
        return self.tilt is not None or self.kind in ("1d", "isotropic")

    @property
    def tilt_in_fit(self) -> float:
        """The tilt that is then kept. A line looks the same at any, so it gets none."""
        return 0.0 if self.kind == "1d" or self.tilt is None else self.tilt


FREE_SHAPE = ImposedShape()
_WIDTH_SCALE_RANGE = Range(-0.6, 0.6, 0.1)
_SCREEN_RANGES = {
    "log_eta": Range(-9, 9, 0.3),
    "scatter": Range(THINNEST_RATIO**-2, 0.97, 0.2),
    # The model holds the slant's square root, whose slope is infinite at 0.
    "slant": Range(1e-4, 0.999, 0.25),
    "core": Range(-60, 60, 1),
    "core_across": Range(-20, 20, 1),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Component:
    """A sum of Gaussians. ``ranges`` names the parameters of its shape, which are attributes."""

    RANGES: ClassVar[dict[str, Range]]

    weights: np.ndarray
    ranges: Mapping[str, Range]

    def gaussians(self, lag: np.ndarray) -> np.ndarray:
        """Return the Gaussians at these frequency lags, as [(A, a, b, c), Gaussian, lag].

        The parameters may be columns [shape, 1] of several shapes. That axis then comes second.
        """
        raise NotImplementedError

    @property
    def has_power(self) -> bool:
        return bool(self.weights.any())

    def with_values(self, **values: float | np.ndarray) -> Self:
        """Return a copy with other values of some parameters."""
        return replace(self, **values)  # type: ignore[arg-type]

    def with_fixed(self, *names: str) -> Self:
        """Return a copy in which a fit cannot change these parameters."""
        ranges = dict(self.ranges)
        for name in names:
            ranges[name] = ranges[name]._replace(low=getattr(self, name), high=getattr(self, name))
        return replace(self, ranges=ranges)

    def with_free(self, *names: str) -> Self:
        """Return a copy in which a fit can change these parameters again."""
        return replace(self, ranges={**self.ranges, **{name: self.RANGES[name] for name in names}})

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

    def gaussians(self, lag: np.ndarray) -> np.ndarray:
        rate = -2 * np.pi**2 * (self.widths * np.exp(self.log_width_scale)) ** 2
        aspect = np.exp(self.log_aspect)
        a, b = (rate * aspect**2)[..., None], (2 * rate * self.drift * aspect)[..., None]
        gaussians = np.ones((4, *b.shape[:-1], lag.size), complex)
        gaussians[1], gaussians[2], gaussians[3] = a * lag**2, b * lag, rate[..., None]
        return gaussians


@dataclass(frozen=True, eq=False, kw_only=True)
class Screen(Component):
    """A thin screen. Its first weight is that of the unscattered core, which is a point.

    Attributes
    ----------
    log_eta, scatter, slant : float
        The curvature of the image's midline, and the image's shape, as `ellipse` defines them.
    core, core_across : float
        How far a phase gradient has moved the core, along the midline and at right angles to it.
    has_free_core : bool
        Whether a fit may change the core's weight.
    imposed : ImposedShape
    roundness : float
        1 / (axial ratio)². Where the tilt is held, a fit varies this, and the scatter and the slant
        follow from it.
    """

    KIND: ClassVar[str]

    log_eta: float
    scatter: float
    slant: float = _SCREEN_RANGES["slant"].low
    core: float = 0.0
    core_across: float = 0.0
    has_free_core: bool = True
    imposed: ImposedShape = FREE_SHAPE
    roundness: float = np.nan

    def __post_init__(self) -> None:
        if self.imposed.holds_tilt:
            shape = scatter_and_slant(self.roundness**-0.5, self.imposed.tilt_in_fit)
            for name, value in zip(("scatter", "slant"), shape, strict=True):
                object.__setattr__(self, name, np.clip(value, *_SCREEN_RANGES[name][:2]))

    @property
    def shape_parameters(self) -> tuple[str, ...]:
        """The parameters that fix the axial ratio and the tilt."""
        return ("roundness",) if self.imposed.holds_tilt else ("scatter", "slant")

    @property
    def eta(self) -> float:
        return float(np.exp(self.log_eta))

    @property
    def log_eta_edge(self) -> float:
        return float(self.log_eta + np.log1p(-self.slant))

    @property
    def is_tilted(self) -> bool:
        """Whether a fit may turn it away from the velocity."""
        return "slant" in self.ranges and self.ranges["slant"].is_free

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

    @property
    def patches(self) -> Patches:
        """The Gaussian patches of rays that the weights belong to."""
        raise NotImplementedError

    def delay_of(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Return the delay of the rays at x and y, which `gaussians` defines."""
        shift = self.core_across * (1 - self.slant)
        return self.eta * (x**2 + y**2 + 2 * y * (np.sqrt(self.slant) * x + shift))

    def gaussians(self, lag: np.ndarray) -> np.ndarray:
        """Return the Γ of each patch, as `Component.gaussians` does.

        A ray is placed by its Doppler rate x, and by how far it lies off the midline, y, which is
        measured across the velocity. Up to a constant its delay is η [x² + y² + 2 y (s x + j)],
        where s² is the slant and j stems from the core's place. A patch's Γ is the mean over its
        rays of exp 2πi(x t + delay × ν), which is two Gaussian integrals.
        """
        shift = self.core_across * (1 - self.slant)
        columns = (*self.patches, np.exp(self.log_eta), self.slant, shift)
        table = np.empty((len(columns), *np.broadcast(*columns).shape))
        for row, column in zip(table, columns, strict=True):
            row[...] = column
        gaussians = np.empty((4, table[0].size, lag.size), complex)
        _integrate(table.reshape(len(columns), -1), lag, *gaussians)
        return gaussians.reshape(4, *table.shape[1:], lag.size)


@kernel(fastmath=True, error_model="numpy")
def _integrate(
    table: np.ndarray,
    lags: np.ndarray,
    amplitude: np.ndarray,
    a: np.ndarray,
    b: np.ndarray,
    c: np.ndarray,
) -> None:
    """Do the two integrals of `Screen.gaussians`, for each column of the ``table`` and each lag."""
    for index in range(table.shape[1]):
        mean, along, across = table[0, index], table[1, index], table[2, index]
        eta, slant, shift = table[3, index], table[4, index], table[5, index]
        for lag in range(lags.size):
            chirp = 2j * np.pi * eta * lags[lag]
            # The integral over y leaves exp(blur × (s x + j)²) ...
            shrink_across = _inverse(1 - 2 * chirp * across)
            blur = 2 * chirp * chirp * across * shrink_across
            # ... and so that over x is of exp(quadratic × x² + linear × x + 2πi x t).
            quadratic, linear = chirp + blur * slant, blur * (2 * np.sqrt(slant) * shift)
            shrink_along = _inverse(1 - 2 * quadratic * along)
            at_no_lag = quadratic * mean**2 + linear * (mean + linear * (along / 2))
            amplitude[index, lag] = _root(shrink_along * shrink_across)
            a[index, lag] = at_no_lag * shrink_along + blur * shift**2
            b[index, lag] = 2j * np.pi * (mean + linear * along) * shrink_along
            c[index, lag] = -2 * np.pi**2 * along * shrink_along


# numba's own complex division and square root test for infinities, and are several times slower.
@inlined
def _inverse(z: complex) -> complex:
    return z.conjugate() * (1 / (z.real**2 + z.imag**2))


@inlined
def _root(z: complex) -> complex:
    """Return √z, which points midway between z and the real axis."""
    size = np.sqrt(z.real**2 + z.imag**2)
    midway = z + size
    return midway * np.sqrt(size / (midway.real**2 + midway.imag**2))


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
    RANGES: ClassVar = _SCREEN_RANGES | {
        "skew": Range(-1.5, 1.5, 0.4),
        "log_width_scale": _WIDTH_SCALE_RANGE,
    }

    widths: np.ndarray
    skew: float = 0.0
    log_width_scale: float = 0.0

    @property
    def patches(self) -> Patches:
        width = np.concatenate([[0], self.widths]) * np.exp(self.log_width_scale)
        mean = self.core + self.skew * width
        across = self.scatter / (1 - self.scatter) * width**2
        return Patches(mean, width**2, across)


@dataclass(frozen=True, eq=False, kw_only=True)
class LumpyScreen(Screen):
    """A screen with a free profile of brightness, which gives arclets or only one arm.

    Attributes
    ----------
    places : array
        The angles of its lumps, which lie side by side.
    inner_variance : float
        Lumps thicken in proportion to their angle from the core, as in a halo that fades as a power
        law. Where that angle squared is less than about this, they are all equally thick.
    """

    KIND: ClassVar = "lumpy"
    RANGES: ClassVar = _SCREEN_RANGES | {"inner_variance": Range(0, 100, 10)}

    places: np.ndarray
    inner_variance: float

    @property
    def brightest(self) -> float:
        # Here the core is one image among many, and may be faint.
        angles = np.append(self.core, self.places)
        near = np.abs(angles[:, None] - angles) < 1.5
        chosen = near[np.argmax(near @ self.weights)]
        return float(np.average(angles[chosen], weights=self.weights[chosen] + 1e-30))

    @property
    def patches(self) -> Patches:
        is_lump = np.arange(self.weights.size) > 0
        mean = np.where(is_lump, np.concatenate([[0], self.places]), self.core)
        along = np.concatenate([[0], _LUMP_OVERLAP * np.gradient(self.places)]) ** 2
        from_core = is_lump * (self.inner_variance + (mean - self.core) ** 2 / 2)
        return Patches(mean, along, self.scatter / (1 - self.scatter) * from_core)


def are_same_ridge(eta: float, other: float) -> bool:
    """Return whether two curvatures are too close for the periodogram to tell apart."""
    return bool(abs(np.log(eta / other)) < _THINNEST_RIDGE)


def ridges_overlap(one: Screen, other: Screen) -> bool:
    """Return whether two screens' arcs run into each other. A round one's is the thickest."""
    width = _THINNEST_RIDGE + min(max(one.scatter, other.scatter), 0.5) / 2
    return bool(abs(one.log_eta - other.log_eta) < width)


def nested_widths(reach: float) -> np.ndarray:
    """Return the widths of enough nested Gaussians to fill the plane out to ``reach``."""
    count = max(4, int(np.log(reach / _NARROWEST_WIDTH) / np.log(_WIDTH_FACTOR)) + 1)
    return _NARROWEST_WIDTH * _WIDTH_FACTOR ** np.arange(count)


def lump_places(reach: float) -> np.ndarray:
    """Return the angles of a row of lumps that runs out to ±``reach``."""
    count = int(np.log1p(_LUMP_GROWTH * reach / _LUMP_SPACING) / _LUMP_GROWTH) + 1
    steps = np.arange(-count, count + 1)
    return np.sign(steps) * np.expm1(_LUMP_GROWTH * np.abs(steps)) * _LUMP_SPACING / _LUMP_GROWTH
