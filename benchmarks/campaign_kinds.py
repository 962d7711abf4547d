"""Seeded simulated campaigns, each of a pulsar and screens of its own.

Velocities come from the vectors of the thin-screen formula, and not from the fit's parameters.
"""

from dataclasses import dataclass, field, replace

import astropy.units as u
import numpy as np

from thetatheta.core.campaign import Measurements
from thetatheta.core.motions import SPEED_PER_MOTION, motions, orbit_on_sky, screen_velocities
from thetatheta.core.pulsar import Orbit, Pulsar

KINDS = {"1d": 0.0, "isotropic": 1.0, "anisotropic": 0.5}
KMS = u.km / u.s
COLUMNS = ("mjd", "velocity", "error")


@dataclass
class Simulated:
    """``pulsar`` is as timing would measure it, and ``distances`` are the screens' true ones."""

    pulsar: Pulsar
    data: Measurements
    kind: str
    distances: list
    priors: dict = field(default_factory=dict)
    of_scintles: bool = False
    changes: bool = False
    is_scale_free: bool = False
    # Each screen's own kind, where the fit is left to choose.
    kinds: tuple = ()


class Sky:
    """A binary pulsar in any direction, whose orbit faces any way."""

    def __init__(self, rng, days=(1, 10), speed=(10, 40)):
        self.rng, self.distance = rng, 10 ** rng.uniform(2.4, 3.2)
        period = rng.uniform(*days) * u.day
        axis = (rng.uniform(*speed) * KMS * period / (2 * np.pi * 299792.458 * KMS)).to(u.s)
        self.orientation = np.arccos(rng.uniform(-0.9, 0.9)) * u.rad, rng.uniform(0, 360) * u.deg
        self.pulsar = Pulsar(
            ("simulated",),
            rng.uniform(0, 360) * u.deg,
            np.degrees(np.arcsin(rng.uniform(-1, 1))) * u.deg,
            rng.normal(0, 50, 2) / (4.74e-3 * self.distance) * u.mas / u.yr,
            self.distance * u.pc,
            0.02 * self.distance * u.pc,
            Orbit(period, axis, 60000.0, 0.0, 0 * u.deg, 0 * u.deg / u.yr),
        )

    @property
    def timed(self):
        distance = self.pulsar.distance / (1 + 0.02 * self.rng.normal())
        return replace(self.pulsar, distance=distance, distance_err=0.02 * distance)

    @property
    def exact(self):
        """The pulsar with no error on its distance, which would hide that of a screen near it."""
        return replace(self.pulsar, distance_err=0 * u.pc)

    def screen(self, mjd, kind, distance=None, angle=None):
        """Return a screen's distance, and its scaled velocities."""
        distance = distance or self.rng.uniform(0.15, 0.8) * self.distance
        angle = (angle or self.rng.uniform(0, 180)) * u.deg
        along, across = (
            screen_velocities(
                self.pulsar,
                mjd,
                distance * u.pc,
                way,
                self.rng.normal(0, 15) * KMS,
                self.orientation,
            ).value
            for way in (angle, angle + 90 * u.deg)
        )
        return distance, np.hypot(along, KINDS[kind] * across)

    def measured(self, mjd, velocity, share=0.02):
        """Errors are a share of the velocity or of its mean, and half as much is not stated."""
        error = share * np.hypot(velocity, velocity.mean()) / 2**0.5
        noisy = self.rng.normal(velocity, np.hypot(error, error.mean() / 2))
        return Measurements.of(mjd, np.abs(noisy), error)

    def dates(self, count, days):
        return np.sort(60000 + self.rng.uniform(0, 365) + self.rng.uniform(0, days, count))


def one_screen(rng):
    sky, kind = Sky(rng), rng.choice(list(KINDS))
    mjd = sky.dates(60, 365)
    distance, velocity = sky.screen(mjd, kind)
    return Simulated(sky.timed, sky.measured(mjd, velocity), kind, [distance])


def few_epochs(rng):
    """From as many as there are parameters to three more."""
    sky = Sky(rng)
    mjd = sky.dates(rng.integers(5, 9), 365)
    distance, velocity = sky.screen(mjd, "1d")
    return Simulated(sky.timed, sky.measured(mjd, velocity), "1d", [distance])


def crossing_screens(rng):
    """A fifth of the arcs is missing, and the rest come in any order."""
    sky, kind = Sky(rng), rng.choice(["1d", "isotropic"])
    mjd = sky.dates(50, 365)
    while True:
        (near, one), (far, other) = sky.screen(mjd, kind), sky.screen(mjd, kind)
        if 0.15 < np.mean(one > other) < 0.85 and abs(near - far) > 0.1 * sky.distance:
            break
    data = sky.measured(np.tile(mjd, 2), np.append(one, other))
    return Simulated(sky.timed, data[rng.permutation(100)[:80]], kind, [near, far])


def five_days(rng):
    sky, kind = Sky(rng, days=(0.3, 5), speed=(30, 120)), rng.choice(["1d", "isotropic"])
    mjd = sky.dates(40, 5)
    distance, velocity = sky.screen(mjd, kind)
    priors = known_orientation(sky)
    return Simulated(sky.timed, sky.measured(mjd, velocity), kind, [distance], priors)


def scintles_alone(rng):
    """Errors of 8%, and a scale that is off the formula by a fifth or so."""
    sky, kind = Sky(rng, speed=(30, 120)), rng.choice(list(KINDS))
    mjd = sky.dates(150, 730)
    distance, velocity = sky.screen(mjd, kind)
    wider = {"1d": 3**0.5, "isotropic": 1, "anisotropic": 1.573}[kind]
    velocity = velocity * wider**0.5 * np.exp(rng.normal(0, 0.2) + rng.normal(0, 0.08, mjd.size))
    data = Measurements.of(mjd, velocity, 0.06 * velocity)
    return Simulated(sky.timed, data, kind, [distance], of_scintles=True)


def timescales_alone(rng):
    """The same, with a scale of which nothing is known."""
    case = scintles_alone(rng)
    factor = 7 / np.median(case.data.velocity)
    data = replace(case.data, velocity=case.data.velocity * factor, error=case.data.error * factor)
    return replace(case, data=data, is_scale_free=True)


def few_days(rng):
    """Nothing is known of the orbit, so most give only limits."""
    sky = Sky(rng)
    mjd = sky.dates(20, rng.uniform(2, 30))
    distance, velocity = sky.screen(mjd, "1d", rng.uniform(0.01, 0.99) * sky.distance)
    return Simulated(sky.timed, sky.measured(mjd, velocity), "1d", [distance])


def changing_screen(rng):
    """It takes a new velocity, and turns by some 15°."""
    sky, angle = Sky(rng), rng.uniform(1, 180)
    mjd = sky.dates(100, 1100)
    distance, before = sky.screen(mjd, "1d", angle=angle)
    after = sky.screen(mjd, "1d", distance, rng.normal(angle, 15))[1]
    velocity = np.where(np.arange(100) < rng.integers(20, 80), before, after)
    return Simulated(sky.timed, sky.measured(mjd, velocity), "1d", [distance], changes=True)


def single_epoch(rng):
    """Only the screen's velocity has a prior."""
    sky, kind = Sky(rng), rng.choice(["1d", "isotropic"])
    sky.pulsar = replace(sky.pulsar, orbit=None)
    mjd = sky.dates(1, 1)
    distance, velocity = sky.screen(mjd, kind, rng.uniform(0.01, 0.99) * sky.distance)
    priors = {"screen_velocity": [0, 15]}
    return Simulated(sky.timed, sky.measured(mjd, velocity), kind, [distance], priors)


def known_orientation(sky):
    """Return priors on the orbit, as timing might give them."""
    known = zip(["inclination", "ascending_node"], sky.orientation, [1, 2], strict=True)
    return {name: [sky.rng.normal(value.to_value(u.deg), e), e] for name, value, e in known}


def any_distance(rng):
    """From 0.3 pc before the Earth to 0.01 pc before the pulsar, evenly in ln D_eff."""
    sky = Sky(rng)
    effective = np.exp(rng.uniform(np.log(0.3), np.log(sky.distance**2 / 0.01)))
    mjd = sky.dates(50, 365)
    distance, velocity = sky.screen(mjd, "1d", 1 / (1 / effective + 1 / sky.distance))
    data = sky.measured(mjd, velocity)
    return Simulated(sky.exact, data, "1d", [distance], known_orientation(sky))


def shuffled_arcs(sky, mjd, velocities, share):
    """Return the arcs of several screens in any order, with a tenth of them missing."""
    each = [sky.measured(mjd, velocity, share) for velocity in velocities]
    columns = (np.concatenate([getattr(one, name) for one in each]) for name in COLUMNS)
    data = Measurements.of(*columns)
    return data[sky.rng.permutation(len(data))[: round(0.9 * len(data))]]


def two_kinds(rng):
    """One screen is 1-D and the other isotropic."""
    sky = Sky(rng)
    mjd = sky.dates(50, 365)
    kinds = "1d", "isotropic"
    distances, velocities = zip(*(sky.screen(mjd, kind) for kind in kinds), strict=True)
    data = shuffled_arcs(sky, mjd, velocities, 0.01)
    return Simulated(sky.timed, data, "auto", distances, kinds=kinds)


def screen_and_bow_shock(rng):
    """One screen lies in interstellar space, and one within 0.1 pc of the pulsar."""
    sky = Sky(rng)
    mjd = sky.dates(40, 365)
    places = [None, sky.distance - 10 ** rng.uniform(-2, -1)]
    distances, velocities = zip(*(sky.screen(mjd, "1d", place) for place in places), strict=True)
    data = shuffled_arcs(sky, mjd, velocities, 0.02)
    return Simulated(sky.exact, data, "auto", distances, known_orientation(sky), kinds=("1d",) * 2)


def many_screens(rng):
    """Six to twelve 1-D screens, seen for a year or for two orbits."""
    sky, is_short = Sky(rng, speed=(20, 60)), rng.random() < 0.5
    mjd = sky.dates(40, 2 * sky.pulsar.orbit.period.value if is_short else 365)
    places = sky.distance * (1 - 10 ** rng.uniform(-3, -0.1, rng.integers(6, 13)))
    distances, velocities = zip(*(sky.screen(mjd, "1d", place) for place in places), strict=True)
    data = shuffled_arcs(sky, mjd, velocities, 0.01)
    priors = known_orientation(sky) if is_short else {}
    return Simulated(sky.exact, data, "auto", distances, priors, kinds=("1d",) * len(places))


def a_night_and_a_month(rng):
    """Six epochs, of which one has lags good to 2%: on two baselines, or on one alone."""
    sky, kind = Sky(rng), rng.choice(["1d", "isotropic"])
    if rng.random() < 0.5:
        sky.pulsar = replace(sky.pulsar, orbit=None)
    mjd, share, angle = sky.dates(6, 30), rng.uniform(0.15, 0.8), rng.uniform(0, np.pi)
    moving = motions(sky.pulsar, mjd)
    own = SPEED_PER_MOTION * sky.distance * sky.pulsar.proper_motion.value[:, None]
    if moving.orbit is not None:
        own = own + orbit_on_sky(moving.orbit, *(a.to_value(u.rad) for a in sky.orientation))
    velocity = moving.earth + (share * own - rng.normal(0, 15, (2, 1))) / (1 - share)
    if kind == "1d":
        axis = np.array([np.sin(angle), np.cos(angle)])
        velocity = np.outer(axis, axis @ velocity)
    effective = sky.distance * share / (1 - share)
    data = sky.measured(mjd, np.linalg.norm(velocity, axis=0) / effective**0.5)

    slowness, direction = velocity[:, 0] / np.sum(velocity[:, 0] ** 2), rng.uniform(0, np.pi)
    directions = direction + np.array([0, np.pi / 2])
    error = np.linalg.norm(slowness) * np.array([0.02, rng.choice([0.02, 100])])
    value = rng.normal(slowness @ [np.sin(directions), np.cos(directions)], error)
    known = data.slowness
    known.value[0], known.error[0], known.direction[0] = value, error, directions
    known.rotation[0] = 0
    return Simulated(sky.timed, data, kind, [share * sky.distance])


CAMPAIGNS = {
    make.__name__.replace("_", " "): make
    for make in (
        one_screen,
        few_epochs,
        crossing_screens,
        five_days,
        scintles_alone,
        changing_screen,
        single_epoch,
        timescales_alone,
        few_days,
        any_distance,
        two_kinds,
        screen_and_bow_shock,
        many_screens,
        a_night_and_a_month,
    )
}


def simulate(name, seed):
    return CAMPAIGNS[name](np.random.default_rng([seed, *name.encode()]))
