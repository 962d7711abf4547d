"""ECSV tables."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from thetatheta.core.display import one_line
from thetatheta.core.errors import InputError
from thetatheta.io.atomic import atomically
from thetatheta.io.text import read_text

if TYPE_CHECKING:
    from astropy.table import QTable


def write_table(columns: Any, path: Path, meta: dict[str, Any] | None = None) -> None:
    """Write a table, or a mapping of names to columns."""
    from astropy.table import Column, Table

    table = Table(columns, meta=meta)
    for name in table.colnames:
        if table[name].dtype.kind == "U":
            cells = np.array([one_line(text) for text in table[name]], str)
            table[name] = Column(cells, description=table[name].description)
    with atomically(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        table.write(file, format="ascii.ecsv")


def read_table(path: Path) -> "QTable":
    """Read an ECSV table in any usual encoding, or say what is wrong with it."""
    from astropy.table import QTable

    try:
        lines = read_text(path).split("\n")
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror or error}).") from error
    try:
        return QTable.read(lines, format="ascii.ecsv")
    except (ValueError, KeyError, TypeError) as error:
        place, cause = _line_of_bad_cell(lines, str(error)), one_line(str(error))
        raise InputError(f"{path}{place}: not a valid ECSV table ({cause}).") from error


def _line_of_bad_cell(lines: list[str], complaint: str) -> str:
    """Return ", line N" for the cell that astropy could not convert. It quotes only its text."""
    if cell := re.search(r"failed to convert: .*: '(.+)'$", complaint):
        whole_cell = re.compile(rf'(^|[\s,"]){re.escape(cell[1])}($|[\s,"])')
        for number, line in enumerate(lines, 1):
            if not line.startswith("#") and whole_cell.search(line):
                return f", line {number}"
    return ""


def read_filled_table(path: Path) -> "QTable":
    """Read one of our own tables. ECSV gives empty text back as masked; this undoes that."""
    table = read_table(path)
    for name in table.colnames:
        if hasattr(table[name], "filled"):
            table[name] = table[name].filled("")
    return table
