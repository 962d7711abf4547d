"""Read a dynamic spectrum in any known format."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from thetatheta.core.arguments import checked
from thetatheta.core.dynamic import DynamicSpectrum, is_cleaned
from thetatheta.core.errors import InputError, UnreachableError
from thetatheta.core.names import canonical_name, name_in
from thetatheta.core.settings import Reading
from thetatheta.io.inputs.config import parse_settings
from thetatheta.io.readers.arrays import ReadingOfFile
from thetatheta.io.readers.extent import most_samples, stored_bytes
from thetatheta.io.readers.parts import Part, whole
from thetatheta.io.readers.plausible import with_plausible_axes
from thetatheta.io.readers.psrflux import LineError
from thetatheta.io.readers.sniff import FORMATS, detect_format, is_read_in_parts
from thetatheta.io.text import gunzipped_size, is_gzipped


@checked
def read(path: str | os.PathLike[str], **settings: Any) -> DynamicSpectrum:
    """Read a dynamic spectrum from a file.

    The format is told by content: psrflux text, PSRFITS, a FITS image, ``.npz``, ``.npy``, HDF5,
    netCDF, MATLAB or zarr. The file is never changed.

    Parameters
    ----------
    path : path
    **settings
        The configuration's ``read`` keys, such as ``flux="power"`` or ``time_unit="min"``. They
        name the arrays, units and axes where a file does not. An error says which is needed.

    Returns
    -------
    DynamicSpectrum
        As it was recorded, with NaN where a sample is missing. Its ``notes`` say what was assumed.

    Raises
    ------
    InputError
        It names the file and the cause.

    Examples
    --------
    >>> np.save("flux.npy", np.ones((64, 128)))
    >>> axes = {"time_step": 10, "first_frequency": 1300, "channel_width": 1}
    >>> tt.read("flux.npy", axes="time,frequency", **axes)
    <DynamicSpectrum 64 times × 128 channels, 1300–1427 MHz>
    """
    reading = parse_settings({"read": settings}, "read").read if settings else Reading()
    return read_part(Path(path), reading, whole)


def read_part(path: Path, settings: Reading, part: Part) -> DynamicSpectrum:
    """Read what ``part`` asks for, or the whole file if its format allows no less."""
    with naming(path):
        known = FORMATS[detect_format(path)]
        is_packed = path.is_file() and is_gzipped(path)
        size = gunzipped_size(path) if is_packed else stored_bytes(path, settings)
        room = most_samples(size, known.compresses and not is_packed)
        settings = ReadingOfFile(**vars(settings), room=room)
        module, name = known.reader.split(".")
        reader = getattr(import_module(f"{__package__}.{module}"), name)
        dyn = reader(path, settings, part) if is_read_in_parts(path) else reader(path, settings)
        if not ((dyn.flux != 0) & ~np.isnan(dyn.flux)).any():
            raise InputError("every sample is zero or missing.")
        return dyn if is_cleaned(dyn) else with_plausible_axes(dyn, settings)


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name in front of whatever goes wrong in reading it."""
    try:
        yield
    except LineError as error:
        raise InputError(f"{path}, {error}") from error
    except InputError as error:
        message = str(error) if str(error).startswith(str(path)) else f"{path}: {error}"
        raise type(error)(message) from error
    except OSError as error:
        raise UnreachableError(f"{path}: cannot be read ({error.strerror or error}).") from error


def identified(
    dyn: DynamicSpectrum,
    path: Path,
    source: str | None = None,
    mjd: float | None = None,
    telescope: str | None = None,
    telescope_xyz: Sequence[float] | None = None,
) -> DynamicSpectrum:
    """Name the source: as given, else as the file says, else by a J or B name in its path.

    A date or a telescope that is given replaces the file's.
    """
    if telescope or telescope_xyz:
        if dyn.visibility:
            raise InputError(f"{path}: a visibility's two telescopes must be given in the file.")
        dyn = replace(dyn, telescope=telescope, telescope_xyz=telescope_xyz)
    source = source or dyn.source or name_in(str(path.absolute()))
    return replace(
        dyn, source=source and canonical_name(source), mjd=dyn.mjd if mjd is None else mjd
    )
