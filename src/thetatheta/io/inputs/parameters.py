"""The lines of a timing ephemeris, as keys with values and errors."""

import math

from thetatheta.core.errors import InputError

_ALIASES = {
    "RA": "RAJ",
    "DEC": "DECJ",
    "LAMBDA": "ELONG",
    "BETA": "ELAT",
    "PMLAMBDA": "PMELONG",
    "PMBETA": "PMELAT",
    "E": "ECC",
    "X": "A1",
    "STIGMA": "STIG",
    "VARSIGMA": "STIG",
}


class Parameters:
    """The file's lines by key. The last of a repeated key counts, as in tempo2."""

    def __init__(self, text: str) -> None:
        self.notes: list[str] = []
        self.lines: dict[str, tuple[int, list[str]]] = {}
        for number, line in enumerate(text.replace("−", "-").split("\n"), 1):
            key, *fields = line.partition("#")[0].split() or [""]
            if fields and key != "C":
                self.lines[_ALIASES.get(key.upper(), key.upper())] = number, fields

    def __contains__(self, key: str) -> bool:
        return key in self.lines

    def is_known(self, key: str) -> bool:
        """Return whether a key has a value. PINT writes a 0 with no error for one that has none."""
        return key in self.lines and (self.number(key) != 0 or self.error(key) > 0)

    def text(self, key: str) -> str:
        """Return a key's value in capitals, or "" if it is absent."""
        return self.lines[key][1][0].upper() if key in self.lines else ""

    def number(self, key: str, default: float | None = None, field: int = 0) -> float:
        """Return one of a key's fields as a number. It may be sexagesimal, as in 04:37:15.9."""
        if key not in self.lines:
            if default is None:
                raise InputError(f"{key} is missing.")
            return default
        line, fields = self.lines[key]
        try:
            parts = [float(part) for part in fields[field].upper().replace("D", "E").split(":")]
        except ValueError:
            parts = [math.nan]
        if not all(map(math.isfinite, parts)):
            raise InputError(f"line {line}: {key} is {fields[field][:40]!r}, which is no number.")
        return math.copysign(sum(abs(part) / 60**i for i, part in enumerate(parts)), parts[0])

    def error(self, key: str) -> float:
        """Return a key's uncertainty, or 0. It follows the value and any fit flag of 0 or 1."""
        fields = self.lines[key][1]
        if len(fields) == 1 or (len(fields) == 2 and fields[1] in ("0", "1")):
            return 0.0
        return abs(self.number(key, field=min(len(fields), 3) - 1))
