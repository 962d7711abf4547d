"""A screen fit's record as tables and sentences, for the terminal, a notebook and the report."""

import math
from typing import NamedTuple

from thetatheta.core.display import counted, one_line
from thetatheta.core.numbers import plus_minus
from thetatheta.core.screen_fit import MODEL_LABELS, PARAMETERS
from thetatheta.epochs.comparison import DECISIVE
from thetatheta.epochs.summary import LARGE_CHI2
from thetatheta.io.products.records import Record
from thetatheta.io.products.screen_fits import LIMITS, is_known

Rows = list[list[str]]

_LIMITS = dict(zip(LIMITS, ("over", "under"), strict=True))
# More screens than this share one table, with a row for each.
_MOST_TABLES = 4
_OVERVIEW = {
    "screen_distance": "distance",
    "fractional_distance": "s",
    "screen_angle": "angle",
    "screen_velocity": "velocity",
}
# In σ. Two distances that are further apart than this are different answers.
_APART = 2.0


class Block(NamedTuple):
    """An ``opening`` sentence, ``rows`` with their headings first, and a ``remark`` to go below."""

    opening: str
    rows: Rows
    remark: str


def tables(record: Record) -> list[Block]:
    """Return a fit as text. Each screen opens with how far to trust it."""
    screens, compared = record.get("screens", [record]), record.get("comparison", [])
    is_of_scintles, is_crowded = record.get("data") == "scintles", len(screens) > _MOST_TABLES
    found = []
    for index, screen in enumerate(screens[:1] if is_crowded else screens):
        name = f"Screen {_screen_name(index, screen)}" if "screens" in record else "This screen"
        if is_of_scintles:
            name += ", from scintles"
        # The comparison gives the distances of the main screen alone.
        trust = how_far_to_trust(screen, [] if index else compared, is_of_scintles)
        rows = _solution_rows(f"{name}: {MODEL_LABELS[screen['model']]}", screen)
        remark = f"{name}: {screen['message']}" if screen["message"] else ""
        found.append(Block(f"{name}: {trust}.", rows, remark))
    if is_crowded:
        found += _overview(screens)
    if any(is_known(entry["reduced_chi2"]) for entry in compared):
        found.append(Block("", _comparison_rows(compared, len(screens)), ""))
    # The fit's message repeats that of its main screen.
    if general := " ".join(record["message"].replace(screens[0]["message"], "", 1).split()):
        found.append(Block("", [], f"The whole fit: {general}"))
    if "scintles" in record and is_known(record["scintles"]["effective_distance"]["value"]):
        found += tables(record["scintles"])[:1]
    return found


def how_far_to_trust(screen: Record, compared: list[Record], is_of_scintles: bool) -> str:
    """Return in one sentence whether a screen's distance can be quoted."""
    epochs = counted(screen["epochs"], "epoch")
    name = "screen_distance" if _has(screen, "screen_distance") else "effective_distance"
    if not _has(screen, name):
        return f"quote no distance, since {epochs} did not place it"
    if screen[name].get("is_only_prior"):
        return "its distance follows from your prior on its velocity, and is only as good as that"
    place = f"put it at {_cell(screen[name])}"
    if name == "effective_distance":
        place = f"give only its effective distance, {_cell(screen[name])}"
    if doubt := _chief_doubt(screen, name, compared, is_of_scintles):
        return f"take care, since {epochs} {place}, but {doubt}"
    return f"{epochs} {place}, and the model fits them"


def _chief_doubt(screen: Record, name: str, compared: list[Record], is_of_scintles: bool) -> str:
    """Return the gravest reason to doubt the screen's distance ``name``, or nothing."""
    own = next((each["delta_bic"] for each in compared if each["model"] == screen["model"]), 0)
    if own > DECISIVE:
        return "another model fits decisively better"
    if any(_are_apart(screen, other, name) for other in screen["alternatives"]):
        return "a solution at another distance fits too"
    rivals = [each for each in compared if each["delta_bic"] < own + DECISIVE]
    if any(_are_apart(screen, each, "screen_distance") for each in rivals):
        return "another model fits nearly as well at another distance"
    if not is_known(screen["reduced_chi2"]):
        return "they are too few to test the model"
    if screen["reduced_chi2"] > LARGE_CHI2:
        return "they scatter about the model by more than their errors"
    if is_of_scintles:
        return "that rests on an approximate formula for the scintles' velocity"
    return ""


def _has(solution: Record, name: str) -> bool:
    return name in solution and is_known(solution[name]["value"])


def _are_apart(one: Record, other: Record, name: str) -> bool:
    if not (_has(one, name) and _has(other, name)):
        return False
    error = math.hypot(one[name]["error"], other[name]["error"])
    return abs(one[name]["value"] - other[name]["value"]) > _APART * error


def fit_lines(record: Record) -> list[str]:
    """Lay the tables out for a terminal."""
    lines = []
    for opening, rows, remark in tables(record):
        if opening:
            lines.append(f"  {opening}")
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
        if name in screen and is_known(screen[name]["value"]):
            return f"{kind} {words} {_cell(screen[name])}"
    return f"{kind}, not placed"


def _screen_name(index: int, screen: Record) -> str:
    """Return a screen's number, with its name in the input table if it has one."""
    if screen.get("track") is None:
        return str(index + 1)
    return f"{index + 1} (track {one_line(screen['track'])})"


def _overview(screens: list[Record]) -> list[Block]:
    """Return one table with a row for each screen, and then the further screens' remarks."""
    rows = [["Screen", "kind", *_OVERVIEW.values(), "epochs", "how far to trust it"]]
    remarks: dict[str, list[str]] = {}
    for index, screen in enumerate(screens):
        cells = [_cell(screen.get(name)) for name in _OVERVIEW]
        kind = MODEL_LABELS[screen["model"]]
        trust = how_far_to_trust(screen, [], is_of_scintles=False) if index else "see above"
        rows.append([_screen_name(index, screen), kind, *cells, str(screen["epochs"]), trust])
        if index and screen["message"]:
            remarks.setdefault(screen["message"], []).append(str(index + 1))
    below = [f"Screen {', '.join(numbers)}: {text}" for text, numbers in remarks.items()]
    return [Block("", rows, ""), *(Block("", [], remark) for remark in below)]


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
    if is_known(screen["reduced_chi2"]):
        rows.append(["Reduced χ²", *(f"{each['reduced_chi2']:.2f}" for each in solutions)])
    if len(solutions) > 1 and "probability" in screen:
        rows.append(["Probability", *(f"{each['probability']:.0%}" for each in solutions)])
    return rows


def _comparison_rows(compared: list[Record], screens: int) -> Rows:
    """Return a table of the models. Of those with a change, it has only the best."""
    changing = [entry for entry in compared if "change_mjd" in entry]
    shown = [entry for entry in compared if entry not in changing]
    rows = [["Model", "ΔBIC", "reduced χ²", "distance of screen 1"]]
    for entry in shown + sorted(changing, key=lambda entry: entry["delta_bic"])[:1]:
        label = MODEL_LABELS[entry["model"].partition(",")[0]]
        if entry in changing:
            label += f", screen {entry['changed_screen']}" if screens > 1 else ","
            label += f" changing at MJD {entry['change_mjd']:.1f}"
        chi2 = f"{entry['reduced_chi2']:.2f}" if is_known(entry["reduced_chi2"]) else ""
        rows.append([label, f"{entry['delta_bic']:.1f}", chi2, _cell(entry["screen_distance"])])
    return rows


def _cell(entry: Record | None) -> str:
    """Return a value with its error, or else its limits, as text."""
    if entry is None or not _says_something(entry):
        return "not constrained"
    if is_known(entry["value"]):
        text = f"{plus_minus(entry['value'], entry['error'])} {entry['unit']}".rstrip()
        return f"{text} (from the prior)" if entry.get("is_only_prior") else text
    limits = [f"{word} {_rounded(entry[key])}" for key, word in _LIMITS.items() if key in entry]
    return f"{' and '.join(limits)} {entry['unit']}".rstrip() + " (3σ)"


def _rounded(limit: float) -> str:
    return f"{float(f'{limit:.3g}'):g}"


def _says_something(entry: Record) -> bool:
    """Return whether a parameter has a value or a limit."""
    return is_known(entry["value"]) or any(key in entry for key in _LIMITS)
