"""Change observations in ways that carry no information, and see whether the answers change.

The observations are the real ones in ../shared/data and the random draws of `draws.py`.
"""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from dataclasses import astuple, replace
from pathlib import Path

# The observations run side by side, one thread each.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from draws import cached_observation

import thetatheta as tt
from thetatheta.core.noise import OffPulse

DATA = Path(__file__).resolve().parents[2] / "shared/data"
REAL_PATTERNS = (
    "j0437/*",
    "j1603/*",
    "arecibo/*",
    "bands/*",
    "b0834/*.npz",
    "bursts/*",
    "archives/*.std",
)
REAL_FILES = [file for pattern in REAL_PATTERNS for file in sorted(DATA.glob(pattern))]


def observation(case):
    """Return the observation in a file, or the draw of a seed."""
    return tt.read(case) if isinstance(case, Path) else cached_observation(case)[0]


def with_rows(dyn, rows, time):
    """Return an observation that has these rows of another, at these times."""
    noise = dyn.noise and dyn.noise.at(dyn.time.value, dyn.frequency.value)
    if noise:
        off_pulse = noise.off_pulse and OffPulse(*(a[rows] for a in astuple(noise.off_pulse)))
        noise = replace(noise, time=time.value, of_rows=noise.of_rows[rows], off_pulse=off_pulse)
    return replace(dyn, flux=dyn.flux[rows], time=time, noise=noise)


def scaled(dyn, rng):
    """flux × 1000"""
    return replace(dyn, flux=dyn.flux * 1000, noise=dyn.noise and dyn.noise.scaled(1000))


def jittered(dyn, rng):
    """relative noise of 10⁻⁶"""
    return replace(dyn, flux=dyn.flux * (1 + 1e-6 * rng.standard_normal(dyn.flux.shape)))


def reversed_in_time(dyn, rng):
    """time reversed"""
    return with_rows(dyn, slice(None, None, -1), dyn.time[0] + dyn.time[-1] - dyn.time[::-1])


def less_one_row(dyn, rng):
    """one row dropped, at random"""
    rows = np.delete(np.arange(dyn.time.size), rng.integers(dyn.time.size))
    return with_rows(dyn, rows, dyn.time[rows])


CHANGES = (scaled, jittered, reversed_in_time, less_one_row)


def kind_of(fit):
    return fit.arcs[0].eta_kind if fit.detected else "no arc"


def is_same(fit, other):
    """Return whether two results have the same kind and arcs, η to 0.1σ and its error to 10%."""
    if (kind_of(fit), len(fit.arcs)) != (kind_of(other), len(other.arcs)):
        return False
    return not fit.detected or (
        abs(other.eta - fit.eta) < 0.1 * fit.eta_err and abs(other.eta_err / fit.eta_err - 1) < 0.1
    )


def is_near(fit, other):
    """Return whether two results have the same η to 0.5σ, or both have none."""
    if not (fit.detected and other.detected):
        return fit.detected == other.detected
    return abs(other.eta - fit.eta) < 0.5 * fit.eta_err


def in_words(fit):
    return f"{fit.eta.value:.5g} ± {fit.eta_err.value:.2g} ({kind_of(fit)}, {len(fit.arcs)})"


def trial(case):
    """Return for each change what it did to the answer, or nothing if that held."""
    dyn = observation(case)
    rng = np.random.default_rng(dyn.flux.shape)
    fit, moves = tt.measure_curvature(dyn), []
    for change in CHANGES:
        other = tt.measure_curvature(change(dyn, rng))
        # Without a row there is a little less information, so the answer may move a little.
        holds = is_near if change is less_one_row else is_same
        moves.append("" if holds(fit, other) else f"{in_words(fit)} → {in_words(other)}")
    return moves


def report(title, cases, results):
    print(f"\n{title}: {len(cases)}")
    for change, moves in zip(CHANGES, zip(*results, strict=True), strict=True):
        print(f"- {change.__doc__}: {moves.count('')} hold")
        for case, move in zip(cases, moves, strict=True):
            if move:
                print(f"  - {getattr(case, 'name', case)}: {move}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--observations", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=50_000)
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.observations)
    with ProcessPoolExecutor() as pool:
        for title, cases in {"Real files": REAL_FILES, "Simulated draws": seeds}.items():
            if cases:
                report(title, cases, list(pool.map(trial, cases)))


if __name__ == "__main__":
    main()
