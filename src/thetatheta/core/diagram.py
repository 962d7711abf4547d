"""The θ-θ diagram and what is fitted to it."""

from dataclasses import dataclass, field

import astropy.units as u
import numpy as np

from thetatheta.core.geometry import Geometry

# The mean and rms of a Rayleigh distribution, in units of its median.
RAYLEIGH_MEAN, RAYLEIGH_RMS = 1.06447, 0.55642


@dataclass(frozen=True, eq=False)
class LinearSpectrum:
    """|S| summed into ``values[doppler, ratio]``, for f_D ≥ 0 and ratio = τ/f_D in s².

    The half with f_D < 0 is its mirror image. ``area`` counts the pixels of S in each sum.
    """

    values: np.ndarray
    doppler: u.Quantity
    ratio: u.Quantity
    area: np.ndarray


@dataclass(frozen=True, eq=False, repr=False)
class ThetaTheta:
    """The θ-θ diagram: |S|, less its median, summed over each pair of places on the screen.

    Attributes
    ----------
    values : array, shape (theta1, theta2)
        Symmetric, and 0 beyond the edges of the secondary spectrum.
    theta : Quantity
        θ̃ in mHz, evenly spaced about 0.
    eta, frequency : Quantity
        The curvature that it was made with, and the reference frequency.
    area : array
        How many pixels of S each value sums.
    median : float
        The median |S|.
    gamma : array
        γ at each θ̃: 1 unless the diagram is corrected for a 2-D screen.
    """

    values: np.ndarray
    theta: u.Quantity
    eta: u.Quantity
    frequency: u.Quantity
    area: np.ndarray
    median: float
    gamma: np.ndarray

    @property
    def noise(self) -> np.ndarray:
        """The rms that the background noise gives each value."""
        return RAYLEIGH_RMS * self.median * np.sqrt(self.area)

    @property
    def floor(self) -> np.ndarray:
        """The mean that it gives each value, because its mean exceeds its median."""
        return (RAYLEIGH_MEAN - 1) * self.median * self.area

    def __repr__(self) -> str:
        return f"<ThetaTheta {self.theta.size}² to ±{self.theta[-1]:.4g}, η = {self.eta:.5g}>"


@dataclass(frozen=True, eq=False)
class ScreenImage:
    """The field amplitude B along the screen, whose outer product is fitted to a θ-θ diagram.

    Attributes
    ----------
    theta : Quantity
        θ̃ in mHz.
    amplitude, amplitude_err : array
        B and its 1σ uncertainty. Where nothing constrains B, they are 0 and infinite.
    model, residual : array, shape (theta1, theta2)
        They add up to the diagram.
    mask : array of bool
        True for the pixels that were left out.
    area_power : float
        The model is B(θ̃₁) B(θ̃₂) times this power of each pixel's relative area, above the floor.
    """

    theta: u.Quantity
    amplitude: np.ndarray
    amplitude_err: np.ndarray
    model: np.ndarray
    residual: np.ndarray
    mask: np.ndarray
    area_power: float = np.nan


@dataclass(frozen=True, eq=False)
class CurvedScreen:
    """A 2-D screen as a curve: one γ and one amplitude for each θ̃.

    Attributes
    ----------
    corrected : ThetaTheta
        The diagram with the lines straightened. Its ``gamma`` is γ(θ̃).
    image : ScreenImage
        The fit to it.
    model : array
        The fit's model, mapped back to the uncorrected diagram.
    """

    corrected: ThetaTheta
    image: ScreenImage
    model: np.ndarray


@dataclass(frozen=True, eq=False)
class FreeScreen:
    """A 2-D screen as ``amplitude[doppler, delay]``, where the image (θ̃, γ) is at (γθ̃, ηθ̃²).

    ``model`` is its θ-θ diagram, and ``line_amplitude`` the amplitude at each line it was given.
    """

    amplitude: np.ndarray
    doppler: u.Quantity
    delay: u.Quantity
    model: np.ndarray
    line_amplitude: np.ndarray


@dataclass(frozen=True, eq=False)
class ScreenResult:
    """All that the workflow finds of one screen. The 2-D fits need lines."""

    image: ScreenImage
    geometry: Geometry | None
    beta: u.Quantity
    curved: CurvedScreen | None = None
    free: FreeScreen | None = None
    line_theta: u.Quantity = field(default_factory=lambda: np.empty(0) * u.mHz)
    line_gamma: np.ndarray = field(default_factory=lambda: np.empty(0))
