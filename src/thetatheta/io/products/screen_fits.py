"""A screen fit as JSON, and as text."""

import math

from thetatheta.core.numbers import plus_minus
from thetatheta.core.screen_fit import (
    MODEL_LABELS,
    PARAMETERS,
    CampaignFit,
    ComparedModel,
    ScreenSolutions,
    Solution,
)
from thetatheta.io.products.records import Record

Rows = list[list[str]]


def fit_to_record(fit: CampaignFit) -> Record:
    """The keys at the top describe the main screen."""
    screens = [_screen(screen, fit.model) for screen in fit.screens]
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


def tables(record: Record) -> list[tuple[Rows, str]]:
    """Return a fit as tables of text, each with its headings first and a remark to go below."""
    screens, found = record.get("screens", [record]), []
    for index, screen in enumerate(screens):
        title = f"{MODEL_LABELS[screen['model']].capitalize().replace('1-d', '1-D')} screen"
        title += f" {index + 1}" * (len(screens) > 1)
        title += ", from scintles" * (record.get("data") == "scintles")
        found.append((_solution_rows(title, screen), (screen if index else record)["message"]))
    if any(_known(entry["reduced_chi2"]) for entry in record.get("comparison", [])):
        found.append((_comparison_rows(record["comparison"], len(screens)), ""))
    if "scintles" in record and _known(record["scintles"]["effective_distance"]["value"]):
        found += tables(record["scintles"])[:1]
    return found


def fit_lines(record: Record) -> list[str]:
    """Lay the tables out for a terminal."""
    lines = []
    for rows, remark in tables(record):
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines += ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        lines += [f"  {remark}"] * bool(remark) + [""]
    return lines[:-1]


def _solution_rows(title: str, screen: Record) -> Rows:
    solutions = [screen, *screen["alternatives"]]
    names = [name for name in PARAMETERS if name in screen]
    if not any(_known(screen[name]["value"]) for name in names):
        return []
    rows = [[title, "solution", *["also fits"] * len(screen["alternatives"])]]
    rows += [
        [PARAMETERS[name][0], *(_cell(each.get(name)) for each in solutions)] for name in names
    ]
    if _known(screen["reduced_chi2"]):
        rows.append(["Reduced χ²", *(f"{each['reduced_chi2']:.2f}" for each in solutions)])
    if len(solutions) > 1 and "probability" in screen:
        rows.append(["Probability", *(f"{each['probability']:.0%}" for each in solutions)])
    return rows


def _comparison_rows(compared: list[Record], screens: int) -> Rows:
    """Of the models with a change, only the best is shown."""
    changing = [entry for entry in compared if "change_mjd" in entry]
    shown = [entry for entry in compared if entry not in changing]
    rows = [["Model", "ΔBIC", "reduced χ²", "screen distance"]]
    for entry in shown + sorted(changing, key=lambda entry: entry["delta_bic"])[:1]:
        label = MODEL_LABELS[entry["model"].partition(",")[0]]
        if entry in changing:
            label += f", screen {entry['changed_screen']}" * (screens > 1) or ","
            label += f" changing at MJD {entry['change_mjd']:.1f}"
        chi2 = f"{entry['reduced_chi2']:.2f}" if _known(entry["reduced_chi2"]) else ""
        rows.append([label, f"{entry['delta_bic']:.1f}", chi2, _cell(entry["screen_distance"])])
    return rows


def _known(number: float | None) -> bool:
    return number is not None and math.isfinite(number)


def _cell(entry: Record | None) -> str:
    if entry is None or not _known(entry["value"]):
        return "not constrained"
    return f"{plus_minus(entry['value'], entry['error'])} {entry['unit']}".rstrip()


def _screen(screen: ScreenSolutions, model: str) -> Record:
    return _solution(screen.best) | {
        "alternatives": [_solution(other) for other in screen.solutions[1:]],
        "model": model,
        "epochs": screen.epochs,
        "outliers": screen.outliers,
        "excess_scatter": screen.excess_scatter,
        "message": screen.message,
    }


def _solution(solution: Solution) -> Record:
    values = {name: _value(name, *pair) for name, pair in solution.values.items()}
    return {"reduced_chi2": solution.reduced_chi2, "probability": solution.probability} | values


def _compared_model(entry: ComparedModel) -> Record:
    record = {
        "model": entry.kind + ", changing" * (entry.changed is not None),
        "delta_bic": entry.delta_bic,
        "reduced_chi2": entry.reduced_chi2,
        "screen_distance": _value("screen_distance", *entry.distance),
    }
    if entry.changed is not None:
        record |= {"changed_screen": entry.changed + 1, "change_mjd": entry.change}
    return record


def _value(name: str, value: float, error: float) -> Record:
    return {"value": value, "error": error, "unit": PARAMETERS[name][1]}
