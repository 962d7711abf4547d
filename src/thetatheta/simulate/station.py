"""The path of a telescope through a screen's pattern, for a pulsar on the real sky."""

from dataclasses import dataclass
from functools import cached_property

import astropy.units as u
import numpy as np
from scipy.integrate import cumulative_trapezoid

from thetatheta.core.errors import InputError
from thetatheta.core.geometry import (
    SPEED_OF_LIGHT,
    effective_distance,
    effective_velocity,
    sky_axes,
)
from thetatheta.core.motions import motions, pulsar_velocity
from thetatheta.core.pulsar import Pulsar
from thetatheta.core.telescopes import from_centre


@dataclass(frozen=True, eq=False)
class Sightline:
    """A screen before a ``pulsar`` at the date ``mjd``.

    It is at a ``distance`` in pc, has its axis at an ``angle`` in degrees east of north, and moves
    along that at a ``velocity`` in km/s.
    """

    pulsar: Pulsar
    mjd: float
    distance: float
    angle: float
    velocity: float

    def __post_init__(self) -> None:
        pulsar, orbit = self.pulsar, self.pulsar.orbit
        if pulsar.distance is None or pulsar.proper_motion is None:
            raise InputError("the pulsar needs a parallax and a proper motion to be simulated.")
        if orbit and (orbit.inclination is None or orbit.node is None):
            raise InputError("a binary needs its inclination and node, KIN and KOM.")
        if not 0 < self.distance < pulsar.distance.to_value(u.pc):
            raise InputError(
                f"screen_distance must be from 0 to the pulsar's {pulsar.distance:.0f}."
            )

    @property
    def tilt(self) -> float:
        """The angle between the axis and the effective velocity, from 0 to 90°."""
        along, across = np.abs(self._frame @ self._axis)
        return float(np.degrees(np.arctan2(across, along)))

    def eta_edge(self, frequency: u.Quantity) -> u.Quantity:
        """Return the curvature that the whole velocity gives, at the Earth's centre."""
        distance = effective_distance(self.distance * u.pc, self.pulsar.distance)
        speed = np.linalg.norm(self._middle) * u.km / u.s
        return (distance * SPEED_OF_LIGHT / (2 * (frequency * speed) ** 2)).to(u.s**3)

    def path(self, place: np.ndarray, since: np.ndarray) -> np.ndarray:
        """Return where a telescope is in the pattern, at some seconds ``since`` the date.

        That is [(along the velocity, across it), time], in the seconds that the velocity takes.
        """
        mjd = self.mjd + since / 86400
        travelled = cumulative_trapezoid(self._effective_velocity(mjd), since, initial=0)
        travelled -= np.array([[np.interp(0, since, each)] for each in travelled])
        sky = sky_axes(self.pulsar.ra.to_value(u.rad), self.pulsar.dec.to_value(u.rad))[:2]
        position = travelled + sky @ from_centre(place, mjd)[0].T
        return self._frame @ position / np.linalg.norm(self._middle)

    @property
    def _axis(self) -> np.ndarray:
        return np.array([np.sin(np.radians(self.angle)), np.cos(np.radians(self.angle))])

    @cached_property
    def _middle(self) -> np.ndarray:
        return self._effective_velocity(np.array([self.mjd]))[:, 0]

    @property
    def _frame(self) -> np.ndarray:
        """Unit vectors along the velocity and across it, between which the axis lies."""
        along = self._middle / np.linalg.norm(self._middle)
        across = np.array([along[1], -along[0]])
        side = np.copysign(1, (along @ self._axis) * (across @ self._axis))
        return np.array([along, side * across])

    def _effective_velocity(self, mjd: np.ndarray) -> np.ndarray:
        """Return [(east, north), date] at the Earth's centre."""
        assert self.pulsar.distance is not None
        distance = self.pulsar.distance.to_value(u.pc)
        own = pulsar_velocity(self.pulsar, np.array([distance]), mjd)
        assert own is not None
        earth, screen = motions(self.pulsar, mjd).earth, self.velocity * self._axis[:, None]
        return effective_velocity(self.distance / distance, earth, screen, own.T)
