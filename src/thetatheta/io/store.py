"""zarr v3 groups that ``xarray.open_zarr`` opens with dimensions, coordinates and units."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np
import zarr

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.errors import InputError
from thetatheta.core.secondary import SecondarySpectrum
from thetatheta.io.atomic import atomically
from thetatheta.io.records import Record, read_record

CHUNK_SAMPLES = 2**22


@contextmanager
def new_store(path: Path, record: Record, **axes: u.Quantity) -> Iterator[zarr.Group]:
    """Yield a group with the given coordinates, which appears at ``path`` once it is whole."""
    with atomically(path) as partial:
        group = zarr.create_group(partial, zarr_format=3, attributes=record)
        for name, axis in axes.items():
            put(group, name, axis, (name,))
        yield group
        with warnings.catch_warnings():
            # zarr warns that this is an extension of its format; xarray warns if it is absent.
            warnings.filterwarnings("ignore", "Consolidated metadata")
            zarr.consolidate_metadata(partial)


def new_array(
    group: zarr.Group,
    name: str,
    dimensions: tuple[str, ...],
    shape: tuple[int, ...],
    dtype: np.dtype,
    chunks: tuple[int, ...],
    units: str = "",
) -> zarr.Array:
    return group.create_array(
        name,
        shape=shape,
        dtype=dtype,
        chunks=tuple(max(1, min(pair)) for pair in zip(chunks, shape, strict=True)),
        # Noisy floats shrink by a tenth, at several times the cost of writing them.
        compressors="auto" if dtype.kind == "b" else None,
        dimension_names=dimensions,
        attributes={"units": units},
        config={"write_empty_chunks": True},
    )


def put(group: zarr.Group, name: str, values: np.ndarray, dimensions: tuple[str, ...]) -> None:
    """Store an array or a Quantity, in chunks along its last axis."""
    units = str(values.unit) if isinstance(values, u.Quantity) else ""
    values = np.asarray(values)
    leading = values.shape[:-1]
    chunks = (*leading, _even_chunk(values.shape[-1], CHUNK_SAMPLES // int(np.prod(leading))))
    new_array(group, name, dimensions, values.shape, values.dtype, chunks, units)[...] = values


def _even_chunk(size: int, most: int) -> int:
    """zarr pads the last chunk to full size, so make the chunks nearly equal."""
    count = max(1, -(-size // max(1, most)))
    return max(1, -(-size // count))


def open_array(path: Path, name: str) -> zarr.Array:
    usable_record(path)
    return zarr.open_array(path / name, mode="r")


def get(path: Path, name: str) -> Any:
    """Return an array, as a Quantity if it has units."""
    array = open_array(path, name)
    units = str(array.attrs["units"])
    return np.asarray(array[...]) << u.Unit(units) if units else array[...]


def usable_record(path: Path) -> Record:
    """Return a product's record, or raise the failure that it stands for."""
    record = read_record(path)
    if "failure" in record:
        raise InputError(record["failure"])
    return record


def save_dynamic(dyn: DynamicSpectrum, record: Record, path: Path) -> None:
    with new_store(path, record, time=dyn.time, frequency=dyn.frequency) as group:
        put(group, "flux", dyn.flux, ("time", "frequency"))
        put(
            group,
            "mask",
            np.isnan(dyn.flux) if dyn.mask is None else dyn.mask,
            ("time", "frequency"),
        )


def load_dynamic(path: Path) -> DynamicSpectrum:
    record = usable_record(path)
    return DynamicSpectrum(
        get(path, "flux"),
        get(path, "time"),
        get(path, "frequency"),
        record["mjd0"],
        record["source"],
        mask=get(path, "mask"),
        simulated=record["simulated"],
    )


def load_secondary(path: Path) -> SecondarySpectrum:
    record = usable_record(path)
    return SecondarySpectrum(
        get(path, "spectrum"),
        get(path, "doppler"),
        get(path, "delay"),
        record["reference_frequency"] * u.MHz,
        record["settings"]["secondary"]["method"],
    )
