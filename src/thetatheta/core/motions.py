"""The velocities of the Earth and the pulsar across the line of sight, in km/s."""

from dataclasses import dataclass

import astropy.units as u
import erfa
import numpy as np

from thetatheta.core.geometry import (
    SCALED_VELOCITY_UNIT,
    SPEED_OF_LIGHT,
    effective_distance,
    effective_velocity,
    sky_axes,
)
from thetatheta.core.pulsar import Orbit, Pulsar
from thetatheta.core.telescopes import from_centre
from thetatheta.core.times import terrestrial_time

_AU_PER_DAY = (1 * u.au / u.day).to_value(u.km / u.s)
_DAYS_PER_AU = (1 * u.au / SPEED_OF_LIGHT).to_value(u.day)
# km/s for a proper motion of 1 mas/yr at 1 pc.
SPEED_PER_MOTION = (1 * u.mas / u.yr * u.pc / u.rad).to_value(u.km / u.s)


@dataclass(frozen=True, eq=False)
class Motions:
    """The velocities of the Earth, and of a binary pulsar in its orbit, at some epochs.

    Each is [2, epoch]. ``earth`` is (east, north).

    ``orbit`` is sin i times the orbital velocity, along the line of nodes and at right angles to
    it within the orbit's plane. ``phase`` counts turns from the ascending node.
    """

    earth: np.ndarray
    orbit: np.ndarray | None
    phase: np.ndarray | None


def motions(
    pulsar: Pulsar, mjd: np.ndarray, barycentric: bool = False, place: np.ndarray | None = None
) -> Motions:
    """Return the velocities at the dates ``mjd``, which are UTC unless they are ``barycentric``.

    ``place`` is [epoch, xyz] in m: the telescopes, which the Earth's rotation carries along. Zeros
    stand for the Earth's centre.
    """
    rotation = from_centre(place, mjd)[1] if place is not None and place.any() else 0
    mjd = mjd if barycentric else terrestrial_time(mjd)
    # The ephemeris built into astropy, called directly so that no table of leap seconds is fetched.
    _, earth = erfa.epv00(erfa.DJM0, mjd)
    axes = sky_axes(pulsar.ra.to_value(u.rad), pulsar.dec.to_value(u.rad))
    velocity = axes[:2] @ (earth["v"] * _AU_PER_DAY + rotation).T
    if pulsar.orbit is None:
        return Motions(velocity, None, None)
    delay = 0 if barycentric else earth["p"] @ axes[2] * _DAYS_PER_AU
    return Motions(velocity, *_orbital(pulsar.orbit, mjd + delay))


def _orbital(orbit: Orbit, mjd: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Solve Kepler's equation, and return `Motions.orbit` and `Motions.phase`."""
    elapsed, e = (mjd - orbit.periastron) * u.day, orbit.eccentricity
    turns = (elapsed / orbit.period).to_value(u.one)
    mean = 2 * np.pi * ((turns - orbit.period_rate * turns**2 / 2) % 1)
    # Newton's method converges from π for every eccentricity.
    eccentric = np.full_like(mean, np.pi)
    for _ in range(30):
        eccentric -= (eccentric - e * np.sin(eccentric) - mean) / (1 - e * np.cos(eccentric))
    anomaly = 2 * np.arctan2(
        np.sqrt(1 + e) * np.sin(eccentric / 2), np.sqrt(1 - e) * np.cos(eccentric / 2)
    )
    omega = (orbit.omega + orbit.omega_rate * elapsed).to_value(u.rad)
    speed = (2 * np.pi * orbit.axis * SPEED_OF_LIGHT / orbit.period).to_value(u.km / u.s)
    angle = anomaly + omega
    direction = [-np.sin(angle) - e * np.sin(omega), np.cos(angle) + e * np.cos(omega)]
    return speed / np.sqrt(1 - e**2) * np.array(direction), angle / (2 * np.pi) % 1


def orbit_on_sky(orbit: np.ndarray, inclination: np.ndarray, node: np.ndarray) -> np.ndarray:
    """Return the orbital velocity as (east, north).

    The angles are in radians. The node is east of north, and an orbit with i < 90° turns from north
    through east.
    """
    along, across = orbit[0] / np.sin(inclination), orbit[1] / np.tan(inclination)
    return np.array(
        [along * np.sin(node) + across * np.cos(node), along * np.cos(node) - across * np.sin(node)]
    )


def pulsar_velocity(pulsar: Pulsar, distance: np.ndarray, mjd: np.ndarray) -> np.ndarray | None:
    """Return [..., (east, north)], or None if the ephemeris does not fix it.

    There may be several distances in pc, or several dates.
    """
    orbit = pulsar.orbit
    if pulsar.proper_motion is None:
        return None
    velocity = np.outer(distance, SPEED_PER_MOTION * pulsar.proper_motion.to_value(u.mas / u.yr))
    if orbit is None:
        return velocity
    if orbit.inclination is None or orbit.node is None:
        return None
    angles = orbit.inclination.to_value(u.rad), orbit.node.to_value(u.rad)
    return velocity + orbit_on_sky(np.asarray(motions(pulsar, mjd).orbit), *angles).T


def screen_velocities(
    pulsar: Pulsar,
    mjd: np.ndarray,
    distance: u.Quantity,
    angle: u.Quantity,
    velocity: u.Quantity,
    orientation: tuple[u.Quantity, u.Quantity] | None = None,
) -> u.Quantity:
    """Return the scaled velocity |V_eff cos β| / √D_eff that a 1-D screen gives at each date.

    The screen lies at the position ``angle``, and moves at ``velocity`` along itself. A binary
    needs the ``orientation`` of its orbit: the inclination and the node.
    """
    moving = motions(pulsar, np.asarray(mjd, float))
    psr = (pulsar.proper_motion * pulsar.distance / u.rad).to_value(u.km / u.s)[:, None]  # type: ignore[operator]
    if moving.orbit is not None and orientation is not None:
        psr = psr + orbit_on_sky(moving.orbit, *(part.to_value(u.rad) for part in orientation))
    axis = np.array([np.sin(angle), np.cos(angle)]) * u.km / u.s
    fraction = (distance / pulsar.distance).to_value(u.one)
    effective = effective_velocity(fraction, axis @ moving.earth, velocity, axis @ psr)
    return (abs(effective) / np.sqrt(effective_distance(distance, pulsar.distance))).to(
        SCALED_VELOCITY_UNIT
    )
