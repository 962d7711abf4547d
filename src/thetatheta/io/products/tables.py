"""ECSV tables."""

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
    from astropy.table import Table

    table = Table(columns, meta=meta)
    for name in table.colnames:
        if table[name].dtype.kind == "U":
            table[name] = np.array([one_line(text) for text in table[name]], str)
    with atomically(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        table.write(file, format="ascii.ecsv")


def read_table(path: Path) -> "QTable":
    """Read an ECSV table in any usual encoding, or say what is wrong with it."""
    from astropy.table import QTable

    try:
        return QTable.read(read_text(path).split("\n"), format="ascii.ecsv")
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror or error}).") from error
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: not a valid ECSV table ({one_line(str(error))}).") from error


def read_filled_table(path: Path) -> "QTable":
    """Read one of our own tables. ECSV gives empty text back as masked; this undoes that."""
    table = read_table(path)
    for name in table.colnames:
        if hasattr(table[name], "filled"):
            table[name] = table[name].filled("")
    return table
