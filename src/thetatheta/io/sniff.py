"""Tell a file's format from its first bytes. Light, because planning a run looks at every file."""

import re
from pathlib import Path

from thetatheta.core.errors import InputError
from thetatheta.io.text import read_text

_SNIFF_BYTES = 8192
_PSRFLUX_HEADER = re.compile(r"^\W*(isub\W+ichan|MJD0\s*:)", re.IGNORECASE | re.MULTILINE)
_TO_PSRFLUX = "Make a dynamic spectrum from it with PSRCHIVE's psrflux"


def detect_format(path: Path) -> str:
    """Return ``"npz"``, ``"psrflux"``, or ``"text"`` for text without a psrflux header."""
    with path.open("rb") as file:
        start = file.read(16)
    if not start:
        raise InputError("the file is empty.")
    if start.startswith(b"PK"):
        return "npz"
    if start.startswith(b"SIMPLE  ="):
        raise InputError(f"FITS files are not read. {_TO_PSRFLUX}, or save it as .npz.")
    text = read_text(path, _SNIFF_BYTES)
    if "\0" in text:
        raise InputError(
            "this is neither psrflux text nor .npz. Is it a PSRCHIVE archive? "
            f"{_TO_PSRFLUX} (after psrconv, if need be)."
        )
    return "psrflux" if _PSRFLUX_HEADER.search(text) else "text"
