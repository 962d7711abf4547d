"""A screen fit as JSON, and as text."""

import math

from thetatheta.core.numbers import plus_minus
from thetatheta.core.screen_fit import PARAMETERS, ScreenSolutions, Solution
from thetatheta.io.products.records import Record


def solutions_to_record(fit: ScreenSolutions) -> Record:
    return _solution(fit.best) | {
        "alternatives": [_solution(other) for other in fit.solutions[1:]],
        "model": fit.model,
        "epochs": int(fit.outliers.size),
        "outliers": int(fit.outliers.sum()),
        "excess_scatter": fit.excess_scatter,
        "message": fit.message,
    }


def solution_rows(record: Record) -> list[list[str]]:
    """Return a row for each parameter: its label, and its value in each solution."""

    def known(number: float | None) -> bool:
        return number is not None and math.isfinite(number)

    def cell(entry: Record) -> str:
        if not known(entry["value"]):
            return "not constrained"
        return f"{plus_minus(entry['value'], entry['error'])} {entry['unit']}"

    solutions = [record, *record["alternatives"]]
    rows = [
        [label, *(cell(solution[name]) for solution in solutions)]
        for name, (label, _) in PARAMETERS.items()
        if name in record
    ]
    if known(record["reduced_chi2"]):
        rows.append(["Reduced χ²", *(f"{solution['reduced_chi2']:.2f}" for solution in solutions)])
    return rows


def _solution(solution: Solution) -> Record:
    return {"reduced_chi2": solution.reduced_chi2} | {
        name: {"value": value, "error": error, "unit": PARAMETERS[name][1]}
        for name, (value, error) in solution.values.items()
    }
