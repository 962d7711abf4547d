"""How often the screen fit covers the true distance, and prefers the true model."""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from functools import partial

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from campaign_kinds import CAMPAIGNS, simulate

from thetatheta.core.settings import Epochs
from thetatheta.epochs.screen_fit import fit_measurements


def trial(name, seed):
    """Return whether the true model wins and every screen is found, each one's miss in σ, and
    whether each limit on a distance holds."""
    case = simulate(name, seed)
    fit = fit_measurements(
        case.pulsar,
        case.data,
        Epochs(case.kind, priors=case.priors),
        of_scintles=case.of_scintles,
        is_scale_free=case.is_scale_free,
    )
    best = min(fit.comparison, key=lambda entry: entry.delta_bic)
    found = [screen.best.values["screen_distance"] for screen in fit.screens]
    if case.changes:
        found = [best.distance]
    pulls = [min(abs(value - true) for true in case.distances) / error for value, error in found]
    wins = (best.kind, best.changed is not None) == (case.kind, case.changes)
    if case.kinds:
        wins = sorted(screen.model for screen in fit.screens) == sorted(case.kinds)
    limits = [screen.best.limits.get("screen_distance") for screen in fit.screens]
    holds = [
        any(not (true < lower or true > upper) for true in case.distances)
        for lower, upper in filter(None, limits)
    ]
    return wins, len(found) == len(case.distances), pulls, holds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--campaigns", type=int, default=50)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--only", default="", help="kinds whose name holds this")
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.campaigns)
    print("| campaign | all found | distance given | within 1σ | beyond 4σ", end=" ")
    print("| true model wins | limits that hold |")
    print("|---|---|---|---|---|---|---|")
    with ProcessPoolExecutor() as pool:
        for name in filter(lambda name: args.only in name, CAMPAIGNS):
            wins, complete, pulls, holds = zip(*pool.map(partial(trial, name), seeds), strict=True)
            pulls = np.concatenate(pulls)
            given = pulls[np.isfinite(pulls)]
            shares = [complete, np.isfinite(pulls), given < 1, given > 4, wins]
            cells = [f"{np.mean(share):.0%}" if len(share) else "" for share in shares]
            holds = np.concatenate(holds)
            cells.append(f"{holds.sum():.0f} of {holds.size}" if holds.size else "")
            print("|", " | ".join([name, *cells]), "|", flush=True)


if __name__ == "__main__":
    main()
