"""The year of one binary pulsar that the pipeline simulates when it is given no inputs."""

from dataclasses import replace

import astropy.units as u
import numpy as np

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.geometry import scaled_velocity
from thetatheta.core.motions import screen_velocities
from thetatheta.core.pulsar import Pulsar
from thetatheta.simulate.images import random_screen, wavefield
from thetatheta.simulate.observation import observe

EPHEMERIS = """\
# A simulated pulsar
PSRJ   demo
RAJ    10:20:00.0
DECJ   -50:00:00.0
PMRA   -38.0
PMDEC  21.0
PX     2.5 1 0.02
BINARY ELL1
PB     9.3
A1     5.5
TASC   60001.0
"""
SCREEN = {
    "screen_distance": 170 * u.pc,
    "screen_angle": 115 * u.deg,
    "screen_velocity": 30 * u.km / u.s,
    "inclination": 62 * u.deg,
    "ascending_node": 40 * u.deg,
}
SECOND_SCREEN = {
    "screen_distance": 300 * u.pc,
    "screen_angle": 130 * u.deg,
    "screen_velocity": 45 * u.km / u.s,
}
_FIRST_MJD = 60000.0


def true_velocities(
    pulsar: Pulsar, mjd: np.ndarray, screen: dict[str, u.Quantity] = SCREEN
) -> u.Quantity:
    distance, angle, velocity, inclination, node = (SCREEN | screen).values()
    return screen_velocities(pulsar, mjd, distance, angle, velocity, (inclination, node))


def demo_observation(
    pulsar: Pulsar, index: int, count: int, seed: int
) -> tuple[DynamicSpectrum, u.Quantity]:
    """Return one of ``count`` observations over a year, and its main η at the band's centre."""
    rng = np.random.default_rng([seed, index])
    mjd = _FIRST_MJD + round(365.25 * (index + rng.uniform(0, 0.8)) / count, 2)
    time = (np.arange(96) + 0.5) * 58 * u.s
    frequency = np.linspace(1340, 1460, 256) * u.MHz
    middle, etas = np.array([mjd + time.mean().to_value(u.day)]), []
    intensity = np.ones((time.size, frequency.size))
    for screen, scattered in [(SCREEN, 0.2), (SECOND_SCREEN, 0.04)]:
        velocity = true_velocities(pulsar, middle, screen)[0]
        eta = (scaled_velocity(1 * u.s**3, frequency.mean()) / velocity) ** 2 * u.s**3
        extent = np.sqrt(0.8 * u.us / eta).to(u.mHz)
        images = random_screen(eta, frequency.mean(), extent, rng, 600, scattered)
        intensity = intensity * np.abs(wavefield(images, time, frequency)) ** 2
        etas.append(eta)
    gap = rng.integers(20, 70)
    dyn = observe(
        intensity,
        time,
        frequency,
        rng,
        noise=0.2,
        pulse_variation=0.1,
        bandpass_ripple=0.05,
        interference=0.005,
        zapped=0.02,
        gaps=[slice(gap, gap + 3)],
    )
    return replace(dyn, mjd=mjd, source=pulsar.names[0]), etas[0]
