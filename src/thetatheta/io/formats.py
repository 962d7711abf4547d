"""Read a dynamic spectrum in any known format."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.errors import InputError
from thetatheta.core.names import canonical_name, name_in
from thetatheta.io.npz import read_npz
from thetatheta.io.psrflux import LineError, read_psrflux
from thetatheta.io.sniff import detect_format

_READERS = {"npz": read_npz, "psrflux": read_psrflux, "text": read_psrflux}


def read(path: str | os.PathLike[str]) -> DynamicSpectrum:
    """Read a psrflux or ``.npz`` file, told apart by content.

    Raises
    ------
    InputError
        Naming the file and the cause.
    """
    path = Path(path)
    try:
        dyn = _READERS[detect_format(path)](path)
        if not ((dyn.flux != 0) & ~np.isnan(dyn.flux)).any():
            raise InputError("every sample is zero or missing.")
    except LineError as error:
        raise InputError(f"{path}, {error}") from error
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror or error}).") from error
    return dyn


def identified(
    dyn: DynamicSpectrum, path: Path, source: str | None = None, mjd: float | None = None
) -> DynamicSpectrum:
    """Name the source: as given, else as the file says, else by a J or B name in its path."""
    source = source or dyn.source or name_in(str(path.absolute()))
    return replace(
        dyn, source=source and canonical_name(source), mjd=dyn.mjd if mjd is None else mjd
    )
