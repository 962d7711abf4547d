"""The geometry of a thin screen (Sprenger et al. 2021, sections 2, 5 and 9)."""

from dataclasses import dataclass

import astropy.units as u
import numpy as np

from thetatheta.core.errors import InputError
from thetatheta.core.units import require_unit

SPEED_OF_LIGHT = 299_792_458 * u.m / u.s
SCALED_VELOCITY_UNIT = u.km / u.s / u.pc**0.5
# The unit of scintools' curvature against wavelength, ``betaeta``.
BETA_UNIT = u.m**-1 * u.mHz**-2
# 2π × the scintles' bandwidth × the scattering time.
_KOLMOGOROV_DELAY = 0.957


def scaled_velocity(eta: u.Quantity, frequency: u.Quantity) -> u.Quantity:
    """Return |V_eff cos β| / √D_eff, which unlike η does not depend on frequency."""
    return (np.sqrt(SPEED_OF_LIGHT / (2 * eta)) / frequency).to(SCALED_VELOCITY_UNIT)


def scintle_velocity(time: u.Quantity, bandwidth: u.Quantity, frequency: u.Quantity) -> u.Quantity:
    """Return |V_eff| / √D_eff from the sizes of scintles, behind a thin, isotropic screen.

    It holds in strong scintillation (Cordes & Rickett 1998, ApJ 507, 846).
    """
    root = np.sqrt(SPEED_OF_LIGHT * bandwidth / (2 * np.pi * _KOLMOGOROV_DELAY))
    return (root / (frequency * time)).to(SCALED_VELOCITY_UNIT)


def effective_distance(screen: u.Quantity, pulsar: u.Quantity) -> u.Quantity:
    """Return D_eff for a screen and a pulsar at these distances."""
    return screen * pulsar / (pulsar - screen)


def effective_velocity(
    fraction: float | np.ndarray, earth: u.Quantity, screen: u.Quantity, pulsar: u.Quantity
) -> u.Quantity:
    """Return V_eff from the three velocities, for a screen at ``fraction`` of the way out."""
    return earth + (fraction * pulsar - screen) / (1 - fraction)


@dataclass(frozen=True)
class Geometry:
    """What one dish cannot measure, and what turns Doppler rates into angles on the sky.

    Parameters
    ----------
    velocity : Quantity
        The effective speed: the size of V_eff.
    beta : Quantity
        The angle from the screen's axis to V_eff.
    frequency : Quantity
        The reference frequency ν0.

    Examples
    --------
    The paper's observation of PSR B0834+06:

    >>> geometry = tt.Geometry(305 * u.km / u.s, -28.6 * u.deg, 326.5 * u.MHz)
    >>> print(f"{geometry.distance(0.513 * u.s**3):.0f}, {geometry.to_angle(-10 * u.mHz):.2f}")
    848 pc, 7.07 mas
    """

    velocity: u.Quantity
    beta: u.Quantity
    frequency: u.Quantity

    def __post_init__(self) -> None:
        for name, unit in {"velocity": u.km / u.s, "beta": u.deg, "frequency": u.MHz}.items():
            object.__setattr__(self, name, require_unit(getattr(self, name), unit, name))
        if not (self.velocity > 0 and abs(np.cos(self.beta)) > 1e-9):
            raise InputError("the velocity must be positive and not at right angles to the screen.")

    def curvature(self, distance: u.Quantity) -> u.Quantity:
        """Return the curvature η of a screen at an effective distance.

        Parameters
        ----------
        distance : Quantity

        Returns
        -------
        Quantity
            In s³.
        """
        return (distance / (2 * SPEED_OF_LIGHT * self._doppler_per_radian**2)).to(u.s**3)

    def distance(self, eta: u.Quantity) -> u.Quantity:
        """Return the effective distance D_eff of a screen.

        Parameters
        ----------
        eta : Quantity
            Its curvature.

        Returns
        -------
        Quantity
            In pc.
        """
        return (2 * SPEED_OF_LIGHT * eta * self._doppler_per_radian**2).to(u.pc)

    def to_doppler(self, angle: u.Quantity) -> u.Quantity:
        """Return the θ̃ of an angle along the screen.

        Parameters
        ----------
        angle : Quantity

        Returns
        -------
        Quantity
            In mHz.
        """
        return (self._doppler_per_radian * angle / u.rad).to(u.mHz)

    def to_angle(self, theta: u.Quantity) -> u.Quantity:
        """Return the angle along the screen that a θ̃ stands for.

        Parameters
        ----------
        theta : Quantity
            In a unit of frequency.

        Returns
        -------
        Quantity
            In mas.
        """
        return (theta / self._doppler_per_radian * u.rad).to(u.mas)

    def gamma(self, alpha: u.Quantity) -> np.ndarray:
        """Return γ for an image that lies off the screen's axis.

        Parameters
        ----------
        alpha : Quantity
            The image's direction on the sky, from that axis.

        Returns
        -------
        array
        """
        return (np.cos(self.beta - alpha) / np.cos(self.beta)).value

    def alphas(self, gamma: np.ndarray | float) -> u.Quantity:
        """Return the two directions from the screen's axis that give each γ.

        Parameters
        ----------
        gamma : array or float
            One that noise has pushed past 1/cos β gives the direction of V_eff.

        Returns
        -------
        Quantity
            With a new first axis of length 2. For γ = 1 the first direction is 0.
        """
        offset = np.arccos(np.clip(gamma * np.cos(self.beta), -1, 1))
        side = 1 if np.sin(self.beta) < 0 else -1
        return u.Quantity([self.beta + side * offset, self.beta - side * offset], u.deg)

    def sky_positions(self, theta: u.Quantity, gamma: np.ndarray | float) -> u.Quantity:
        """Return the two places on the sky that each image may have, mirrored in V_eff.

        Parameters
        ----------
        theta : Quantity
            Each image's θ̃.
        gamma : array or float
            Each image's γ.

        Returns
        -------
        Quantity
            In mas, as [solution, (along the axis, across it), image].
        """
        alphas = self.alphas(gamma * np.ones(np.shape(theta)))
        return self.to_angle(theta) * np.stack([np.cos(alphas), np.sin(alphas)], axis=1)

    @property
    def _doppler_per_radian(self) -> u.Quantity:
        return -self.frequency * self.velocity * np.cos(self.beta) / SPEED_OF_LIGHT


def sky_axes(longitude: float, latitude: float) -> np.ndarray:
    """Return the unit vectors east, north and outwards, as rows, at a place given in radians."""
    (cos_lon, cos_lat), (sin_lon, sin_lat) = (
        np.cos([longitude, latitude]),
        np.sin([longitude, latitude]),
    )
    return np.array(
        [
            [-sin_lon, cos_lon, 0],
            [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat],
            [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat],
        ]
    )
