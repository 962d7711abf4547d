"""Impose right and wrong models on simulated observations, and compare the results with `auto`.

Each draw has one main screen that is 1-D, round or elongated, and a third have a second of the same
shape. The output is in Markdown.
"""

import argparse
import os
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from unittest.mock import patch

# The observations run side by side, one thread each.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import astropy.units as u
import numpy as np
from accuracy import score
from draws import log_uniform
from pruning import remembering_fits

import thetatheta as tt
from thetatheta.curvature.likelihood.fit import Whittle

KINDS = ("1d", "isotropic", "anisotropic")
# In degrees.
WRONG_TILT_BY = 35


def draw(seed):
    """Return an observation, the kind of its screens, and their tilt in degrees."""
    rng, kind = np.random.default_rng(seed), KINDS[seed % 3]
    ratio = {"1d": np.inf, "isotropic": 1, "anisotropic": log_uniform(rng, 2, 6)}[kind]
    tilt = rng.uniform(0, 70)
    plasma = rng.choice(["thin", "arclets", "weak"] if kind == "1d" else ["weak", "weak", "strong"])
    main = {"weak": log_uniform(rng, 0.1, 1), "strong": log_uniform(rng, 2, 10), "thin": 0.2}
    screens = [(str(plasma), 0.02, main.get(plasma, 0.8))]
    if rng.random() < 1 / 3:
        screens.append(("weak", 0.02 / log_uniform(rng, 2.5, 4), 0.15))
    kinds, etas, strengths = zip(*screens, strict=True)
    dyn = tt.simulate_observation(
        list(kinds),
        eta=etas * u.s**3,
        strength=list(strengths),
        axial_ratio=ratio,
        tilt=tilt * u.deg,
        gradient=rng.uniform(0, 0.1),
        shape=(96, 128),
        noise=log_uniform(rng, 0.02, 0.3),
        zapped=0.03,
        seed=seed,
    )
    return dyn, kind, tilt


def requests(kind, tilt, count):
    """Return the keywords of each request, by whether it is right and by what it imposes."""
    asked = {("right", f"`screen={kind}`"): {"screen": kind}, ("right", "`arcs`"): {"arcs": count}}
    for other in {"1d", "isotropic"} - {kind}:
        asked["wrong", f"`screen={other}` for {kind}"] = {"screen": other}
    asked["wrong", "one arc too many" if count == 1 else "one arc too few"] = {"arcs": 3 - count}
    if kind == "anisotropic":
        wrong = tilt + WRONG_TILT_BY * (1 if tilt < 45 else -1)
        asked["right", "`tilt`"] = {"tilt": tilt * u.deg}
        asked["wrong", f"a tilt that is {WRONG_TILT_BY}° off"] = {"tilt": wrong * u.deg}
    return asked


def trial(seed):
    """Return for each request its outcome, that of `auto`, and what the result says of itself."""
    dyn, kind, tilt = draw(seed)
    truth, dyn, rows = (dyn.truth.frequency, dyn.truth.screens, {}), tt.clean(dyn), {}
    with patch.object(Whittle, "maximise", remembering_fits()):
        auto = score(seed, tt.measure_curvature(dyn), *truth)
        if not auto.arcs:
            return rows
        for name, keywords in requests(kind, tilt, len(truth[1])).items():
            fit = tt.measure_curvature(dyn, **keywords)
            is_flagged = "fits worse" in fit.message or not fit.detected
            rows[name] = score(seed, fit, *truth), auto, fit.imposed_delta_chi2, is_flagged
    return rows


def accuracy(outcomes):
    """Return the cells on the misses and the errors of those results that have an arc."""
    miss, error = np.abs([(each.miss, each.error) for each in outcomes if each.arcs]).T
    return f"{np.median(miss):.1%}", f"{np.median(error):.1%}", f"{np.mean(miss < error):.0%}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--observations", type=int, default=90)
    parser.add_argument("--first-seed", type=int, default=1000)
    args = parser.parse_args()
    results = defaultdict(list)
    with ProcessPoolExecutor() as pool:
        for rows in pool.map(trial, range(args.first_seed, args.first_seed + args.observations)):
            for name, row in rows.items():
                results[name].append(row)
    titles = ["", "imposed", "draws", "median miss", "median error", "within 1σ"]
    titles += ["`auto`'s miss", "its error", "within 1σ", "Δχ² > 0", "said to fit worse"]
    titles += ["beyond 4σ, unsaid"]
    print("| " + " | ".join(titles) + " |\n" + "|---" * len(titles) + "|")
    for name, rows in sorted(results.items()):
        own, auto, costs, flags = zip(*rows, strict=True)
        unsaid = [o.seed for o, _, _, flag in rows if abs(o.miss) > 4 * o.error and not flag]
        cells = *name, len(rows), *accuracy(own), *accuracy(auto), np.sum(np.greater(costs, 0))
        print("| " + " | ".join(map(str, [*cells, sum(flags), len(unsaid)])) + " |")


if __name__ == "__main__":
    main()
