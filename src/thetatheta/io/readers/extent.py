"""Which files an input is made of, and how much data they can hold.

Planning asks this of every input, so h5py is loaded only for an HDF5 file.
"""

import json
import math
import os
import posixpath
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from thetatheta.core.errors import InputError
from thetatheta.core.settings import Reading
from thetatheta.io.readers.sniff import detect_format
from thetatheta.io.text import is_gzipped

# What a file that cannot be parsed raises. Its reader then says what is wrong with it.
_UNREADABLE = (OSError, ValueError, KeyError, TypeError, RuntimeError, zipfile.BadZipFile)
# Deflate packs nothing by more than this factor, and real data never come near it.
_BEST_COMPRESSION = 1032
# An array of fewer samples than this fits any memory, whatever its file claims.
_HARMLESS_SAMPLES = 10**7
# Text shrinks by about this factor, and noisy numbers by less.
_USUAL_COMPRESSION = 5
_BYTES_PER_SAMPLE = 4
# HDF5 itself follows no more links than this.
_MOST_LINKS = 16
# The header of a FITS file's first extension starts within so many bytes.
_FITS_HEADERS = 20 * 2880


def own_files(path: Path) -> list[Path]:
    """Return a file itself, or all those of a store."""
    if not path.is_dir():
        return [path]
    found, visited = [], set()
    for folder, folders, names in os.walk(path, followlinks=True):
        if (real := os.path.realpath(folder)) in visited:
            folders.clear()
            continue
        visited.add(real)
        found += [Path(folder, name) for name in names]
    return sorted(file for file in found if file.is_file())


def linked_files(path: Path, settings: Reading) -> list[Path]:
    """Return the other files that an HDF5 file takes its arrays from. They need not exist."""
    found: dict[Path, None] = {}
    with suppress(*_UNREADABLE):
        if detect_format(path) == "hdf5":
            for name in settings.array_names:
                with suppress(*_UNREADABLE):
                    for holder in _holders(path, name, _MOST_LINKS):
                        found[holder] = None
    return [holder for holder in found if holder != path]


def stored_bytes(path: Path, settings: Reading) -> int:
    """Return the size on disk of an input, with all the files that it is made of."""
    files = [*own_files(path), *linked_files(path, settings)]
    return sum(file.stat().st_size for file in files if file.exists())


def most_samples(size: int, is_compressed: bool) -> float:
    """Return how many samples a file of ``size`` bytes can be believed to have."""
    return max(_HARMLESS_SAMPLES, size * _BEST_COMPRESSION if is_compressed else size)


def unpacked_bytes(path: Path, settings: Reading) -> int:
    """Return about how large an input is in memory, which compression hides. It is 0 if absent."""
    size = 0
    with suppress(*_UNREADABLE):
        size = stored_bytes(path, settings)
        claimed = _claimed_bytes(path, settings, size)
        if claimed <= _BYTES_PER_SAMPLE * most_samples(size, is_compressed=True):
            return max(size, claimed)
    return size


def _claimed_bytes(path: Path, settings: Reading, size: int) -> int:
    """Return the size in memory that a file's own header implies, or a guess at it."""
    kind = detect_format(path)
    if kind == "zarr":
        array = path / settings.flux
        metadata = array / ".zarray" if (array / ".zarray").exists() else array / "zarr.json"
        return _BYTES_PER_SAMPLE * math.prod(json.loads(metadata.read_bytes())["shape"])
    if kind == "mat" or is_gzipped(path):
        return _USUAL_COMPRESSION * size
    if kind == "hdf5":
        import h5py

        with h5py.File(path, "r", locking=False) as file:
            return _BYTES_PER_SAMPLE * math.prod(file[settings.flux].shape)
    if kind == "npz":
        with zipfile.ZipFile(path) as archive:
            return archive.getinfo(f"{settings.flux}.npy").file_size
    if kind == "fits":
        with path.open("rb") as stream:
            if b"ZIMAGE  =" in stream.read(_FITS_HEADERS):
                return _BYTES_PER_SAMPLE * _largest_image(path)
    return size


def _largest_image(path: Path) -> int:
    from astropy.io import fits

    with fits.open(path) as hdus:
        return max(math.prod(hdu.shape) for hdu in hdus if hdu.is_image)


def _holders(path: Path, name: str, links_left: int) -> Iterator[Path]:
    """Yield each file that HDF5 opens on its way to the values of the array ``name``."""
    import h5py

    yield path
    if links_left < 0:
        raise InputError("its links go round in a circle.")
    if not path.exists():
        return
    with h5py.File(path, "r", locking=False) as file:
        item, parts = file, name.strip("/").split("/")
        for index, part in enumerate(parts):
            link, rest = item.get(part, getlink=True), parts[index + 1 :]
            if isinstance(link, h5py.ExternalLink):
                other = _found_from(path, link.filename)
                yield from _holders(other, posixpath.join(link.path, *rest), links_left - 1)
                return
            if isinstance(link, h5py.SoftLink):
                target = posixpath.join(item.name, link.path, *rest)
                yield from _holders(path, target, links_left - 1)
                return
            item = item[part]
        if isinstance(item, h5py.Dataset):
            yield from _sources(path, item, links_left)


def _sources(path: Path, array: Any, links_left: int) -> Iterator[Path]:
    """Yield the files that hold the values of a virtual array, or of one that is stored raw."""
    for name, _, _ in array.external or ():
        yield path.parent / name
    for source in array.virtual_sources() if array.is_virtual else ():
        other = path if source.file_name == "." else _found_from(path, source.file_name)
        yield from _holders(other, source.dset_name, links_left - 1)


def _found_from(path: Path, name: str) -> Path:
    """Return where HDF5 finds the file that ``path`` names, or else where it looks first."""
    folders = path.parent, path.resolve().parent
    # A full path that leads nowhere is sought by its last part, so that files can move together.
    relative = Path(name).name if Path(name).is_absolute() else name
    places = [path.parent / name, *(folder / relative for folder in folders)]
    return next((place for place in places if place.exists()), places[0])
