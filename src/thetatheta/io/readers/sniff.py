"""Tell a file's format from its first bytes. Light, because planning a run looks at every file."""

import re
from dataclasses import dataclass
from pathlib import Path

from thetatheta.core.errors import InputError
from thetatheta.io.text import is_gzipped, read_bytes, read_text

_SNIFF_BYTES = 8192
_HDF5 = b"\x89HDF\r\n\x1a\n"
_PSRFLUX_HEADER = re.compile(r"^\W*(isub\W+ichan|MJD0\s*:)", re.IGNORECASE | re.MULTILINE)


@dataclass(frozen=True)
class Format:
    """How to recognise and read one format. ``magic`` is what its files start with.

    ``reader`` is "module.function" in this folder. It is imported on use, with its libraries.

    One that reads ``in_parts`` takes a `Part` as well. One that ``compresses`` can hold more
    samples than bytes.
    """

    reader: str
    magic: bytes | tuple[bytes, ...] | None = None
    in_parts: bool = False
    compresses: bool = False


FORMATS = {
    "psrflux": Format("psrflux.read_psrflux"),
    "text": Format("psrflux.read_psrflux"),
    "zarr": Format("store.read_store", in_parts=True, compresses=True),
    "fits": Format("fits.read_fits", b"SIMPLE  =", in_parts=True, compresses=True),
    "npz": Format("containers.read_npz", b"PK", compresses=True),
    "npy": Format("containers.read_npy", b"\x93NUMPY", in_parts=True),
    "hdf5": Format("containers.read_hdf5", _HDF5, in_parts=True, compresses=True),
    "netcdf": Format("containers.read_classic_netcdf", (b"CDF\x01", b"CDF\x02")),
    "mat": Format("containers.read_mat", b"MATLAB 5", compresses=True),
}


def is_store(folder: Path) -> bool:
    """Return whether a folder is a zarr group, of version 2 or 3."""
    return (folder / "zarr.json").is_file() or (folder / ".zgroup").is_file()


def is_read_in_parts(path: Path) -> bool:
    """Return whether a sub-band of this file can be read without the rest."""
    try:
        return FORMATS[detect_format(path)].in_parts and (path.is_dir() or not is_gzipped(path))
    except (InputError, OSError):
        return False


def detect_format(path: Path) -> str:
    """Return a format's name, or ``"text"`` for text that does not look like psrflux's."""
    if path.is_dir():
        if not is_store(path):
            raise InputError("this is a folder, and no zarr store.")
        return "zarr"
    start = read_bytes(path, 520)
    if not start:
        raise InputError("the file is empty.")
    # MATLAB's version 7.3 is HDF5 behind a header.
    if start[512:] == _HDF5:
        return "hdf5"
    for name, known in FORMATS.items():
        if known.magic and start.startswith(known.magic):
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
    """Return whether a line could be one of psrflux's: two indices, and further numbers."""
    try:
        numbers = [float(field) for field in re.split(r"[\s,;]+", line.strip())]
    except ValueError:
        return False
    return len(numbers) in (5, 6) and numbers[0].is_integer() and numbers[1].is_integer()
