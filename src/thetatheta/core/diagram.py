"""The θ-θ diagram and what is fitted to it."""

from dataclasses import dataclass, field
from typing import Any

import astropy.units as u
import numpy as np

from thetatheta.core.display import Facts, draw
from thetatheta.core.geometry import Geometry
from thetatheta.core.result import Result, axis_in_words, in_words

# The mean and rms of a Rayleigh distribution, in units of its median.
RAYLEIGH_MEAN = 1.06447
RAYLEIGH_RMS = 0.55642


@dataclass(frozen=True, eq=False, repr=False)
class LinearSpectrum(Result):
    """A secondary spectrum in which arcs are straight lines, from `linearise`.

    Attributes
    ----------
    values : array, shape (doppler, ratio)
        The modulus of S, summed into bins. The half with f_D < 0 is its mirror image.
    doppler : Quantity
        f_D ≥ 0, in mHz.
    ratio : Quantity
        τ/f_D, in s².
    area : array
        How many pixels of S each value sums.
    """

    values: np.ndarray
    doppler: u.Quantity
    ratio: u.Quantity
    area: np.ndarray

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw the mean modulus of S in each bin, against f_D and τ/f_D.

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
        return f"{self.doppler.size} Doppler rates × {self.ratio.size} ratios"

    def _facts(self) -> Facts:
        return [
            ("Doppler rates", axis_in_words(self.doppler)),
            ("τ/f_D", axis_in_words(self.ratio)),
        ]


@dataclass(frozen=True, eq=False, repr=False)
class ThetaTheta(Result):
    """The θ-θ diagram, from `theta_theta`: how strongly each two places on the screen interfere.

    Each value is the modulus of the secondary spectrum S, less its median, summed over the pixels
    that belong to that pair of places.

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
        The median modulus of S.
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

    def plot(self, ax: Any = None, *, geometry: Geometry | None = None, **style: Any) -> Any:
        """Draw the diagram, on a logarithmic scale from the noise upwards.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.
        geometry : Geometry, optional
            With it, angles are in mas. Without it they are θ̃, in mHz.
        **style
            Such as ``cmap``, ``vmin``, ``color`` or ``figsize``; see the manual's page on figures.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return draw(self, ax, style, geometry=geometry)

    def _headline(self) -> str:
        return f"{self.theta.size}² to ±{self.theta[-1]:.4g}, η = {in_words(self.eta)}"

    def _facts(self) -> Facts:
        return [("θ̃", axis_in_words(self.theta)), ("frequency", f"{self.frequency:g}")]


@dataclass(frozen=True, eq=False, repr=False)
class ScreenImage(Result):
    """The amplitude B of the light from each place along a 1-D screen, from `fit_amplitudes`.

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

    def plot(self, ax: Any = None, *, geometry: Geometry | None = None, **style: Any) -> Any:
        """Draw the amplitude along the screen, with its error.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.
        geometry : Geometry, optional
            With it, angles are in mas. Without it they are θ̃, in mHz.
        **style
            Such as ``cmap``, ``vmin``, ``color`` or ``figsize``; see the manual's page on figures.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return draw(self, ax, style, geometry=geometry)

    def _headline(self) -> str:
        return f"{self.theta.size} amplitudes to ±{self.theta[-1]:.4g}"

    def _facts(self) -> Facts:
        return [
            ("brightest at", in_words(self.theta[self.amplitude.argmax()])),
            ("left out", f"{self.mask.mean():.0%} of the diagram"),
        ]


@dataclass(frozen=True, eq=False, repr=False)
class CurvedScreen(Result):
    """A 2-D screen as a curve with one γ and one amplitude at each θ̃, from `fit_curved_screen`.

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

    def plot(self, ax: Any = None, *, geometry: Geometry | None = None, **style: Any) -> Any:
        """Draw the screen on the sky, or without a ``geometry`` the straightened diagram.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.
        geometry : Geometry, optional
            Places on the sky rest on the velocity. One dish cannot tell a place from its mirror
            image in the velocity, so both are drawn.
        **style
            Such as ``cmap``, ``vmin``, ``color`` or ``figsize``; see the manual's page on figures.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return draw(self, ax, style, geometry=geometry)

    def _headline(self) -> str:
        return self.image._headline()

    def _facts(self) -> Facts:
        gamma = self.corrected.gamma
        return [("γ", f"from {gamma.min():.3f} to {gamma.max():.3f}"), *self.image._facts()]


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
