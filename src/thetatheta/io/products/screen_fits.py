"""A screen fit as JSON, and as text."""

import math

from thetatheta.core.display import one_line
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

_LIMITS = {"lower_limit": "over", "upper_limit": "under"}
# More screens than this share one table, with a row for each.
_MOST_TABLES = 4
_OVERVIEW = {
    "screen_distance": "distance",
    "fractional_distance": "s",
    "screen_angle": "angle",
    "screen_velocity": "velocity",
}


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


def tables(record: Record) -> list[tuple[Rows, str]]:
    """Return a fit as tables of text, each with its headings first and a remark to go below."""
    screens, found = record.get("screens", [record]), []
    is_crowded = len(screens) > _MOST_TABLES
    for index, screen in enumerate(screens[:1] if is_crowded else screens):
        title = f"{MODEL_LABELS[screen['model']].capitalize().replace('1-d', '1-D')} screen"
        if len(screens) > 1:
            title += f" {_screen_name(index, screen)}"
        if record.get("data") == "scintles":
            title += ", from scintles"
        found.append((_solution_rows(title, screen), (screen if index else record)["message"]))
    if is_crowded:
        found += _overview(screens)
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
        if remark:
            lines.append(f"  {remark}")
        lines.append("")
    return lines[:-1]


def place_in_words(screen: Record) -> str:
    """Return a screen's kind and its distance, or its effective distance if that is all it has."""
    kind = f"{MODEL_LABELS[screen['model']]} screen"
    for name, words in [("screen_distance", "at"), ("effective_distance", "with D_eff =")]:
        if name in screen and _known(screen[name]["value"]):
            return f"{kind} {words} {_cell(screen[name])}"
    return f"{kind}, not placed"


def _screen_name(index: int, screen: Record) -> str:
    """Return a screen's number, with its name in the input table if it has one."""
    if screen.get("track") is None:
        return str(index + 1)
    return f"{index + 1} (track {one_line(screen['track'])})"


def _overview(screens: list[Record]) -> list[tuple[Rows, str]]:
    """Return one table with a row for each screen, and then the further screens' remarks."""
    rows = [["Screen", "kind", *_OVERVIEW.values(), "epochs"]]
    remarks: dict[str, list[str]] = {}
    for index, screen in enumerate(screens):
        cells = [_cell(screen.get(name)) for name in _OVERVIEW]
        kind = MODEL_LABELS[screen["model"]]
        rows.append([_screen_name(index, screen), kind, *cells, str(screen["epochs"])])
        if index and screen["message"]:
            remarks.setdefault(screen["message"], []).append(str(index + 1))
    below = [f"Screen {', '.join(numbers)}: {text}" for text, numbers in remarks.items()]
    return [(rows, ""), *(([], remark) for remark in below)]


def _solution_rows(title: str, screen: Record) -> Rows:
    """Return a table with a row for each parameter and a column for each solution."""
    solutions = [screen, *screen["alternatives"]]
    names = [name for name in PARAMETERS if name in screen]
    if not any(_says_something(screen[name]) for name in names):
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
    """Return a table of the models. Of those with a change, it has only the best."""
    changing = [entry for entry in compared if "change_mjd" in entry]
    shown = [entry for entry in compared if entry not in changing]
    rows = [["Model", "ΔBIC", "reduced χ²", "screen distance"]]
    for entry in shown + sorted(changing, key=lambda entry: entry["delta_bic"])[:1]:
        label = MODEL_LABELS[entry["model"].partition(",")[0]]
        if entry in changing:
            label += f", screen {entry['changed_screen']}" if screens > 1 else ","
            label += f" changing at MJD {entry['change_mjd']:.1f}"
        chi2 = f"{entry['reduced_chi2']:.2f}" if _known(entry["reduced_chi2"]) else ""
        rows.append([label, f"{entry['delta_bic']:.1f}", chi2, _cell(entry["screen_distance"])])
    return rows


def _known(number: float | None) -> bool:
    return number is not None and math.isfinite(number)


def _cell(entry: Record | None) -> str:
    """Return a value with its error, or else its limits, as text."""
    if entry is None or not _says_something(entry):
        return "not constrained"
    if _known(entry["value"]):
        return f"{plus_minus(entry['value'], entry['error'])} {entry['unit']}".rstrip()
    limits = [f"{word} {_rounded(entry[key])}" for key, word in _LIMITS.items() if key in entry]
    return f"{' and '.join(limits)} {entry['unit']}".rstrip() + " (3σ)"


def _rounded(limit: float) -> str:
    return f"{float(f'{limit:.3g}'):g}"


def _says_something(entry: Record) -> bool:
    """Return whether a parameter has a value or a limit."""
    return _known(entry["value"]) or any(key in entry for key in _LIMITS)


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
        sides = zip(_LIMITS, pair, strict=True)
        values[name] |= {side: limit for side, limit in sides if _known(limit)}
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
