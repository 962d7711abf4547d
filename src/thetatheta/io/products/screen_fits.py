"""A screen fit as JSON."""

import math

from thetatheta.core.screen_fit import (
    PARAMETERS,
    CampaignFit,
    ComparedModel,
    ScreenSolutions,
    Solution,
)
from thetatheta.io.products.records import Record

LIMITS = ("lower_limit", "upper_limit")


def fit_to_record(fit: CampaignFit) -> Record:
    """Return what screen.json holds. The keys at the top describe the main screen."""
    screens = [_screen(screen) for screen in fit.screens]
    record = screens[0] | {
        "message": fit.message,
        "data": fit.data,
        "faint_epochs": fit.faint_epochs,
        "screens": screens,
        "comparison": [_compared_model(entry) for entry in fit.comparison],
    }
    if fit.scintles is not None:
        ratio = {"velocity_ratio": fit.ratio[0], "velocity_ratio_scatter": fit.ratio[1]}
        record["scintles"] = fit_to_record(fit.scintles) | ratio
    return record


def is_known(number: float | None) -> bool:
    """Return whether a record has this number. One that is NaN is stored as null."""
    return number is not None and math.isfinite(number)


def _screen(screen: ScreenSolutions) -> Record:
    """Return one screen's record: its best solution, the others, and what it rests on."""
    return _solution(screen.best) | {
        "alternatives": [_solution(other) for other in screen.solutions[1:]],
        "model": screen.model,
        "track": screen.label or None,
        "epochs": screen.epochs,
        "outliers": screen.outliers,
        "excess_scatter": screen.excess_scatter,
        "message": screen.message,
    }


def _solution(solution: Solution) -> Record:
    """Return one solution's record."""
    values = {name: _value(name, *pair) for name, pair in solution.values.items()}
    for name, pair in solution.limits.items():
        sides = zip(LIMITS, pair, strict=True)
        values[name] |= {side: limit for side, limit in sides if is_known(limit)}
    for name in solution.only_priors & values.keys():
        if is_known(values[name]["value"]):
            values[name]["is_only_prior"] = True
    return {"reduced_chi2": solution.reduced_chi2, "probability": solution.probability} | values


def _compared_model(entry: ComparedModel) -> Record:
    """Return one model's record in the comparison."""
    record = {
        "model": entry.kind if entry.changed is None else f"{entry.kind}, changing",
        "delta_bic": entry.delta_bic,
        "reduced_chi2": entry.reduced_chi2,
        "screen_distance": _value("screen_distance", *entry.distance),
    }
    if entry.changed is not None:
        record |= {"changed_screen": entry.changed + 1, "change_mjd": entry.change}
    return record


def _value(name: str, value: float, error: float) -> Record:
    return {"value": value, "error": error, "unit": PARAMETERS[name][1]}
