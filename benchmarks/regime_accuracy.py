"""Bias, scatter and coverage of curvatures in each named regime, as a Markdown table."""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from functools import partial

# The observations run side by side, one thread each.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from regimes import REGIMES, simulate

import thetatheta as tt


def trial(regime, method, seed):
    """Return (found, error, stated error, too many arcs), with errors as shares of η."""
    dyn, eta = simulate(regime, seed)
    fit = tt.measure_curvature(dyn, method)
    if eta is None:
        return fit.detected, np.nan, np.nan, False
    extra = len(fit.arcs) > (2 if regime == "two screens" else 1)
    truth = eta * (dyn.centre_frequency / fit.frequency) ** 2
    return fit.detected, float(fit.eta / truth - 1), float(fit.eta_err / truth), extra


def summary(results):
    detected, error, stated, extra = np.array(results).T
    cells = [f"{detected.mean():.1%}"]
    error, stated = error[np.isfinite(error)], stated[np.isfinite(error)]
    if error.size == 0:
        return cells + [""] * 6
    low, middle, high = np.percentile(error, [16, 50, 84])
    return [
        *cells,
        f"{middle:+.2%}",
        f"{(high - low) / 2:.2%}",
        f"{np.median(stated):.2%}",
        f"{np.mean(abs(error) < stated):.0%}",
        f"{np.mean(abs(error) > 4 * stated):.1%}",
        f"{extra.mean():.1%}",
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--observations", type=int, default=40, help="in each regime")
    parser.add_argument(
        "--first-seed", type=int, default=5000, help="lower ones calibrated the errors"
    )
    parser.add_argument("--without-arc", type=int, default=200, help="in each regime with none")
    parser.add_argument("--only", default="", help="regimes whose name holds this")
    args = parser.parse_args()
    print(
        "| regime | detected | bias | scatter | stated error | within 1σ | beyond 4σ | extra arcs |"
    )
    print("|---|---|---|---|---|---|---|---|")
    with ProcessPoolExecutor() as pool:
        for regime in REGIMES:
            if args.only in regime:
                count = args.without_arc if "no arc" in regime else args.observations
                seeds = range(args.first_seed, args.first_seed + count)
                results = list(pool.map(partial(trial, regime, args.method), seeds))
                print("|", " | ".join([regime, *summary(results)]), "|", flush=True)


if __name__ == "__main__":
    main()
