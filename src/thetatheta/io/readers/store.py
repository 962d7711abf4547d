"""zarr groups: a ``dynamic.zarr`` of ours, or named arrays as xarray writes them."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.errors import InputError
from thetatheta.core.settings import ABOUT_OBSERVATION, Reading
from thetatheta.io.products.records import is_product
from thetatheta.io.products.store import get, load_dynamic, open_array, usable_record
from thetatheta.io.readers.arrays import Entry, check_size, from_arrays
from thetatheta.io.readers.cf import cf_entry
from thetatheta.io.readers.extent import most_samples, stored_bytes
from thetatheta.io.readers.parts import Part, whole

_METADATA = ("zarr.json", ".zarray", ".zmetadata")


def read_store(path: Path, settings: Reading, part: Part = whole) -> DynamicSpectrum:
    """Read a zarr group, of ours or of another program, unless it holds pickled objects."""
    for file in (folder / name for folder in (path, *path.iterdir()) for name in _METADATA):
        if file.is_file() and any(
            codec in file.read_bytes() for codec in (b'"pickle"', b'.pickle"')
        ):
            raise InputError("it holds pickled objects, which are never loaded. Save plain arrays.")
    if not is_product(path):
        return _read_foreign(path, settings, part)
    usable_record(path)
    if not (path / "flux").is_dir():
        raise InputError("this store holds no flux; give a dynamic.zarr.")
    check_size(open_array(path, "flux").shape, settings)
    return load_dynamic(path, part(get(path, "time"), get(path, "frequency")))


def _read_foreign(path: Path, settings: Reading, part: Part) -> DynamicSpectrum:
    """Read the named arrays of a group that thetatheta did not write."""
    import xarray
    import zarr

    arrays: dict[str, tuple[Any, Any, Any]]
    try:
        try:
            # xarray knows where each version of zarr keeps dimensions and fill values.
            opened = xarray.open_zarr(path, chunks=None, decode_cf=False, consolidated=False)
            arrays = {
                str(n): (v, v.attrs, tuple(map(str, v.dims))) for n, v in opened.variables.items()
            }
            about = opened.attrs
            for array, attributes, _ in arrays.values():
                # xarray takes zarr 2's fill value for missing. But 0 is only zarr's default, and
                # is a sound time.
                if array.ndim < 2 and attributes.get("_FillValue") == 0:
                    del attributes["_FillValue"]
        except KeyError:
            group = zarr.open_group(path, mode="r", use_consolidated=False)
            arrays = {name: (array, dict(array.attrs), ()) for name, array in group.arrays()}
            about = dict(group.attrs)
        entries = {
            name: cf_entry(array.shape, partial(_loaded, array), attributes, dimensions)
            for name, (array, attributes, dimensions) in arrays.items()
        }
        for name in entries.keys() & settings.array_names:
            room = most_samples(stored_bytes(path / name, settings), is_compressed=True)
            entries[name] = replace(entries[name], room=room)
        for name in set(ABOUT_OBSERVATION) & about.keys() - entries.keys():
            entries[name] = Entry((), partial(about.get, name))
        return from_arrays(entries, settings, part)
    except InputError:
        raise
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"the zarr store is damaged or cut short ({error}).") from error


def _loaded(array: Any, place: Any = ...) -> np.ndarray:
    return np.asarray(array[place])
