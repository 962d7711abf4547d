"""The θ-θ transformation (Sprenger et al. 2021, section 7)."""

import math

import astropy.units as u
import numpy as np

from thetatheta.core.arguments import checked
from thetatheta.core.diagram import ThetaTheta
from thetatheta.core.errors import InputError
from thetatheta.core.secondary import Grid, SecondarySpectrum
from thetatheta.core.units import require_curvature, require_unit
from thetatheta.diagram.boxes import box_areas, integrate_boxes

_PIXEL_LIMITS = (33, 1001)


@checked
def theta_theta(
    spec: SecondarySpectrum,
    eta: u.Quantity,
    *,
    theta_max: u.Quantity | None = None,
    pixels: int | None = None,
) -> ThetaTheta:
    """Map a secondary spectrum to the pairs of angles that interfere.

    Two images of a 1-D screen, at θ̃₁ and θ̃₂, put power at f_D = θ̃₁ − θ̃₂ and τ = η(θ̃₁² − θ̃₂²).
    This undoes that, so that with the right curvature each image is a straight line. An angle θ̃ is
    given as its Doppler rate, and a `Geometry` turns it into one on the sky.

    Parameters
    ----------
    spec : SecondarySpectrum
    eta : Quantity
        The curvature at ``spec.frequency``.
    theta_max : Quantity, optional
        The largest θ̃, in a unit of frequency. By default, where the arc leaves the spectrum.
    pixels : int, optional
        Along each axis. By default one for each Doppler pixel, from 33 to 1001.

    Returns
    -------
    ThetaTheta

    Examples
    --------
    >>> dyn = tt.simulate_observation("arclets", seed=1)
    >>> spec = tt.secondary_spectrum(tt.clean(dyn), window="tukey")
    >>> diagram = tt.theta_theta(spec, dyn.truth.eta, theta_max=6 * u.mHz, pixels=51)
    >>> diagram
    <ThetaTheta 51² to ±6 mHz, η = 0.02 s³, simulated>
    >>> ax = diagram.plot()
    """
    eta = require_curvature(eta)
    limit = (
        arc_extent(spec, eta) if theta_max is None else require_unit(theta_max, u.mHz, "theta_max")
    )
    if pixels is None:
        pixels = int(np.clip(2 * int(limit / spec.doppler_step) + 1, *_PIXEL_LIMITS))
    if not (limit > 0 and pixels > 2):
        raise InputError("theta_max must be positive, and pixels at least 3.")
    return diagram_on(spec, eta, np.linspace(-1, 1, pixels) * limit, np.ones(pixels))


def arc_extent(spec: SecondarySpectrum, eta: u.Quantity) -> u.Quantity:
    """Return the |θ̃| at which the main arc leaves the spectrum."""
    return min(spec.doppler[-1], np.sqrt(spec.delay[-1] / eta).to(u.mHz))


def diagram_on(
    spec: SecondarySpectrum,
    eta: u.Quantity,
    theta: u.Quantity,
    gamma: np.ndarray,
    median: float | None = None,
) -> ThetaTheta:
    """Integrate over each pixel's bounding box in f_D = γ₁θ̃₁ − γ₂θ̃₂ and τ = η(θ̃₁² − θ̃₂²)."""
    median = spec.median_modulus() if median is None else median
    boxes = _boxes(spec.grid, eta, theta, gamma)
    values, area = map(_symmetric, integrate_boxes(spec, median, *boxes))
    return ThetaTheta(
        values, theta, eta, spec.frequency, area, median, gamma, simulated=spec.simulated
    )


def diagram_areas(grid: Grid, eta: u.Quantity, theta: u.Quantity) -> np.ndarray:
    """Return `ThetaTheta.area` of a 1-D screen, which follows from the axes alone."""
    shape = grid.dopplers, grid.delays
    return _symmetric(box_areas(shape, *_boxes(grid, eta, theta, np.ones(theta.size))))


def _boxes(grid: Grid, eta: u.Quantity, theta: u.Quantity, gamma: np.ndarray) -> list[np.ndarray]:
    """Return the lower triangle's limits in pixels of the spectrum."""
    doppler, square = pixel_limits(theta.to_value(u.mHz), gamma)
    doppler /= grid.doppler_step
    delay = square * (eta * u.mHz**2).to_value(u.us) / grid.delay_step
    first, second = np.tril_indices(theta.size)
    return [limits[:, first] - limits[::-1, second] for limits in (doppler, delay)]


def _symmetric(lower: np.ndarray) -> np.ndarray:
    """Return the symmetric matrix whose lower triangle has these values, row by row."""
    size = math.isqrt(2 * lower.size)
    matrix, (first, second) = np.empty((size, size)), np.tril_indices(size)
    matrix[first, second] = matrix[second, first] = lower
    return matrix


def pixel_limits(theta: np.ndarray, gamma: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the least and greatest γθ̃ and θ̃² within each pixel, each as [2, pixel]."""
    places = theta + (theta[1] - theta[0]) * np.array([[-0.5], [0], [0.5]])
    doppler = places * np.interp(places, theta, gamma)
    least_square = np.clip(0, places[0], places[2]) ** 2
    return (
        np.array([doppler.min(axis=0), doppler.max(axis=0)]),
        np.array([least_square, (places**2).max(axis=0)]),
    )


def diagram_coordinates(doppler: np.ndarray, square: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return (θ̃₁, θ̃₂) for f_D and ``square`` = τ/η. Both are NaN where f_D = 0."""
    ratio = square / np.where(doppler == 0, np.nan, doppler)
    return (ratio + doppler) / 2, (ratio - doppler) / 2
