"""The paper's 2-D analysis: straighten the lines with γ(θ̃), fit, and map the model back."""

from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np

from thetatheta.core.arguments import checked, require_columns
from thetatheta.core.diagram import CurvedScreen, ThetaTheta
from thetatheta.core.secondary import SecondarySpectrum
from thetatheta.core.units import require_unit
from thetatheta.diagram.amplitudes import fit_amplitudes
from thetatheta.diagram.mapping import diagram_coordinates, diagram_on, pixel_limits

if TYPE_CHECKING:
    from astropy.table import QTable

# Each pixel is mapped back at this many places along each side.
_SUBSAMPLES = 3
# Lines whose γ is less certain than this do not bend the screen.
_MAX_GAMMA_ERROR = 0.02


@checked
def fit_curved_screen(
    spec: SecondarySpectrum, diagram: ThetaTheta, lines: "QTable", **options: Any
) -> CurvedScreen:
    """Fit a 2-D screen that has one image at each θ̃, with γ interpolated between ``lines``.

    Parameters
    ----------
    spec : SecondarySpectrum
    diagram : ThetaTheta
        Made from ``spec``. It gives the curvature and the grid.
    lines : QTable
        ``theta`` (θ̃, a frequency) and ``gamma``, as from `find_lines` or `fit_lines`.
    **options
        As for `fit_amplitudes`.

    Returns
    -------
    CurvedScreen

    Examples
    --------
    >>> dyn = tt.simulate_observation("arclets", seed=1)
    >>> spec = tt.secondary_spectrum(tt.clean(dyn), window="tukey")
    >>> diagram, lines = tt.theta_theta(spec, dyn.truth.eta), tt.find_lines(spec, dyn.truth.eta)
    >>> screen = tt.fit_curved_screen(spec, diagram, lines)
    >>> ax = screen.plot(geometry=tt.Geometry(30 * u.km / u.s, 20 * u.deg, spec.frequency))
    """
    gamma = interpolate_gamma(lines, diagram.theta)
    corrected = diagram_on(spec, diagram.eta, diagram.theta, gamma)
    image = fit_amplitudes(corrected, **options)
    model = map_back(np.where(image.mask, 0, image.model - corrected.floor), corrected)
    return CurvedScreen(corrected, image, model + diagram.floor, simulated=spec.simulated)


def interpolate_gamma(lines: "QTable", theta: u.Quantity) -> np.ndarray:
    """Return γ(θ̃): linear between the lines, and that of the outermost one beyond them."""
    require_columns(lines, ("theta", "gamma"), "lines")
    if "gamma_err" in lines.colnames:
        # Near the centre γ is mostly noise, which would bend the diagram for nothing.
        lines = lines[~(lines["gamma_err"] > _MAX_GAMMA_ERROR)]
    if "amplitude" in lines.colnames:
        lines = _brightest_nearby(lines, theta[1] - theta[0])
    gamma = np.asarray(lines["gamma"], float)
    # (θ̃, γ) and (−θ̃, −γ) are the same image.
    places = require_unit(lines["theta"], u.mHz, "theta").value * np.where(gamma < 0, -1, 1)
    order = np.argsort(places)[: np.isfinite(places).sum()]
    if order.size == 0:
        return np.ones(theta.size)
    return np.interp(theta.to_value(u.mHz), places[order], np.abs(gamma)[order])


def _brightest_nearby(lines: "QTable", step: u.Quantity) -> "QTable":
    """Drop the lines that a neighbour outshines, since γ(θ̃) has room for one at each θ̃."""
    amplitude = np.asarray(lines["amplitude"])
    near = np.abs(lines["theta"][:, None] - lines["theta"]) < 10 * step
    return lines[~(near & (amplitude > 3 * amplitude[:, None])).any(axis=1)]


def map_back(values: np.ndarray, corrected: ThetaTheta) -> np.ndarray:
    """Move values from a corrected diagram to where the uncorrected one has them."""
    theta, gamma = corrected.theta.value, corrected.gamma
    step, size = theta[1] - theta[0], theta.size
    density = values / _box_areas(theta, gamma)
    places = theta + step * ((np.arange(_SUBSAMPLES)[:, None] + 0.5) / _SUBSAMPLES - 0.5)
    doppler = places * np.interp(places, theta, gamma)
    rate = np.gradient(gamma * theta, step)
    total = np.zeros(size * size)
    for one, two in np.ndindex(_SUBSAMPLES, _SUBSAMPLES):
        difference = np.subtract.outer(doppler[one], doppler[two])
        mapped = diagram_coordinates(
            difference, np.subtract.outer(places[one] ** 2, places[two] ** 2)
        )
        row, column = np.rint((np.array(mapped) - theta[0]) / step)
        inside = (np.minimum(row, column) >= 0) & (np.maximum(row, column) < size)
        # The Jacobian of the move: what share of an uncorrected pixel this sample fills.
        stretch = (np.outer(places[one], rate) - np.outer(rate, places[two]))[inside]
        share = np.abs(stretch / difference[inside]) / _SUBSAMPLES**2
        total += np.bincount(
            (row * size + column)[inside].astype(int), density[inside] * share, size**2
        )
    return total.reshape(size, size) * _box_areas(theta, np.ones(size))


def _box_areas(theta: np.ndarray, gamma: np.ndarray) -> np.ndarray:
    """Return the area of each pixel's bounding box in the spectrum, in arbitrary units."""
    doppler, square = (high - low for low, high in pixel_limits(theta, gamma))
    return np.add.outer(doppler, doppler) * np.add.outer(square, square)
