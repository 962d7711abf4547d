"""How often the screen fit's 1σ intervals cover the truth, over simulated years of the demo pulsar.

By default the scaled velocities are drawn directly. --spectra measures each from a simulated
dynamic spectrum, which takes about 15 s of one core for each campaign.
"""

import argparse
import os
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = "1"

import astropy.units as u
import numpy as np

import thetatheta as tt
from thetatheta.core.geometry import scaled_velocity
from thetatheta.core.settings import Demo, Epochs
from thetatheta.epochs.screen_fit import fit_screen
from thetatheta.io.inputs.ephemeris import read_ephemeris
from thetatheta.simulate.demo import EPHEMERIS, SCREEN, demo_observation, true_velocities

NAMES = ["screen_distance", "screen_angle", "screen_velocity"]


def measured(pulsar, seed):
    rows = []
    for index in range(Demo.observations):
        dyn = demo_observation(pulsar, index, Demo.observations, seed)[0]
        fit = tt.measure_curvature(dyn)
        if fit.detected:
            velocity = scaled_velocity(fit.eta, fit.frequency).value
            rows.append([dyn.mid_mjd, velocity, velocity * float(fit.eta_err / fit.eta) / 2])
    return np.transpose(rows)


def drawn(pulsar, rng):
    """With 2% errors, and as much scatter again that the errors do not state."""
    mjd = np.sort(60000 + rng.uniform(0, 365, 30))
    velocity = true_velocities(pulsar, mjd).value
    error = 0.02 * velocity
    return mjd, rng.normal(velocity, np.hypot(error, error.mean())), error


def campaign(pulsar, spectra, seed):
    """Return each parameter's offset in σ. The parallax is redrawn, as timing would measure it."""
    rng = np.random.default_rng(seed)
    data = measured(pulsar, seed) if spectra else drawn(pulsar, rng)
    timed = pulsar.distance / (1 + rng.normal() * pulsar.distance_err / pulsar.distance)
    values = fit_screen(replace(pulsar, distance=timed.to(u.pc)), *data, Epochs()).best.values
    return [(values[name][0] - SCREEN[name].value) / values[name][1] for name in NAMES]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--campaigns", type=int, default=50)
    parser.add_argument("--spectra", action="store_true")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "demo.par")).write_text(EPHEMERIS)
        pulsar = read_ephemeris(path)
    with ProcessPoolExecutor() as pool:
        pulls = np.abs(
            list(pool.map(partial(campaign, pulsar, args.spectra), range(args.campaigns)))
        )
    for name, column in zip(NAMES, pulls.T, strict=True):
        print(f"{name}: within 1σ {np.mean(column < 1):.0%}, within 3σ {np.mean(column < 3):.0%}")


if __name__ == "__main__":
    main()
