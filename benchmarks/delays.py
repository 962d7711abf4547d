"""Score the scattering delay on simulated observations that are drawn at random.

Half are those of `accuracy.py`, with up to three screens and few scintles. The rest are behind one
screen that scatters strongly, of turbulence or of discrete images, and have many.
"""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

# The observations run side by side, one thread each.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import astropy.units as u
import numpy as np
from draws import draw_setup, draw_strong_setup, observe_realised
from true_delays import true_delay

import thetatheta as tt
from thetatheta.simulate.screens import realise


@dataclass(frozen=True)
class Outcome:
    """The delay and 1/2πΔν over the truth, and the delay's relative error. NaN if there is none."""

    seed: int
    screens: list
    is_strong: bool
    method: str = ""
    ratio: float = np.nan
    error: float = np.nan
    usual_ratio: float = np.nan


def simulate(seed, is_strong):
    """Return an observation, its true screens, and a function that gives its delay to a limit."""
    rng = np.random.default_rng([seed, *b"draw"])
    screens, time, frequency, effects = (draw_strong_setup if is_strong else draw_setup)(rng)
    realised = [realise(each, time, frequency, rng) for each in screens]

    def truth(limit):
        return (
            sum(true_delay(each, time, frequency, limit.to_value(u.us)) for each in realised) * u.us
        )

    return observe_realised(realised, time, frequency, effects, rng), screens, truth


def trial(seed):
    is_strong = seed % 2 == 1
    dyn, screens, truth = simulate(seed, is_strong)
    dyn = tt.clean(dyn)
    found = tt.measure_delay(dyn)
    if not found.measured:
        return Outcome(seed, screens, is_strong)
    true, usual = truth(found.limit), 1 / (2 * np.pi * tt.measure_scintles(dyn).bandwidth)
    ratios = float(found.delay / true), float(found.delay_err / found.delay), float(usual / true)
    return Outcome(seed, screens, is_strong, found.method, *ratios)


BINS = {
    "all": lambda o: True,
    "many scintles": lambda o: o.is_strong,
    "few scintles, one screen": lambda o: not o.is_strong and len(o.screens) == 1,
    "few scintles, two or three screens": lambda o: len(o.screens) > 1,
    "wave optics": lambda o: not o.screens[0].images,
    "discrete images": lambda o: o.screens[0].images > 0,
    "from the wavefield": lambda o: o.method == "wavefield",
    "from the screens": lambda o: o.method == "screens",
    "from the scintles": lambda o: o.method == "scintles",
}


def report(outcomes):
    print("| bin | draws | with a delay | bias | median miss | within 1σ | beyond 4σ", end=" ")
    print("| with a 1/2πΔν_d | its median miss |\n|---|---|---|---|---|---|---|---|---|")
    for name, holds in BINS.items():
        chosen = [each for each in outcomes if holds(each)]
        if found := [(o.ratio, o.error, o.usual_ratio) for o in chosen if o.method]:
            ratio, error, usual = np.transpose(found)
            pulls, usual = abs(1 - 1 / ratio) / error, usual[np.isfinite(usual)]
            print(
                f"| {name} | {len(chosen)} | {len(found)} | {np.median(ratio - 1):+.0%}",
                f"| {np.median(abs(ratio - 1)):.1%} | {np.mean(pulls < 1):.0%}",
                f"| {np.sum(pulls > 4)} | {usual.size} | {np.median(abs(usual - 1)):.0%} |",
            )
    wrong = [f"{o.seed} ({o.ratio:.2f})" for o in outcomes if abs(1 - 1 / o.ratio) > 4 * o.error]
    print("\nSeeds beyond 4σ:", *wrong)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--observations", type=int, default=100)
    parser.add_argument(
        "--first-seed", type=int, default=40_000, help="lower ones were used to build the method"
    )
    args = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        report(list(pool.map(trial, args.first_seed + np.arange(args.observations))))


if __name__ == "__main__":
    main()
