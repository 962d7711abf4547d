"""The secondary spectrum with each delay stretched, so that an arc becomes two vertical lines."""

from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np

from thetatheta.core.display import Facts, draw
from thetatheta.core.errors import InputError
from thetatheta.core.result import Result, axis_in_words, in_words
from thetatheta.core.units import require_curvature, require_unit

if TYPE_CHECKING:
    from thetatheta.core.secondary import SecondarySpectrum

_PLACES_PER_ARC = 100
_FURTHEST_REACH = 20
# More delays than this are averaged in groups.
_MOST_DELAYS = 2000
# The first delays and Doppler rates hold what is left of the gain and the bandpass.
_FIRST_PIXEL = 2


@dataclass(frozen=True, eq=False, repr=False)
class NormalisedSpectrum(Result):
    """The power against f_D over the arc's own, from `SecondarySpectrum.normalised`.

    Attributes
    ----------
    values : array, shape (place, delay)
        The power over that of the noise. It is NaN outside the spectrum and next to f_D = 0.
    place : array
        f_D / √(τ/η), in steps of 0.01. An arc of the curvature η / x² lies at ±x.
    delay : Quantity
    eta : Quantity
    """

    values: np.ndarray
    place: np.ndarray
    delay: u.Quantity
    eta: u.Quantity

    @property
    def profile(self) -> np.ndarray:
        """The power at each ``place``, as a mean over the delays of that over each delay's mean.

        A delay counts by the share of its power that is not noise. So neither a bright centre nor
        the dark sky rules it, and the profiles of several epochs can be averaged.
        """
        is_known = np.isfinite(self.values)
        level = np.nansum(self.values, axis=0) / np.maximum(is_known.sum(axis=0), 1)
        level = np.maximum(level, 1)
        weight = 1 - 1 / level
        with np.errstate(invalid="ignore"):
            return np.nansum(self.values / level * weight, axis=1) / (is_known @ weight)

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw the power against the place and the delay.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.
        **style
            Such as ``cmap``, ``vmin``, ``color`` or ``figsize``; see the manual's page on figures.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return draw(self, ax, style)

    def _headline(self) -> str:
        return f"for η = {in_words(self.eta)}, out to {self.place[-1]:g} times the arc's f_D"

    def _facts(self) -> Facts:
        return [("delays", axis_in_words(self.delay))]


def normalise(
    spec: "SecondarySpectrum",
    eta: u.Quantity,
    reach: float,
    delay_min: u.Quantity | None,
    delay_max: u.Quantity | None,
) -> NormalisedSpectrum:
    """Do the work of `SecondarySpectrum.normalised`."""
    eta = require_curvature(eta)
    if not (isinstance(reach, Real) and 1 <= float(reach) <= _FURTHEST_REACH):
        raise InputError(f"reach must be a number from 1 to {_FURTHEST_REACH}, not {reach!r}.")
    rows, columns = _row_edges(spec, eta, delay_min, delay_max), spec.quadrant[0]
    negative, positive = spec._mean_power(np.arange(columns + 1), rows) / spec._noise_power()
    power = np.vstack([negative[:0:-1], positive])
    delay = (rows[:-1] + rows[1:] - 1) / 2 * spec.delay_step

    count = round(reach * _PLACES_PER_ARC)
    steps = np.arange(-count, count + 1)
    # In pixels, as [edge of a place, delay]. Each place gets the mean of the pixels that it covers.
    arc = (np.sqrt(delay / eta) / spec.doppler_step).to_value(u.one)
    edges = np.outer((np.append(steps, count + 1) - 0.5) / _PLACES_PER_ARC, arc)
    pixel_edges = np.arange(len(power) + 1) - len(power) / 2
    running = np.vstack([0 * arc, np.cumsum(power, axis=0)])
    sums = [np.interp(at, pixel_edges, line) for at, line in zip(edges.T, running.T, strict=True)]
    values = np.diff(np.transpose(sums), axis=0) / np.diff(edges, axis=0)
    nearest = np.minimum(np.abs(edges[:-1]), np.abs(edges[1:])) * (steps != 0)[:, None]
    furthest = np.maximum(np.abs(edges[:-1]), np.abs(edges[1:]))
    values[(nearest < _FIRST_PIXEL - 0.5) | (furthest > pixel_edges[-1])] = np.nan
    return NormalisedSpectrum(values, steps / _PLACES_PER_ARC, delay, eta, simulated=spec.simulated)


def _row_edges(
    spec: "SecondarySpectrum",
    eta: u.Quantity,
    delay_min: u.Quantity | None,
    delay_max: u.Quantity | None,
) -> np.ndarray:
    """Return the edges of the rows that are taken, or of groups of them."""
    delay = np.arange(spec.quadrant[1]) * spec.delay_step
    arc = np.sqrt(delay / eta)
    is_taken = (arc >= _FIRST_PIXEL * spec.doppler_step) & (arc <= spec.doppler[-1])
    is_taken[:_FIRST_PIXEL] = False
    if delay_min is not None:
        is_taken &= delay >= require_unit(delay_min, u.us, "delay_min")
    if delay_max is not None:
        is_taken &= delay <= require_unit(delay_max, u.us, "delay_max")
    rows = np.flatnonzero(is_taken)
    if not rows.size:
        raise InputError(
            f"an arc of {in_words(eta)} crosses none of these delays within the spectrum, which "
            f"ends at {in_words(delay[-1])} and {in_words(spec.doppler[-1])}."
        )
    return np.arange(rows[0], rows[-1] + 2, -(-rows.size // _MOST_DELAYS))
