"""Switch off each kind of candidate, each check and each term of the error in turn.

A part that changes nothing that matters, on the random draws and on the real files, can be deleted.
The output is in Markdown.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
from accuracy import score
from draws import cached_observation
from steadiness import REAL_FILES, is_near, observation
from threadpoolctl import threadpool_limits

import thetatheta as tt
from thetatheta.core.budget import RANDOM_CAUSES, SHARED_CAUSES, budget_of, errors_of
from thetatheta.curvature import choice, coherent
from thetatheta.curvature.likelihood import (
    acceleration,
    candidates,
    estimator,
    listing,
    parts,
    search,
)
from thetatheta.curvature.likelihood.fit import Whittle


def without_candidates(kind):
    def rest(line):
        return tuple(each for each in line if each is not kind)

    return [
        (search, "RIVAL_LINES", tuple(map(rest, search.RIVAL_LINES))),
        (search, "REFINEMENTS", rest(search.REFINEMENTS)),
    ]


# What is switched off, and the (module, name, value) by which that is done.
SWITCHES = {
    "nothing": [],
    **{
        f"`{kind.__name__}`": without_candidates(kind)
        for kind in search.REFINEMENTS
        if kind is not candidates.screen_that_is_asked_for
    },
    "the line that tilts first": [(search, "RIVAL_LINES", search.RIVAL_LINES[:1])],
    "further screens off the origin": [(candidates, "_FAINTEST_OFFSET_RIDGE", np.inf)],
    "thin starts of a lumpy screen": [(candidates, "_THIN_CURVATURES", ())],
    "its starts at lesser maxima": [(search, "_on_separate_ridges", lambda fits: fits[:1])],
    "shuffled copies": [(estimator, "chance_factor", lambda *_: 1.0)],
    "a change of velocity": [(acceleration, "_CHANGE_SIGMA", np.inf)],
    "a screen that fades in one half": [(parts, "_FADED", 0)],
    "refusing a shapeless further screen": [(listing, "_WORST_FURTHER_RIDGE", np.inf)],
    "thin arcs": [(choice, "with_thin_arcs", lambda screens, curve, *_: (screens, curve))],
    "the prediction of `coherent`": [(coherent, "predictive_lead", lambda *_: np.inf)],
}


def remembering_fits():
    """Return a `Whittle.maximise` that fits each model to the same data only once."""
    maximise, fits = Whittle.maximise, {}

    def remembering(likelihood, model, dispersion, worth_beating=np.inf, **options):
        arrays = likelihood.data.power, model.vector, model.limits
        key = (*(hash(each.tobytes()) for each in arrays), dispersion, worth_beating)
        key += tuple(screen.imposed for screen in model.screens)
        if key not in fits:
            fits[key] = maximise(likelihood, model, dispersion, worth_beating, **options)
        return fits[key]

    return remembering


def without_term(fit, cause):
    """Return a result whose error lacks one term."""
    if not fit.detected:
        return fit
    errors = errors_of(fit.eta, {**budget_of(fit), cause: 0})
    return replace(fit, arcs=(replace(fit.arcs[0], **errors), *fit.arcs[1:]), **errors)


def trial(case):
    """Return for each switch whether it changes the answer, and a draw's outcome."""
    dyn, fits = tt.clean(observation(case)), {}
    with threadpool_limits(1), patch.object(Whittle, "maximise", remembering_fits()):
        for name, patches in SWITCHES.items():
            with ExitStack() as stack:
                for each in patches:
                    stack.enter_context(patch.object(*each))
                fits[name] = tt.measure_curvature(dyn)
    whole = fits["nothing"]
    for cause in (*RANDOM_CAUSES, *SHARED_CAUSES):
        fits[f"the term `{cause}`"] = without_term(whole, cause)
    changes = {
        name: len(fit.arcs) != len(whole.arcs) or not is_near(whole, fit)
        for name, fit in fits.items()
    }
    if isinstance(case, Path):
        return changes, None
    drawn, *truth = cached_observation(case)
    centre = drawn.centre_frequency
    return changes, {name: score(case, fit, centre, *truth) for name, fit in fits.items()}


def report(real, drawn):
    titles = ["switched off", "real files changed", "draws changed", "arcs", "false arcs"]
    titles += ["median error", "within 1σ", "beyond 4σ"]
    print("| " + " | ".join(titles) + " |\n" + "|---" * len(titles) + "|")
    for name in drawn[0][0]:
        found = [outcomes[name] for _, outcomes in drawn if outcomes[name].arcs]
        pulls = np.abs([each.miss / each.error for each in found])
        cells = [
            name,
            sum(changes[name] for changes, _ in real),
            sum(changes[name] for changes, _ in drawn),
            sum(each.arcs for each in found),
            sum(each.has_false_arc for each in found),
            f"{np.median([each.error for each in found]):.2%}",
            f"{np.mean(pulls < 1):.0%}",
            np.sum(pulls > 4),
        ]
        print("| " + " | ".join(map(str, cells)) + " |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--observations", type=int, default=40)
    parser.add_argument("--first-seed", type=int, default=50_000)
    parser.add_argument("--no-real", action="store_true", help="leave out the real files")
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.observations)
    with ProcessPoolExecutor() as pool:
        real = list(pool.map(trial, [] if args.no_real else REAL_FILES))
        report(real, list(pool.map(trial, seeds)))


if __name__ == "__main__":
    main()
