"""The closing summary of a run, and its verdict."""

import json
import sys
from collections import Counter
from typing import TYPE_CHECKING

from thetatheta.core.display import counted, one_line
from thetatheta.core.numbers import plus_minus
from thetatheta.core.screen_fit import PARAMETERS
from thetatheta.io.inputs.config import settings_from
from thetatheta.io.products.records import read_record
from thetatheta.io.products.screen_tables import fit_lines
from thetatheta.io.products.tables import read_filled_table, read_table
from thetatheta.pipeline.planning import Plan
from thetatheta.pipeline.shared_jobs import DEMO_TRUTH, PAPER_PAGE, REPORT, TABLE
from thetatheta.plots.review import warnings_and_remarks

if TYPE_CHECKING:
    from astropy.table import QTable

_MAX_LISTED = 16


def close(plan: Plan, target: str) -> int:
    """Print the summary of the rule ``paper`` or ``all``, and return the run's exit status."""
    if target == "all":
        return close_run(plan)
    print(paper_summary(plan))
    return 0


def close_run(plan: Plan) -> int:
    """Print the summary and return the run's exit status."""
    table = read_filled_table(plan.out / TABLE)
    counts = Counter(table["status"])
    lines = _curvature_lines(table, plan) if len(table) <= _MAX_LISTED else []
    failed = table[table["status"] == "failed"]
    lines += [f"  failed: {message}" for message in failed["message"][:_MAX_LISTED]]
    if len(failed) > _MAX_LISTED:
        lines.append(f"  and {len(failed) - _MAX_LISTED} more, listed in the table")
    for notes, count in Counter(filter(None, table["notes"])).most_common(_MAX_LISTED):
        lines.append(f"  note on {counted(count, 'observation')}: {notes}")
    noun = "simulated observation" if plan.is_demo else "observation"
    total = (
        f"{counted(len(table), noun)}: "
        f"{counts['ok']} with a curvature, {counts['no_arc']} with no arc, "
        f"{counts['failed']} failed."
    )
    if plan.inputs.passed_over:
        total += f" Other files passed over: {plan.inputs.passed_over}."
    out = one_line(str(plan.out))
    lines = [
        total,
        *lines,
        *_screen_lines(plan),
        f"Table:  {out}/{TABLE}",
        f"Report: {out}/{REPORT}",
    ]
    all_failed = len(failed) == len(table)
    success = not (all_failed or (plan.settings.strict and len(failed)))
    if all_failed:
        lines.append("Every input failed.")
    elif not success:
        lines.append("An input failed, and the run is strict.")
    print(*lines, sep="\n")
    return 0 if success else 1


def _screen_lines(plan: Plan) -> list[str]:
    """Return each source's screen fit as text, with the truth if it is the demo's."""
    lines = []
    for source in read_record(plan.out / "sources/index.json")["sources"][:_MAX_LISTED]:
        name = one_line(source["source"]) or "the unnamed source"
        for night in source.get("nights", [])[:_MAX_LISTED]:
            lines.append(f"Several telescopes on {name}. {night['heading']}")
            lines += [f"  {label:28} {one_line(text)}" for label, text in night["facts"]]
        if "screen" in source:
            lines += [f"Screen of {name}:", *fit_lines(source["screen"])]
        elif plan.par:
            lines.append(f"Screen of {name}: {source['message']}")
    if plan.is_demo and any("±" in line for line in lines):
        truth = read_table(plan.out / DEMO_TRUTH).meta
        values = [f"{truth[key]:g} {unit}" for key, (_, unit) in PARAMETERS.items() if key in truth]
        lines.append(f"  The main screen was simulated with, in that order: {', '.join(values)}.")
        lines.append(
            f"  The second screen was simulated at {truth['second_screen_distance']:g} pc."
        )
    return lines


def paper_summary(plan: Plan) -> str:
    """Return the closing lines of ``thetatheta paper``."""
    page = plan.out / PAPER_PAGE
    numbers = read_record(page.with_name("numbers.json"))
    data = "simulated data" if numbers["simulated"] else "your data"
    eta = plus_minus(numbers["eta"], numbers["eta_err"])
    result = f"η = {eta} s³ on {data}"
    if numbers.get("method", "slope") != "slope":
        result += f", by {numbers['method']}, because the slope method finds no lines"
    if "papers_eta" in numbers:
        result += f" (the paper, at this frequency: {numbers['papers_eta']:.3f})"
    return f"{result}.\nFigures and numbers: {one_line(str(page))}"


def _curvature_lines(table: "QTable", plan: Plan) -> list[str]:
    """Return a line for each measured observation."""
    truth = {}
    if plan.is_demo:
        truth = {row["observation"]: row for row in read_table(plan.out / DEMO_TRUTH)}
    width, lines = max(map(len, table["observation"])), []
    for row in table[table["status"] != "failed"]:
        result = f"no arc: {row['message']}"
        if row["status"] == "ok":
            eta = plus_minus(row["eta"].value, row["eta_err"].value)
            result = f"η = {eta} s³ at {row['frequency'].value:.1f} MHz"
            if kind := row.get("eta_kind"):
                result += f", of the {kind}"
            if warnings := warnings_and_remarks(row["message"])[0]:
                result += f" (flagged: {warnings})"
        if (true := truth.get(row["observation"].partition("~")[0])) is not None:
            expected = true["eta"] * (true["frequency"] / row["frequency"]) ** 2
            result += f" (simulated: {expected.value:.5f})"
        lines.append(f"  {row['observation']:{width}}  {result}")
    return lines


# A Snakemake that lacks the libraries asks for the summary in the rules' environment.
if __name__ == "__main__":
    settings, target = json.load(sys.stdin)
    sys.exit(close(Plan(settings_from(settings)), target))
