"""CSV and TSV as spreadsheets save them, and columns of numbers as numpy does."""

import csv
import io
import re
from pathlib import Path

from thetatheta.core.errors import InputError
from thetatheta.io.inputs.numerals import Numerals
from thetatheta.io.text import read_text

# A spreadsheet's errors, such as #DIV/0!, start like a comment.
_COMMENT = re.compile(r"#(?!N/A$|[A-Z/0]+[!?]$)")


class _NoHeaderError(InputError):
    """No line of the sheet has the column that is needed."""


def read_sheet(path: Path, key: str) -> list[tuple[int, dict[str, str]]]:
    """Return each row's line number and its filled cells, by lower-case column name.

    The header is the first line that has the column ``key``; titles above it are passed over.
    """
    try:
        text = read_text(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror or error}).") from error
    if "\ufffd" in text:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise InputError(f"{path}, line {line}: the text is not UTF-8. Save it as UTF-8.")
    for delimiter in "\t;,":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
        except csv.Error as error:
            raise InputError(f"{path}, line {reader.line_num}: {error}.") from error
        for index, (_, cells) in enumerate(rows):
            names = [cell.lower().lstrip("# ") for cell in cells]
            if key in names:
                return _records(path, names, rows[index + 1 :])
    raise _NoHeaderError(f"{path}: no line of column names that includes '{key}'.")


def read_columns(path: Path, key: str) -> list[tuple[int, dict[str, str]]]:
    """Read a table of numbers as `read_sheet` does, or with blanks between its cells.

    The names of the columns may be in a comment, as numpy writes them.
    """
    try:
        return read_sheet(path, key)
    except _NoHeaderError:
        pass
    rows = [(number, line.split()) for number, line in enumerate(read_text(path).split("\n"), 1)]
    rows = [(number, cells) for number, cells in rows if cells]
    # A remark may hold the key too. The header is the last such line with a word for each column.
    for index in reversed([i for i, (_, cells) in enumerate(rows) if key in _words(cells)]):
        names = _words(rows[index][1])
        body = [row for row in rows[index + 1 :] if not _COMMENT.match(row[1][0])]
        if body and len(names) == len(body[0][1]):
            if uneven := [number for number, cells in body if len(cells) != len(names)]:
                raise InputError(
                    f"{path}, line {uneven[0]}: expected {len(names)} cells. Between blanks, "
                    "a missing number must be written as nan."
                )
            return _records(path, names, body)
    raise InputError(
        f"{path}: no line of column names that includes '{key}'. Put one above the numbers, with "
        f"a name for each column, such as '# {key} betaeta betaetaerr' or "
        f"'# {key} frequency eta eta_err'."
    )


def _words(cells: list[str]) -> list[str]:
    """Return the words of a line in lower case, without its comment sign."""
    return " ".join(cells).lower().lstrip("#").split()


def _records(
    path: Path, names: list[str], rows: list[tuple[int, list[str]]]
) -> list[tuple[int, dict[str, str]]]:
    """Return each row's line number and its filled cells by name, with numbers made plain."""
    if repeated := [name for name in names if name and names.count(name) > 1]:
        raise InputError(f"{path}: the column '{repeated[0]}' appears twice.")
    rows = [
        (number, cells) for number, cells in rows if any(cells) and not _COMMENT.match(cells[0])
    ]
    records, numerals = [], Numerals(cell for _, cells in rows for cell in cells)
    for number, cells in rows:
        if any(cells[len(names) :]):
            raise InputError(f"{path}, line {number}: there are more cells than column names.")
        try:
            values = [numerals.plain(cell) for cell in cells]
        except InputError as error:
            raise InputError(f"{path}, line {number}: {error}") from None
        records.append((number, {n: v for n, v in zip(names, values, strict=False) if n and v}))
    return records
