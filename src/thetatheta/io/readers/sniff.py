"""Tell a file's format from its first bytes. Light, because planning a run looks at every file."""

import re
from pathlib import Path

from thetatheta.core.errors import InputError
from thetatheta.io.text import read_bytes, read_text

_SNIFF_BYTES = 8192
_HDF5 = b"\x89HDF\r\n\x1a\n"
_MAGIC = {
    b"PK": "npz",
    b"\x93NUMPY": "npy",
    b"SIMPLE  =": "fits",
    _HDF5: "hdf5",
    b"MATLAB 5": "mat",
}
_PSRFLUX_HEADER = re.compile(r"^\W*(isub\W+ichan|MJD0\s*:)", re.IGNORECASE | re.MULTILINE)


def detect_format(path: Path) -> str:
    """Return a format's name, or ``"text"`` for text that does not look like psrflux's."""
    if path.is_dir():
        if not (path / "zarr.json").is_file():
            raise InputError("this is a folder, and no zarr store.")
        return "zarr"
    start = read_bytes(path, 520)
    if not start:
        raise InputError("the file is empty.")
    # MATLAB's version 7.3 is HDF5 behind a header.
    if start[512:] == _HDF5:
        return "hdf5"
    for magic, name in _MAGIC.items():
        if start.startswith(magic):
            return name
    text = read_text(path, _SNIFF_BYTES)
    if "\0" in text:
        raise InputError(
            "this is in no format that thetatheta reads. If it is a PSRCHIVE archive, convert it "
            "with `psrconv -o PSRFITS`, or make its dynamic spectrum with `psrflux`."
        )
    rows = [line for line in text.split("\n")[:-1] if line.strip() and not line.startswith("#")][:5]
    is_table = len(rows) == 5 and all(_is_row(row) for row in rows)
    return "psrflux" if is_table or _PSRFLUX_HEADER.search(text) else "text"


def _is_row(line: str) -> bool:
    try:
        numbers = [float(field) for field in re.split(r"[\s,;]+", line.strip())]
    except ValueError:
        return False
    return len(numbers) in (5, 6) and numbers[0].is_integer() and numbers[1].is_integer()
