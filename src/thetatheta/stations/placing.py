"""From a pattern's slowness and its arc's curvature to the screen. Units are pc, km/s and degrees.

The lags give V∥, and the curvature gives D_eff / V∥². Errors follow from random draws.
"""

import astropy.units as u
import numpy as np

from thetatheta.core.cross import SeenArcs
from thetatheta.core.fit import Arc
from thetatheta.core.geometry import SPEED_OF_LIGHT, effective_velocity, scaled_velocity, sky_axes
from thetatheta.core.motions import motions, pulsar_velocity
from thetatheta.core.pulsar import Pulsar
from thetatheta.core.telescopes import from_centre
from thetatheta.stations.drift import Drift

Values = dict[str, tuple[float, float]]

_DRAWS = 20_000
# The slowness is a vector if it is known to this share of itself in every direction.
_KNOWN = 0.2
# In km/s²: the Earth's acceleration in its orbit.
_EARTH = 6e-6
# In pc, for a pulsar with no measured distance.
_ANY_DISTANCE = 1000.0


def on_sky(pulsar: Pulsar, vectors: np.ndarray) -> np.ndarray:
    """Return [..., (east, north)] of vectors in ICRS."""
    return vectors @ sky_axes(pulsar.ra.to_value(u.rad), pulsar.dec.to_value(u.rad))[:2].T


def is_vector(drift: Drift) -> bool:
    """Return whether the baselines fix both components of the slowness."""
    worst = np.sqrt(np.linalg.eigvalsh(drift.covariance)[-1])
    return bool(worst < _KNOWN * np.linalg.norm(drift.slowness))


def components(drift: Drift) -> tuple[float, np.ndarray, np.ndarray]:
    """Return the direction in which the slowness is known best, its values and their errors.

    They are in that direction, and 90° further east. The two errors are independent.
    """
    variances, directions = np.linalg.eigh(drift.covariance)
    east, north = directions[:, 0] * np.copysign(1, directions[0, 0])
    values = np.array([[east, north], [north, -east]]) @ drift.slowness
    return float(np.degrees(np.arctan2(east, north))), values, np.sqrt(variances)


def possible_change(drift: Drift, arc: Arc, seen: SeenArcs, pulsar: Pulsar) -> float:
    """Return how fast the orbits can change V∥, as a share of itself per second."""
    speed = 1 / abs(components(drift)[1][0])
    if is_vector(drift):
        speed = float(1 / np.linalg.norm(drift.slowness))
    acceleration = _EARTH
    if orbit := pulsar.orbit:
        distance = _ANY_DISTANCE if pulsar.distance is None else pulsar.distance.to_value(u.pc)
        lever = (speed / scaled_velocity(arc.eta, seen.fit.frequency).value) ** 2 / distance
        radius = (orbit.axis * SPEED_OF_LIGHT).to_value(u.km)
        acceleration += lever * radius * (2 * np.pi / orbit.period.to_value(u.s)) ** 2
    return float(acceleration / speed)


def placed(drift: Drift, arc: Arc, seen: SeenArcs, pulsar: Pulsar) -> Values:
    """Return what a night says of one screen, each as (value, error), under the public names."""
    assert seen.mjd is not None and seen.place is not None
    rng, mjd = np.random.default_rng(0), np.array([seen.mjd])
    slowness = rng.multivariate_normal(drift.slowness, drift.covariance, _DRAWS)
    # An axis lies between 0 and 180°, and the sign of V∥ then says which way the Earth goes.
    angle = np.arctan2(*drift.slowness) % np.pi
    middle = np.array([np.sin(angle), np.cos(angle)])
    velocity = np.sign(slowness @ middle) / np.linalg.norm(slowness, axis=1)
    axis = slowness * velocity[:, None]
    turn = np.arcsin(axis @ [middle[1], -middle[0]])

    # The arc was seen from a telescope, which the Earth's rotation carries along.
    own_velocity = velocity + axis @ on_sky(pulsar, from_centre(seen.place, mjd)[1][0])
    eta = arc.eta * np.exp(float(arc.eta_err / arc.eta) * rng.standard_normal(_DRAWS))
    effective = (own_velocity / scaled_velocity(eta, seen.fit.frequency).value) ** 2
    draws = {
        "velocity_angle" if arc.eta_kind == "edge" else "screen_angle": np.degrees(angle + turn),
        "effective_velocity": velocity,
        "effective_distance": effective,
    }
    if pulsar.distance is not None:
        parallax = 1 + float(pulsar.distance_err / pulsar.distance) * rng.standard_normal(_DRAWS)
        distance = pulsar.distance.to_value(u.pc) / parallax.clip(0.05)
        draws["screen_distance"] = effective * distance / (effective + distance)
        if (moving := pulsar_velocity(pulsar, distance, mjd)) is not None:
            fraction = draws["screen_distance"] / distance
            earth = axis @ motions(pulsar, mjd).earth[:, 0]
            along = np.sum(axis * moving, axis=1)
            draws["screen_velocity"] = fraction * along + (1 - fraction) * (earth - velocity)
    return {name: _value_and_error(values) for name, values in draws.items()}


def velocity_of_still_screen(pulsar: Pulsar, fraction: float, mjd: float) -> np.ndarray:
    """Return V_eff as (east, north), behind a screen at rest at a ``fraction`` of the way out."""
    assert pulsar.distance is not None
    dates = np.array([mjd])
    own = pulsar_velocity(pulsar, np.array([pulsar.distance.to_value(u.pc)]), dates)
    assert own is not None
    return effective_velocity(fraction, motions(pulsar, dates).earth[:, 0], 0, own[0])


def _value_and_error(draws: np.ndarray) -> tuple[float, float]:
    low, middle, high = np.percentile(draws, [15.87, 50, 84.13])
    return float(middle), float(high - low) / 2
