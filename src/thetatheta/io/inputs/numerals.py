"""Numbers as spreadsheets write them: with a decimal point or comma, and thousands grouped."""

import re
from collections.abc import Iterable

from thetatheta.core.errors import InputError

_SPACES = "' \u00a0\u202f’"


def _number(decimal: str, group: str) -> re.Pattern[str]:
    """Return the pattern of a number that has these decimal and grouping marks."""
    whole = rf"(?:\d*|[1-9]\d{{0,2}}(?:[{group}{_SPACES}]\d{{3}})+)"
    return re.compile(rf"[+−-]?(?=.*\d){whole}(?:[{decimal}]\d*)?(?:[eE][+-]?\d+)?")


_STYLES = {".": _number(".", ","), ",": _number(",", ".")}


class Numerals:
    """Reads a cell such as 1,369 in the style that the table's other cells leave no doubt of."""

    def __init__(self, cells: Iterable[str]) -> None:
        self._marks = {marks[0] for cell in cells if len(marks := _possible_marks(cell)) == 1}

    def plain(self, cell: str) -> str:
        """Return a number as Python reads it, and any other text as it is."""
        marks = _possible_marks(cell)
        if len(marks) == 2 and re.search("[.,]", cell):
            if len(self._marks) == 1:
                marks = list(self._marks)
            elif "," in cell:
                raise InputError(
                    f"{cell!r} could have a decimal comma or grouped thousands. "
                    "Write it with a decimal point and no groups."
                )
        if not marks:
            return cell
        digits = re.sub(f"[{',' if marks[0] == '.' else '.'}{_SPACES}]", "", cell)
        return digits.replace(",", ".").replace("−", "-")


def _possible_marks(cell: str) -> list[str]:
    """Return the decimal marks with which a cell would be a number."""
    return [mark for mark, style in _STYLES.items() if style.fullmatch(cell)]
