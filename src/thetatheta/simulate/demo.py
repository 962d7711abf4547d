"""The small archive that the pipeline simulates when it is given no inputs."""

from dataclasses import replace

import astropy.units as u
import numpy as np

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.simulate.images import random_screen, wavefield
from thetatheta.simulate.observation import observe

SOURCE = "demo"
_FIRST_MJD = 60000.0


def demo_observation(index: int, count: int, seed: int) -> tuple[DynamicSpectrum, u.Quantity]:
    """Return one of ``count`` observations spread over a year, and η at its band's centre."""
    rng = np.random.default_rng([seed, index])
    year = index / count
    eta = 0.02 * u.s**3 / (1 + 0.3 * np.sin(2 * np.pi * year)) ** 2
    time = (np.arange(160) + 0.5) * 30 * u.s
    frequency = np.linspace(1250, 1550, 512) * u.MHz
    screen = random_screen(
        eta, frequency.mean(), np.sqrt(0.8 * u.us / eta).to(u.mHz), rng, 300, 0.1
    )
    gap = rng.integers(30, 120)
    dyn = observe(
        np.abs(wavefield(screen, time, frequency)) ** 2,
        time,
        frequency,
        rng,
        noise=0.12,
        pulse_variation=0.15,
        bandpass_ripple=0.1,
        interference=0.005,
        zapped=0.02,
        gaps=[slice(gap, gap + 4)],
    )
    return replace(dyn, mjd=_FIRST_MJD + round(365.25 * year, 2), source=SOURCE), eta
