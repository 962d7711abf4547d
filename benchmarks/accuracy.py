"""Score observations and whole campaigns that are drawn at random, and bin the results afterwards.

The draws are those of `draws.py` and `campaign_draws.py`. The output is in Markdown.
"""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

# The observations run side by side, one thread each.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from campaign_draws import EPOCHS, draw_campaign, observe_epoch
from draws import cached_observation
from scipy.optimize import linear_sum_assignment

import thetatheta as tt
from thetatheta.io.products.results import ARC_COLUMNS, arc_rows, describe, fit_to_record

# A listed arc is false if no screen is left for it, or if it misses its screen by both of these.
FALSE_SIGMAS = 4
FALSE_SHARE = 0.1


@dataclass(frozen=True)
class Outcome:
    """How one observation came out. `screen` is the true one that the main arc belongs to.

    `miss` and `error` are in ln η, and NaN with no arc. `pulls` are the misses in σ of the main
    arc's other values, where they are given.
    """

    seed: int
    screen: tt.SimulatedScreen
    screens: int
    effects: dict
    method: str = ""
    miss: float = np.nan
    error: float = np.nan
    arcs: int = 0
    has_false_arc: bool = False
    pulls: dict | None = None


def score(seed, fit, centre, screens, effects):
    """Compare a fit with the true `screens`, whose curvatures hold at the frequency `centre`."""
    if not fit.detected:
        return Outcome(seed, screens[0], len(screens), effects)
    to_centre = float(fit.frequency / centre) ** 2

    def miss_of(eta, screen, kind):
        # Whichever curvature an arc claims to be is the one that it is held to.
        truth = screen.eta_edge if kind == "edge" else screen.eta_axis
        return np.log(eta.value * to_centre / truth.value)

    misses = np.array([[miss_of(a.eta, s, a.eta_kind) for s in screens] for a in fit.arcs])
    errors = np.array([float(arc.eta_err / arc.eta) for arc in fit.arcs])
    is_far = abs(misses) > np.maximum(FALSE_SIGMAS * errors, FALSE_SHARE)[:, None]
    paired = linear_sum_assignment(is_far)
    has_false_arc = len(fit.arcs) > len(screens) or is_far[paired].any()

    main, nearest = fit.arcs[0], abs(misses[0]).argmin()
    screen = screens[nearest]
    pulls = {
        "screen_tilt": (main.screen_tilt.value - screen.tilt.value) / main.screen_tilt_err.value
    }
    for kind in ("edge", "axis"):
        eta, error = getattr(main, f"eta_{kind}"), getattr(main, f"eta_{kind}_err")
        pulls[f"eta_{kind}"] = miss_of(eta, screen, kind) / float(error / eta)
    return Outcome(
        seed=seed,
        screen=screen,
        screens=len(screens),
        effects=effects,
        method=fit.method,
        miss=miss_of(fit.eta, screen, main.eta_kind),
        error=float(fit.eta_err / fit.eta),
        arcs=len(fit.arcs),
        has_false_arc=bool(has_false_arc),
        pulls=pulls,
    )


def trial(method, seed):
    dyn, screens, effects = cached_observation(seed)
    return score(seed, tt.measure_curvature(dyn, method), dyn.centre_frequency, screens, effects)


BINS = {
    "all": lambda o: True,
    "axial ratio under 2": lambda o: o.screen.axial_ratio < 2,
    "axial ratio 2 to 6": lambda o: 2 <= o.screen.axial_ratio < 6,
    "axial ratio over 6": lambda o: 6 <= o.screen.axial_ratio < np.inf,
    "1-D": lambda o: np.isinf(o.screen.axial_ratio),
    "tilt under 30°": lambda o: o.screen.tilt.value < 30,
    "tilt 30 to 60°": lambda o: 30 <= o.screen.tilt.value < 60,
    "tilt over 60°": lambda o: o.screen.tilt.value >= 60,
    "weak turbulence": lambda o: not o.screen.images and o.screen.strength < 1,
    "strong turbulence": lambda o: not o.screen.images and o.screen.strength >= 1,
    "spectral index under 3.6": lambda o: not o.screen.images and o.screen.spectral_index < 3.6,
    "spectral index over 3.6": lambda o: not o.screen.images and o.screen.spectral_index >= 3.6,
    "discrete images": lambda o: o.screen.images > 0,
    "phase gradient": lambda o: o.screen.offset > 0,
    "one screen": lambda o: o.screens == 1,
    "two or three screens": lambda o: o.screens > 1,
    "noise over 0.3 of the signal": lambda o: o.effects["noise"] > 0.3,
    "gaps or zapping": lambda o: o.effects["gaps"] or o.effects["zapped"] > 0,
    "interference": lambda o: o.effects["interference"] > 0,
    "result from `coherent`": lambda o: o.method == "coherent",
}


def report(outcomes):
    """Print the table of bins, and the coverage of the other values."""
    print("| bin | draws | with an arc | median error | within 1σ | beyond 4σ | false arc |")
    print("|---|---|---|---|---|---|---|")
    for name, holds in BINS.items():
        chosen = [each for each in outcomes if holds(each)]
        found = [each for each in chosen if each.arcs]
        if found:
            pulls = np.array([abs(each.miss / each.error) for each in found])
            print(
                f"| {name} | {len(chosen)} | {len(found)}",
                f"| {np.median([each.error for each in found]):.1%}",
                f"| {np.mean(pulls < 1):.0%} | {np.sum(pulls > 4)}",
                f"| {sum(each.has_false_arc for each in found)} |",
            )
    print()
    for name in ("eta_edge", "eta_axis", "screen_tilt"):
        pulls = np.abs([each.pulls[name] for each in outcomes if each.arcs])
        pulls = pulls[np.isfinite(pulls)]
        print(
            f"{name} is given in {pulls.size}: {np.mean(pulls < 1):.0%} within 1σ,",
            f"and {np.sum(pulls > 4)} beyond 4σ.",
        )
    several = [each for each in outcomes if each.screens > 1]
    listed = sum(min(each.arcs, each.screens) for each in several)
    print(f"Where there are several, {listed} of {sum(o.screens for o in several)} are listed.")
    wrong = [o.seed for o in outcomes if o.has_false_arc or abs(o.miss) > 4 * o.error]
    print("Seeds with a false arc or beyond 4σ:", *wrong)


def arcs_of_campaign(campaign):
    """Measure every epoch, and return the columns that a run writes to arcs.ecsv."""
    rows = []
    for epoch in range(EPOCHS):
        dyn = tt.clean(observe_epoch(campaign, epoch))
        rows += arc_rows(f"epoch{epoch}", describe(dyn) | fit_to_record(tt.measure_curvature(dyn)))
    return {name: [row[name] for row in rows] for name in ARC_COLUMNS}


def score_campaign(campaign, arcs):
    """Return a row of the table, whether the count of screens is right, and their pulls."""
    fit = tt.fit_screen(arcs, campaign.pulsar)
    found = np.array([(s.screen_distance.value, s.screen_distance_err.value) for s in fit.screens])
    found = found[np.isfinite(found[:, 0])]
    pulls = (found[:, :1] - campaign.distances) / found[:, 1:]
    cells = [
        campaign.seed,
        "yes" if campaign.pulsar.orbit else "no",
        ", ".join(f"{each[0].axial_ratio:.1f}" for each in campaign.screens),
        len(arcs["mjd"]),
        fit.model,
        ", ".join(f"{distance:.1f}" for distance in campaign.distances),
        ", ".join(
            f"{s.screen_distance.value:.1f} ± {s.screen_distance_err.value:.1f}"
            for s in fit.screens
        ),
    ]
    is_counted = len(fit.screens) == len(campaign.distances)
    return " | ".join(map(str, cells)), is_counted, abs(pulls).min(axis=1)


def campaign_trial(seed):
    campaign = draw_campaign(seed)
    return score_campaign(campaign, arcs_of_campaign(campaign))


def report_campaigns(results):
    rows, counted, pulls = zip(*results, strict=True)
    print("| seed | binary | axial ratios | arcs | model | true distances, pc | found |")
    print("|---|---|---|---|---|---|---|", *(f"| {row} |" for row in rows), sep="\n")
    pulls = np.concatenate(pulls)
    print(
        f"\nThe number of screens is right in {sum(counted)} of {len(counted)}.",
        f"Of {pulls.size} distances, {np.sum(pulls < 1)} are within 1σ",
        f"and {np.sum(pulls > 4)} beyond 4σ.",
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", default="auto", choices=["auto", "likelihood"])
    parser.add_argument("--observations", type=int, default=400)
    parser.add_argument("--campaigns", type=int, default=20)
    parser.add_argument(
        "--first-seed", type=int, default=70_000, help="lower ones were used to build the method"
    )
    args = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        if seeds := range(args.first_seed, args.first_seed + args.observations):
            report(list(pool.map(partial(trial, args.method), seeds)))
        if seeds := range(args.first_seed, args.first_seed + args.campaigns):
            report_campaigns(list(pool.map(campaign_trial, seeds)))


if __name__ == "__main__":
    main()
