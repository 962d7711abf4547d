"""What a fit says of a screen's shape: its two curvatures, its tilt and its axial ratio.

Linear errors would mislead. Towards a thin image η_edge has only an upper limit, towards a round
one η_axis only a lower limit, and between them the likelihood lies along a curved valley.

So we walk along that valley. The screen's slant is held at one value after another, and all else is
fitted again. At one slant, the curvature and the scatter do have linear errors. Together the stops
give the likelihood of every shape, from which limits and correlations follow unaided.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from thetatheta.curvature.likelihood.ellipse import THINNEST_RATIO, scatter_and_slant
from thetatheta.curvature.likelihood.fit import KnownSlopes, SpectrumFit
from thetatheta.curvature.likelihood.model import SpectrumModel
from thetatheta.curvature.likelihood.profile import lit_reach
from thetatheta.curvature.likelihood.screens import ImposedShape, LumpyScreen, Screen

# The prior is flat on this grid: all tilts are equally likely, and so are all factors in the ratio.
_RATIOS = 460
_TILTS = 360
_LINE_RATIO = 30.0
_DRAWS = 4000
# The walk's strides, in −ln(1 − slant), which is how far the edge lies outside the midline in ln η.
_SHORTEST_STRIDE = 0.002
_LONGEST_FIRST_STRIDE = 0.12
_STRIDE_GROWTH = 1.8
# The walk ends where the likelihood has fallen by this in χ².
_END_OF_VALLEY = 10.0
# In χ². A stop starts close to its maximum, so one step from this near is enough.
_TOLERANCE_AT_STOP = 1.0
# Other things than a screen's width can blur its arc, so a 1-D screen can show this much scatter.
_LEAST_BLUR = 0.006
# A free profile cannot follow single bright images, and blurs their arclets into width. As a
# scatter, that is this over the arc's reach in Doppler pixels squared.
_BLUR_OF_LUMPS = 18.0


class Stop(NamedTuple):
    """The fit at one slant. ``chi2`` is how much worse it is than where the walk began.

    Where the tilt is held there is only one stop, and its ``scatter`` is the screen's roundness.
    """

    slant: float
    chi2: float
    log_eta: float
    scatter: float
    log_eta_variance: float
    covariance: float
    scatter_variance: float


@dataclass(frozen=True, eq=False)
class Valley:
    """The ``stops`` in order of slant, the one at the ``start``, and the ``bottom``'s model."""

    stops: list[Stop]
    start: Stop
    bottom: SpectrumModel

    @property
    def variance_at_one_shape(self) -> float:
        """The variance that ln η would have if the slant and the scatter were known."""
        start = self.start
        if not start.scatter_variance:
            return start.log_eta_variance
        return max(start.log_eta_variance - start.covariance**2 / start.scatter_variance, 0)


@dataclass(frozen=True, eq=False)
class ShapeSamples:
    """Draws from the posterior of one screen. Curvatures are in pixels, and the tilt in radians."""

    log_eta_edge: np.ndarray
    log_eta_axis: np.ndarray
    tilt: np.ndarray
    axial_ratio: np.ndarray


def blur_of(fit: SpectrumFit, screen: Screen) -> float:
    """Return the most scatter that this fit could show if the screen were 1-D."""
    if isinstance(screen, LumpyScreen):
        return max(_BLUR_OF_LUMPS / lit_reach(fit, screen) ** 2, _LEAST_BLUR)
    return _LEAST_BLUR


def off_axis_share(fit: SpectrumFit, screen: Screen) -> float:
    """Return the share of the mean delay that is due to the screen's width."""
    error = np.sqrt(_stop(fit, fit.model.components.index(screen), 0.0).scatter_variance)
    if isinstance(screen, LumpyScreen):
        return max(screen.scatter - blur_of(fit, screen) - error / 2, 0)
    # A width that is too slight to fit may still be there. Under a tilt, rays on the two sides of
    # the axis are late and early, and a few bright ones need not cancel.
    one_sided = np.sqrt(screen.scatter * screen.slant) / 4
    return float(np.linalg.norm([screen.scatter, error / 4, one_sided]))


def walk_valley(fit: SpectrumFit, screen: Screen) -> Valley:
    """Fit a screen again at slants to either side of its own."""
    place, allowed = fit.model.components.index(screen), screen.RANGES["slant"]
    if screen.imposed.holds_tilt:
        return Valley([stop := _stop(fit, place, 0.0)], stop, fit.model)
    # Only that part of a ridge's width which is not blur tells of the tilt.
    trust = max(1 - blur_of(fit, screen) / screen.scatter, 0) ** 2
    scale = 2 * trust / fit.dispersion / fit.misfit
    stops, fits = [_stop(fit, place, 0.0)], [fit]
    for direction, end in [(-1, allowed.low), (1, allowed.high)]:
        here, last, stride = fit, stops[0], _first_stride(fit, screen, trust)
        before = last
        while abs(last.slant - end) > 1e-6:
            slant = 1 - (1 - last.slant) * np.exp(-direction * stride)
            slant = float(np.clip(slant, allowed.low, allowed.high))
            here = _refit(here, place, slant, before, last)
            before, last = last, _stop(here, place, scale * (here.cost - fit.cost))
            stops.append(last)
            fits.append(here)
            if last.chi2 > min(stop.chi2 for stop in stops) + _END_OF_VALLEY:
                break
            # On level ground the stride grows twice over.
            stride *= _STRIDE_GROWTH ** np.interp(abs(last.chi2 - before.chi2), (0, 2), (2, 1))
    return Valley(sorted(stops), stops[0], min(fits, key=lambda each: each.cost).model)


def sample_shape(stops: list[Stop], most_blur: float, count: int = _DRAWS) -> ShapeSamples:
    """Return draws of the shape of a screen, given its `blur_of`. Equal stops give equal draws."""
    ratios, tilts, scatters, slants = _grid()
    table = Stop(*np.transpose(stops))
    rng = np.random.default_rng(0)

    def floor_at(cells: np.ndarray | slice) -> Stop:
        """Return the valley's floor at the slants of some cells."""
        floor = Stop(*(np.interp(slants[cells], table.slant, column) for column in table))
        return _without_blur(floor, most_blur)

    near = _near_valley(table, slants)
    chi2 = _chi2_along(table, slants[near]) + _chi2_across(floor_at(near), scatters[near])
    cells = near.start + _drawn(chi2, (rng.permutation(count) + 0.5) / count)
    log_eta = _draw_log_eta(floor_at(cells), scatters[cells], rng)
    return _samples(log_eta, slants[cells], tilts[cells], ratios[cells])


def sample_imposed_shape(
    stop: Stop, imposed: ImposedShape, most_blur: float, count: int = _DRAWS
) -> ShapeSamples:
    """Do what `sample_shape` does for a screen whose tilt was held, and which has one ``stop``."""
    rng = np.random.default_rng(0)
    shares = (rng.permutation(count) + 0.5) / count
    if imposed.tilt is None:
        tilts = np.pi / 2 * (rng.permutation(count) + 0.5) / count
    else:
        tilts = np.full(count, imposed.tilt)
    ratios = _prior_ratios()
    if imposed.kind == "1d":
        ratios = ratios[-1:]
    elif imposed.kind == "isotropic":
        ratios = np.ones(1)

    floor = _without_blur(stop, most_blur, foreshortening=np.cos(imposed.tilt_in_fit) ** 2)
    ratios = ratios[_drawn(_chi2_across(floor, ratios**-2), shares)]
    log_eta = _draw_log_eta(floor, ratios**-2, rng)
    return _samples(log_eta, scatter_and_slant(ratios, tilts)[1], tilts, ratios)


def _without_blur(stop: Stop, most_blur: float, foreshortening: float = 1.0) -> Stop:
    """Return a stop as it would be if the arc had no blur, whose size is unknown.

    Any blur from 0 to the most is equally likely. It has added to the scatter. And since the mean
    delay stays, it has taken half as much off ln η. Where the stop holds a roundness in place of
    the scatter, that has gained the blur times the ``foreshortening``.
    """
    most = np.minimum(stop.scatter / foreshortening, most_blur)
    mean, variance = most / 2, most**2 / 12
    return stop._replace(
        log_eta=stop.log_eta + mean / 2,
        scatter=stop.scatter - mean * foreshortening,
        log_eta_variance=stop.log_eta_variance + variance / 4,
        covariance=stop.covariance - variance * foreshortening / 2,
        scatter_variance=stop.scatter_variance + variance * foreshortening**2,
    )


def _chi2_across(floor: Stop, scatters: np.ndarray) -> np.ndarray:
    """Return how much worse these scatters fit than that of the valley's floor."""
    return (scatters - floor.scatter) ** 2 / floor.scatter_variance


def _draw_log_eta(floor: Stop, scatters: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw ln η for each of the ``scatters``, with which it is correlated."""
    slope = floor.covariance / floor.scatter_variance
    error = np.sqrt(np.maximum(floor.log_eta_variance - slope * floor.covariance, 0))
    mean = floor.log_eta + slope * (scatters - floor.scatter)
    return mean + error * rng.standard_normal(scatters.size)


def _drawn(chi2: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Return the cells at which the posterior has added up to these ``shares``."""
    cumulative = np.cumsum(np.exp((chi2.min() - chi2) / 2))
    return np.searchsorted(cumulative, shares * cumulative[-1])


def _samples(
    log_eta: np.ndarray, slants: np.ndarray, tilts: np.ndarray, ratios: np.ndarray
) -> ShapeSamples:
    """Return draws of the midline's curvature as those of the edge and the axis."""
    log_edge = log_eta + np.log1p(-slants)
    log_axis = log_edge - 2 * np.log(np.cos(tilts))
    return ShapeSamples(log_edge, log_axis, tilts, ratios.clip(1, THINNEST_RATIO))


def _first_stride(fit: SpectrumFit, screen: Screen, trust: float) -> float:
    """Return a stride of about 1.5σ. A slant that was held has no error yet."""
    if not trust:
        return 3 * _LONGEST_FIRST_STRIDE
    if not screen.is_tilted:
        return _LONGEST_FIRST_STRIDE / 4
    error = fit.error(fit.model.index_of(screen, "slant")) / (1 - screen.slant) / np.sqrt(trust)
    return float(np.clip(1.5 * error, _SHORTEST_STRIDE, _LONGEST_FIRST_STRIDE))


def _refit(fit: SpectrumFit, place: int, slant: float, before: Stop, last: Stop) -> SpectrumFit:
    """Fit again at another slant, starting where the last two stops point."""
    screen = fit.model.components[place]
    ahead = (slant - last.slant) / (last.slant - before.slant) if before is not last else 0
    moved = screen.with_values(
        slant=slant,
        log_eta=last.log_eta + ahead * (last.log_eta - before.log_eta),
        scatter=np.clip(
            last.scatter + ahead * (last.scatter - before.scatter),
            last.scatter / 2,
            screen.ranges["scatter"].high,
        ),
    )
    model = fit.model.replacing(screen, moved.with_free("core_across").with_fixed("slant"))
    # The spectrum hardly changes along a valley, and nor do the other components.
    known = KnownSlopes(fit.slopes, but_for=place)
    return fit.likelihood.maximise(model, fit.dispersion, tolerance=_TOLERANCE_AT_STOP, known=known)


def _stop(fit: SpectrumFit, place: int, chi2: float) -> Stop:
    """Return the best values and covariance of the screen ``place``, at its held slant."""
    screen = fit.model.components[place]
    assert isinstance(screen, Screen)
    names = "log_eta", *screen.shape_parameters
    indices = [fit.model.index_of(screen, name) for name in names]
    covariance = fit.covariance(indices[:2], held=indices[2:])[np.triu_indices(2)]
    return Stop(screen.slant, chi2, screen.log_eta, getattr(screen, names[1]), *covariance)


def _near_valley(table: Stop, slants: np.ndarray) -> slice:
    """Return the ``slants`` at which `_chi2_along` can leave any likelihood."""
    margin = 2 * np.ptp(table.slant)
    limits = np.min(table.slant) - margin, np.max(table.slant) + margin
    return slice(*np.searchsorted(slants, limits))


def _chi2_along(table: Stop, slants: np.ndarray) -> np.ndarray:
    """Return the χ² of the valley's floor at these slants. ``table`` is a `Stop` of arrays."""
    walked = np.clip(slants, np.min(table.slant), np.max(table.slant))
    # Past a stop at which the walk ended, the likelihood goes on falling.
    beyond = 2 * _END_OF_VALLEY * np.abs(slants - walked) / np.ptp(table.slant)
    return PchipInterpolator(table.slant, table.chi2)(walked) + beyond


def _prior_ratios() -> np.ndarray:
    """Return axial ratios that are all equally likely beforehand."""
    ratios = THINNEST_RATIO ** ((np.arange(_RATIOS) + 0.5) / _RATIOS)
    # The thinnest stand for true lines, which stay thin however far they are tilted.
    ratios[ratios > _LINE_RATIO] = 1e5
    return ratios


@cache
def _grid() -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return each cell's axial ratio, tilt, scatter and slant, in the order of the slants."""
    tilts = np.pi / 2 * (np.arange(_TILTS) + 0.5) / _TILTS
    ratios, tilts = (each.ravel() for each in np.meshgrid(_prior_ratios(), tilts))
    scatters, slants = scatter_and_slant(ratios, tilts)
    order = np.argsort(slants, kind="stable")
    return ratios[order], tilts[order], scatters[order], slants[order]
