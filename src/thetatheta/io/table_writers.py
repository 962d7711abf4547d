"""Write a table for other tools, or for a paper."""

import csv
import os
import re
import unicodedata
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Table

from thetatheta.core.arguments import checked
from thetatheta.core.display import one_line
from thetatheta.core.errors import InputError
from thetatheta.core.numbers import plus_minus
from thetatheta.io.atomic import new_file

# FITS holds only ASCII. Greek letters are spelled out, and whatever else is missing is escaped.
_IN_ASCII = {"±": "+/-", "−": "-", "×": "x", "÷": "/", "²": "^2", "³": "^3", "°": " deg", "µ": "u"}
_IN_LATEX = {
    **{letter: f"\\{letter}" for letter in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # At the start of a row, these would be read as arguments of the last one's end.
    "[": "{[}",
    "*": "{*}",
    "±": r"$\pm$",
    "−": "$-$",
    "∥": r"$\parallel$",
}
# A spreadsheet would take a cell that starts so for a formula.
_FORMULA = re.compile(r"[=+\-@\t\r]")


def _write_fits(table: Table, path: Path) -> None:
    from astropy.io import fits

    plain = Table()
    for name, column in table.columns.items():
        cells = column
        if column.dtype.kind == "U":
            cells = np.array(list(map(_in_ascii, np.ma.filled(column, ""))), "S")
        plain[_in_ascii(name)] = cells
    hdu = fits.table_to_hdu(plain)
    for number, column in enumerate(table.itercols(), 1):
        if column.description:
            hdu.header[f"TCOMM{number}"] = _in_ascii(column.description)
    for key, value in table.meta.items():
        hdu.header.add_comment(_in_ascii(f"{key}: {value}"))
    fits.HDUList([fits.PrimaryHDU(), hdu]).writeto(path)


def _write_csv(table: Table, path: Path) -> None:
    def text(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell

    with path.open("w", encoding="utf-8", newline="") as file:
        rows = zip(*(column.tolist() for column in table.itercols()), strict=True)
        csv.writer(file).writerows(map(text, row) for row in [table.colnames, *rows])


def _write_latex(table: Table, path: Path) -> None:
    """Write a tabular, in which each value and its error share a cell."""
    errors = {f"{name}_err" for name in table.colnames}
    names = [name for name in table.colnames if name not in errors]
    units = [
        table[name].unit.to_string("latex_inline") if table[name].unit else "" for name in names
    ]
    head = [list(map(_in_latex, names)), *[units] * any(units)]
    body = zip(*(_latex_cells(table, name) for name in names), strict=True)
    head_lines, body_lines = ([" & ".join(row) + r" \\" for row in rows] for rows in (head, body))
    begin, rule = rf"\begin{{tabular}}{{{'l' * len(names)}}}", r"\hline"
    lines = [begin, rule, *head_lines, rule, *body_lines, rule]
    if _is_simulated(table):
        lines.append(rf"\multicolumn{{{len(names)}}}{{l}}{{Simulated data.}} \\")
    path.write_text("\n".join([*lines, r"\end{tabular}", ""]), encoding="utf-8")


def _latex_cells(table: Table, name: str) -> list[str]:
    cells = table[name].tolist()
    if table[name].dtype.kind != "f":
        return [_in_latex("" if cell is None else str(cell)) for cell in cells]
    errors = table[f"{name}_err"].tolist() if f"{name}_err" in table.colnames else [0] * len(cells)
    texts = []
    for value, error in zip(cells, errors, strict=True):
        if value is None or not np.isfinite(value):
            texts.append("--")
            continue
        number = f"{value:.4f}" if name.startswith("mjd") else plus_minus(value, error or 0)
        number = re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", number).replace("±", r"\pm")
        texts.append(f"${number}$")
    return texts


def _is_simulated(table: Table) -> bool:
    has_rows = "simulated" in table.colnames and np.any(table["simulated"])
    return bool(has_rows or table.meta.get("simulated"))


def _greek_name(letter: str) -> str:
    """Return "eta" for η and "Delta" for Δ, or "" for a letter that is not Greek."""
    match = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(letter, ""))
    if not match:
        return ""
    name = match[2].lower().replace("lamda", "lambda")
    return name if match[1] == "SMALL" else name.title()


def _in_ascii(text: str) -> str:
    spelled = "".join(_IN_ASCII.get(each) or _greek_name(each) or each for each in one_line(text))
    return spelled.encode("ascii", "backslashreplace").decode()


def _in_latex(text: str) -> str:
    def spelled(letter: str) -> str:
        return rf"$\{name}$" if (name := _greek_name(letter)) else _IN_LATEX.get(letter, letter)

    return "".join(map(spelled, one_line(text)))


_WRITERS = {".fits": _write_fits, ".fit": _write_fits, ".csv": _write_csv, ".tex": _write_latex}


@checked
def write_table(table: Any, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write a table as FITS, CSV or LaTeX, whatever its text holds.

    FITS keeps the units and the descriptions, and spells Greek letters out. CSV has neither, and
    puts a ' before text that a spreadsheet would take for a formula. LaTeX is a ``tabular``, in
    which each value stands with its ``_err`` and is rounded to it.

    Parameters
    ----------
    table : astropy.table.Table
        Such as some columns of a run's ``curvatures``.
    path : path
        It ends in ``.fits``, ``.csv`` or ``.tex``.
    overwrite : bool
        Whether to replace a file that is there already.

    Examples
    --------
    >>> table = tt.open_results("results").curvatures
    >>> tt.write_table(table, "curvatures.fits")
    >>> tt.write_table(table["mjd", "eta", "eta_err", "simulated"], "curvatures.tex")
    """
    path = Path(path).expanduser()
    if not isinstance(table, Table):
        raise InputError(f"table must be an astropy table, not {type(table).__name__}.")
    if path.suffix.lower() not in _WRITERS:
        raise InputError(f"{path}: end a table's name in .fits, .csv or .tex.")
    with new_file(path, overwrite) as partial:
        _WRITERS[path.suffix.lower()](Table(table), partial)
