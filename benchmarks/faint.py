"""What the likelihoods of faint epochs add to a screen fit, on simulated years of the demo pulsar.

The spectra are so noisy that most have no arc by themselves. With --noise-only they have none at
all, and no screen should come of them. With --clear, that many clear arcs within three days come
first, which alone fix no distance.
"""

import argparse
import os
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import astropy.units as u
import numpy as np

import thetatheta as tt
from thetatheta.core.campaign import FaintEpoch, Measurements
from thetatheta.core.geometry import scaled_velocity
from thetatheta.core.settings import Epochs
from thetatheta.epochs.screen_fit import fit_measurements
from thetatheta.simulate.demo import EPHEMERIS, SCREEN, true_velocities
from thetatheta.simulate.observation import observe
from thetatheta.simulate.phase_screen import kolmogorov_intensity

TIME, FREQUENCY = np.arange(64) * 60 * u.s, np.linspace(1340, 1460, 128) * u.MHz
STOCK = 3


def measured(pulsar, mjd, noise, rng, has_screen=True):
    """Wave optics behind a 1-D screen, in weak scintillation."""
    intensity = np.ones((TIME.size, FREQUENCY.size))
    if has_screen:
        velocity = true_velocities(pulsar, np.array([mjd]))[0]
        eta = (scaled_velocity(1 * u.s**3, FREQUENCY.mean()) / velocity) ** 2 * u.s**3
        intensity = kolmogorov_intensity(eta, TIME, FREQUENCY, rng, strength=0.5)
    noise *= rng.lognormal(0, 0.3)
    dyn = observe(intensity, TIME, FREQUENCY, rng, noise=noise, pulse_variation=0.1)
    return tt.measure_curvature(dyn, "likelihood")


def white_noise(seed):
    return measured(None, None, 1.5, np.random.default_rng([1, seed]), has_screen=False)


def campaign(pulsar, args, noise_fits, seed):
    """Return the share of arcs found, and the distance without and with the faint epochs."""
    rng = np.random.default_rng(seed)
    dates = 60000 + rng.uniform(0, 365, args.epochs)
    if args.noise_only:
        fits = [noise_fits[i] for i in rng.choice(len(noise_fits), args.epochs, replace=False)]
    else:
        fits = [measured(pulsar, mjd, args.noise, rng) for mjd in dates]
    clear = rng.choice(dates) + rng.uniform(0, 3, args.clear)
    fits += [measured(pulsar, mjd, 0.1, rng) for mjd in clear]

    arcs, faint = [], []
    for mjd, fit in zip([*dates, *clear], fits, strict=True):
        if fit.detected:
            velocity = scaled_velocity(fit.eta, fit.frequency).value
            arcs.append([mjd, velocity, velocity * float(fit.eta_err / fit.eta) / 2, not fit.scan])
        if fit.scan:
            velocity = scaled_velocity(fit.scan.eta, fit.frequency).value
            faint.append(FaintEpoch.of(mjd, velocity, fit.scan.score / 2, has_arc=fit.detected))
    *columns, sure = np.reshape(arcs, (-1, 4)).T
    alone = fit_measurements(pulsar, Measurements.of(*columns), Epochs())
    both = fit_measurements(
        pulsar, Measurements.of(*columns)[sure > 0], Epochs(), faint=tuple(faint)
    )
    return len(arcs) / len(fits), *(fit.best.values["screen_distance"] for fit in (alone, both))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--campaigns", type=int, default=20)
    parser.add_argument("--epochs", type=int, default=30)
    parser.add_argument("--noise", type=float, default=1.5, help="in units of the mean flux")
    parser.add_argument("--noise-only", action="store_true")
    parser.add_argument("--clear", type=int, default=0)
    parser.add_argument("--first-seed", type=int, default=100, help="lower ones set the method")
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.campaigns)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "demo.par")).write_text(EPHEMERIS)
        pulsar = tt.read_ephemeris(path)
    with ProcessPoolExecutor() as pool:
        # Noise knows nothing of its date, so all campaigns draw their epochs from one stock.
        stock = STOCK * args.epochs * args.noise_only
        noise_fits = list(pool.map(white_noise, args.first_seed * stock + np.arange(stock)))
        results = pool.map(partial(campaign, pulsar, args, noise_fits), seeds)
        found, *fits = zip(*results, strict=True)
    print(f"{np.mean(found):.0%} of the epochs have an arc by themselves.")
    for name, distances in zip(["arcs alone", "with the faint epochs"], fits, strict=True):
        value, error = np.reshape([d for d in distances if np.isfinite(d[0])], (-1, 2)).T
        line = f"{name}: a distance in {value.size} of {args.campaigns}"
        if value.size:
            pulls = abs(value - SCREEN["screen_distance"].value) / error
            line += f", ± {np.median(error):.1f} pc; within 1σ {np.sum(pulls < 1)}"
            line += f", beyond 3σ {np.sum(pulls > 3)}"
        print(line)


if __name__ == "__main__":
    main()
