"""Count the arcs in real observations whose subintegrations are shuffled, which should be none.

The files are those of ../shared/data. Shuffling destroys the arc, and keeps the noise, the
interference and the sampling.
"""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

import thetatheta as tt

DATA = Path(__file__).resolve().parents[2] / "shared/data"
REAL = ["arecibo/*", "bands/*", "b0834/*.npz", "j0437/*", "j1603/*", "bursts/*", "archives/*.std"]


def shuffled(dyn, rng):
    """Move each measured row, with its stated noise, to the time of another."""
    measured = np.flatnonzero(np.isfinite(dyn.flux).any(axis=1))
    time = dyn.time.copy()
    time[measured] = time[rng.permutation(measured)]
    noise = dyn.noise and replace(
        dyn.noise.at(dyn.time.value, dyn.frequency.value), time=time.value
    )
    return replace(dyn, time=time, noise=noise)


def trial(path, seed):
    fit = tt.measure_curvature(shuffled(tt.read(path), np.random.default_rng(seed)))
    if fit.detected:
        print(f"{path.name}, seed {seed}: {fit} at {fit.significance:.1f}σ", flush=True)
    return fit.detected, "shuffled" in fit.message


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shuffles", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    args = parser.parse_args()
    files = [path for pattern in REAL for path in sorted(DATA.glob(pattern))]
    seeds = range(args.first_seed, args.first_seed + args.shuffles)
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(trial, islice(cycle(files), args.shuffles), seeds))
    arcs, refuted = np.sum(results, axis=0)
    print(f"{arcs} of {args.shuffles} shuffles of {len(files)} real files have an arc.")
    print(f"In {refuted} more, an arc was refused because shuffled copies show one too.")


if __name__ == "__main__":
    main()
