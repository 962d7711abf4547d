"""Test the errors of crests on pairs of measurements that should agree.

The pairs are of simulated observations with other noise, and of simultaneous bands, both simulated
and real. The output is in Markdown.
"""

import argparse
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import combinations

import astropy.units as u
import numpy as np
from draws import log_uniform
from steadiness import DATA, REAL_FILES

import thetatheta as tt

KINDS = ("thin", "arclets", "weak", "strong")
# The noise's rms over that of the scintillation.
NOISES = {"faint": (2, 5), "bright": (0.3, 2)}
NOISE_DRAWS = 4


def pulls(observations):
    """Return the difference in σ between each two crests, and the crests' errors, in ln η."""
    fits = [tt.measure_curvature(dyn, "arc") for dyn in observations]
    crests = [
        (np.log(fit.eta.value * fit.frequency.value**2), float(fit.eta_err / fit.eta))
        for fit in fits
        if fit.detected
    ]
    pairs = combinations(crests, 2)
    return [abs(a - b) / np.hypot(x, y) for (a, x), (b, y) in pairs], [each for _, each in crests]


def simulated(seed):
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    dyn = tt.simulate_observation(
        kind,
        axial_ratio=log_uniform(rng, 1, 10) if kind in ("weak", "strong") else np.inf,
        tilt=rng.uniform(0, 50) * u.deg,
        gradient=rng.uniform(0, 0.1),
        shape=(96, 256),
        noise=0,
        seed=seed,
    )
    found = {}
    for name, limits in NOISES.items():
        rms = np.std(dyn.flux) * log_uniform(rng, *limits)
        noises = rng.normal(0, rms, (NOISE_DRAWS, *dyn.flux.shape))
        draws = [replace(dyn, flux=dyn.flux + noise) for noise in noises]
        found[f"draws of noise on one {name} simulated pattern"] = pulls(draws)
    return found | {"halves of a simulated band": pulls(draws[0].split(2))}


def real(path):
    dyn = tt.read(path)
    found = [pulls(dyn.split(count)) for count in (2, 3)]
    return {"halves and thirds of a real band": tuple(map(np.hstack, zip(*found, strict=True)))}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--observations", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=1000)
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.observations)
    with ProcessPoolExecutor() as pool:
        trials = [*pool.map(simulated, seeds), *pool.map(real, REAL_FILES)]
    if together := sorted(DATA.glob("arecibo/B0834+06.*.1.dyn.fit")):
        trials.append({"427 and 433 MHz of PSR B0834+06": pulls(map(tt.read, together))})
    groups = defaultdict(list)
    for trial in trials:
        for name, found in trial.items():
            groups[name].append(found)
    print("| between | pairs | median error | within 1σ | beyond 3σ |\n|---|---|---|---|---|")
    for name, found in groups.items():
        sigmas, errors = map(np.hstack, zip(*found, strict=True))
        cells = sigmas.size, f"{np.median(errors):.1%}", f"{np.mean(sigmas < 1):.0%}"
        print(f"| {name} | {' | '.join(map(str, cells))} | {np.sum(sigmas > 3)} |")


if __name__ == "__main__":
    main()
