"""Simulated observations behind many weak screens, or behind close ones. Output is in Markdown."""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from functools import partial

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import astropy.units as u
import numpy as np
from regimes import sampling

import thetatheta as tt
from thetatheta.simulate.images import random_screen, wavefield
from thetatheta.simulate.observation import observe
from thetatheta.simulate.phase_screen import kolmogorov_intensity

# A listed arc is a true one if it lies within both 4σ and this share of it, or within 0.5%.
NEAR = 0.04


def close_arcs(rng):
    """Three screens of discrete images, whose curvatures are a quarter apart."""
    eta, time, frequency, edge = sampling(rng, (45, 55), (160, 224), (448, 576), (0.005, 0.1))
    curvatures, intensity = eta * np.array([0.8, 1, 1.25]), 1.0
    for each in curvatures:
        scattered = rng.uniform(0.02, 0.06)
        screen = random_screen(each, frequency.mean(), 0.75 * edge, rng, 200, scattered)
        intensity = intensity * abs(wavefield(screen, time, frequency)) ** 2
    return observe(intensity, time, frequency, rng, noise=0.1, pulse_variation=0.1), curvatures


def thin_screens(rng, factors, columns, gradient=0.0):
    """Return an observation behind weak 1-D turbulent screens, and their curvatures.

    An arc of factor 1 leaves the plane `columns` pixels out, and its apex up to `gradient` pixels.
    """
    times = round(3.5 * columns)
    shape = {"times": (times, times + 1), "channels": (384, 512), "band": (0.1, 0.3)}
    eta, time, frequency, edge = sampling(rng, (columns, columns), **shape)
    intensity = 1.0
    for factor in factors:
        offset = np.array([rng.uniform(-gradient, gradient), 0]) * edge / columns
        strength = 10 ** rng.uniform(-2.5, -1.8)
        intensity = intensity * kolmogorov_intensity(
            eta * factor, time, frequency, rng, strength=strength, offset=offset
        )
    noise = 0.01 * intensity.std()
    return observe(intensity, time, frequency, rng, noise=noise), eta * np.array(factors)


def many_arcs(rng, gradient=0.0):
    """Six to twelve screens, whose arcs end at least four pixels apart."""
    ends = 40 + np.cumsum(4 + rng.exponential(6, rng.integers(6, 13)))
    return thin_screens(rng, (120 / ends) ** 2, 120, gradient)


KINDS = {
    "three close arcs": close_arcs,
    "6 to 12 thin arcs": many_arcs,
    "the same, with phase gradients": partial(many_arcs, gradient=4),
    "two arcs 5% apart, short track": lambda rng: thin_screens(rng, [1, 1.05], 50),
    "the same, four times as long": lambda rng: thin_screens(rng, [1, 1.05], 200),
}


def simulate(kind, seed):
    return KINDS[kind](np.random.default_rng([seed, *kind.encode()]))


def trial(kind, seed):
    """Return the number of screens, of false arcs, and each true arc's miss and error in ln η."""
    dyn, curvatures = simulate(kind, seed)
    fit, found = tt.measure_curvature(dyn), {}
    truth = curvatures.to_value(u.s**3) * float(dyn.centre_frequency / fit.frequency) ** 2
    for arc in fit.arcs:
        misses, error = np.abs(np.log(arc.eta.value / truth)), float(arc.eta_err / arc.eta)
        if misses.min() < np.clip(4 * error, 0.005, NEAR):
            found[misses.argmin()] = misses.min(), error
    return truth.size, len(fit.arcs) - len(found), list(found.values())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--observations", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--only", default="", help="kinds whose name holds this")
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.observations)
    print("| observations | all right | arcs found | false arcs | median miss | within 1σ |")
    print("|---|---|---|---|---|---|")
    with ProcessPoolExecutor() as pool:
        for kind in filter(lambda kind: args.only in kind, KINDS):
            results = list(pool.map(partial(trial, kind), seeds))
            counts, false, found = zip(*results, strict=True)
            right = sum(len(arcs) == count and not wrong for count, wrong, arcs in results)
            misses, errors = np.reshape([arc for arcs in found for arc in arcs], (-1, 2)).T
            print(
                f"| {kind} | {right} of {len(seeds)} | {misses.size} of {sum(counts)}",
                f"| {sum(false)} | {np.median(misses):.2%} | {np.mean(misses < errors):.0%} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
