"""Files of named arrays: ``.npz``, ``.npy``, HDF5, netCDF and MATLAB."""

import io
import zipfile
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.errors import InputError
from thetatheta.core.settings import ABOUT_OBSERVATION, Reading
from thetatheta.io.readers.arrays import Entry, from_arrays
from thetatheta.io.readers.cf import cf_entry
from thetatheta.io.readers.damage import damage_explained
from thetatheta.io.readers.extent import linked_files, most_samples
from thetatheta.io.readers.parts import Part, copied, whole
from thetatheta.io.readers.planes import POLARISATION_NAMES
from thetatheta.io.text import open_bytes, read_bytes


def read_npz(path: Path, settings: Reading) -> DynamicSpectrum:
    """Read an archive from ``numpy.savez``."""
    with damage_explained("the file"), open_bytes(path) as file, zipfile.ZipFile(file) as archive:
        entries = {
            member.filename.removesuffix(".npy"): replace(
                _npy_entry(partial(archive.open, member)),
                room=most_samples(member.file_size, is_compressed=False),
            )
            for member in archive.infolist()
            if member.filename.endswith(".npy")
        }
        return from_arrays(entries, settings, is_npz=True)


def read_npy(path: Path, settings: Reading, part: Part = whole) -> DynamicSpectrum:
    """Read a bare array, whose axes the settings must give."""

    def load(place: tuple[Any, ...] | None = None) -> np.ndarray:
        if place is None or place == (slice(None),) * 2:
            return entry.load()
        return copied(np.load(path, mmap_mode="r", allow_pickle=False)[place])

    with damage_explained("the file"):
        entry = _npy_entry(partial(open_bytes, path))
        return from_arrays({settings.flux: Entry(entry.shape, load)}, settings, part)


def read_hdf5(path: Path, settings: Reading, part: Part = whole) -> DynamicSpectrum:
    """Read HDF5, which netCDF-4 and MATLAB's version 7.3 are too."""
    import h5py

    entries: dict[str, Entry] = {}

    def add(name: str, item: Any) -> None:
        """Make an entry for an item of the file, if it is an array."""
        if isinstance(item, h5py.Dataset) and item.shape is not None:
            labels = tuple(a[0].name.lstrip("/") if len(a) else a.label for a in item.dims)
            about = {key: item.attrs[key] for key in item.attrs if not key.endswith("_LIST")}
            entries[name] = cf_entry(item.shape, partial(values, item), about, labels)
            if not (item.is_virtual or item.external):
                room = most_samples(item.id.get_storage_size(), is_compressed=bool(item.chunks))
                entries[name] = replace(entries[name], room=room)

    def values(item: Any, place: tuple[slice, ...] = ()) -> Any:
        if item.attrs.get("MATLAB_class") in (b"char", "char"):
            return "".join(map(chr, np.ravel(item)))
        # MATLAB stores its arrays transposed.
        return item[place[::-1]].T if "MATLAB_class" in item.attrs else item[place]

    # HDF5 would silently give a virtual array's fill value for a file that it does not find.
    if missing := [other for other in linked_files(path, settings) if not other.exists()]:
        raise InputError(f"it takes an array from {missing[0]}, which is missing.")
    with (
        damage_explained("the file", KeyError, RuntimeError),
        h5py.File(path, "r", locking=False) as file,
    ):
        file.visititems(add)
        # That visit follows no links.
        for name in set(settings.array_names) - set(entries):
            add(name, file.get(name))
        for name, entry in entries.items():
            if "MATLAB_class" in file[name].attrs:
                entries[name] = Entry(entry.shape[::-1], entry.load, room=entry.room)
        for name in set(ABOUT_OBSERVATION) & set(file.attrs) - set(entries):
            entries[name] = Entry((), partial(file.attrs.get, name))
        for owner in (file[settings.flux], file) if settings.flux in entries else ():
            for name in set(POLARISATION_NAMES) & set(owner.attrs) - set(entries):
                entries[name] = Entry((), partial(owner.attrs.get, name))
        return from_arrays(entries, settings, part)


def read_classic_netcdf(path: Path, settings: Reading) -> DynamicSpectrum:
    """Read netCDF of the versions before 4."""
    from scipy.io import netcdf_file

    # scipy reads every variable at once. From memory, it cannot ask for more than the file has.
    content = io.BytesIO(read_bytes(path))
    with damage_explained("the file", TypeError, IndexError), netcdf_file(content) as file:
        entries = {
            name: cf_entry(one.shape, one.data.copy, one._attributes, one.dimensions)
            for name, one in file.variables.items()
        }
        for name in set(ABOUT_OBSERVATION) & file._attributes.keys() - {*entries, "simulated"}:
            entries[name] = Entry((), partial(getattr, file, name))
        return from_arrays(entries, settings)


def read_mat(path: Path, settings: Reading) -> DynamicSpectrum:
    """Read a MATLAB file of the versions before 7.3."""
    from scipy.io.matlab import MatReadError, loadmat, whosmat

    def load(name: str) -> np.ndarray:
        return loadmat(path, appendmat=False, variable_names=[name])[name]

    with damage_explained("the file", MatReadError):
        listed = whosmat(path, appendmat=False)
        return from_arrays(
            {name: Entry(shape, partial(load, name)) for name, shape, _ in listed}, settings
        )


def _npy_entry(opened: Callable[[], AbstractContextManager[IO[bytes]]]) -> Entry:
    """Return the entry for an array in numpy's format, of which only the header is read."""
    with opened() as stream:
        version = np.lib.format.read_magic(stream)
        read_header = (
            np.lib.format.read_array_header_1_0
            if version == (1, 0)
            else np.lib.format.read_array_header_2_0
        )
        shape, _, dtype = read_header(stream)

    def load() -> np.ndarray:
        if dtype.hasobject:
            raise InputError(
                "it holds pickled objects, which are never loaded. Save plain arrays, and leave "
                "out values that are None."
            )
        with opened() as stream:
            return np.lib.format.read_array(stream, allow_pickle=False)

    return Entry(shape, load)
