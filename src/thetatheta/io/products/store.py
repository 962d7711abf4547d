"""zarr v3 groups that ``xarray.open_zarr`` opens with dimensions, coordinates and units."""

import json
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

import astropy.units as u
import numpy as np
import zarr

from thetatheta.core.companions import Pulses, Visibility
from thetatheta.core.dynamic import DynamicSpectrum, not_measured
from thetatheta.core.errors import InputError, UnreachableError
from thetatheta.core.noise import Noise
from thetatheta.core.secondary import SecondarySpectrum
from thetatheta.core.settings import Limits, Settings
from thetatheta.io.atomic import atomically
from thetatheta.io.products.records import Record, read_record

CHUNK_SAMPLES = 2**22
_REMEDY = "`thetatheta run` on the original input makes the store again."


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
    fill: float | None = None,
) -> zarr.Array:
    """Add an empty array to a group, in the form that all our stores have."""
    return group.create_array(
        name,
        shape=shape,
        dtype=dtype,
        chunks=tuple(max(1, min(pair)) for pair in zip(chunks, shape, strict=True)),
        # Noisy floats shrink by a tenth, at several times the cost of writing them.
        compressors="auto" if dtype.kind == "b" else None,
        fill_value=fill,
        # Chunks lie beside the array's metadata, and in no further folders.
        chunk_key_encoding={"name": "default", "separator": "."},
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
    """Return a length up to ``most`` that cuts an axis evenly, since zarr pads the last chunk."""
    count = max(1, -(-size // max(1, most)))
    return max(1, -(-size // count))


def open_array(path: Path, name: str) -> zarr.Array:
    """Open one array of a store, and refuse it if any of its files is lost or cut short."""
    usable_record(path)
    if not (path / name / "zarr.json").exists():
        raise UnreachableError(f"{path}: the array {name} is missing. {_REMEDY}")
    array = zarr.open_array(path / name, mode="r")
    # A store that was cleaned in parts lacks the unusable ones, whose fill says that they are.
    may_lack_chunks = bool(array.fill_value != 0)
    chunk_bytes = math.prod(array.chunks) * array.dtype.itemsize
    for place in np.ndindex(array.cdata_shape):
        chunk = path / name / array.metadata.encode_chunk_key(place)
        if chunk.exists():
            is_sound = chunk.stat().st_size >= (1 if array.compressors else chunk_bytes)
        else:
            # zarr would silently read zeros in its place.
            is_sound = may_lack_chunks
        if not is_sound:
            raise UnreachableError(f"{chunk}: this chunk is missing or cut short. {_REMEDY}")
    return array


def has_array(path: Path, name: str) -> bool:
    """Return whether a store was written with an array, even if that has been lost since."""
    listed = json.loads((path / "zarr.json").read_bytes()).get("consolidated_metadata") or {}
    return name in listed.get("metadata", ()) or (path / name).exists()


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
    """Write dynamic.zarr."""
    with new_store(path, record, time=dyn.time, frequency=dyn.frequency) as group:
        put(group, "flux", dyn.flux, ("time", "frequency"))
        put(
            group,
            "mask",
            not_measured(dyn),
            ("time", "frequency"),
        )
        if dyn.noise:
            put_noise(group, dyn.noise.at(dyn.time.value, dyn.frequency.value))
        if dyn._pulses and dyn.telescope_xyz is not None:
            pulses = {name: values.tolist() for name, values in vars(dyn._pulses).items()}
            group["flux"].attrs["pulses"] = pulses
        if dyn.visibility:
            dimensions = "visibility_time", "visibility_frequency"
            put(group, dimensions[0], dyn.visibility.time << u.s, dimensions[:1])
            put(group, dimensions[1], dyn.visibility.frequency << u.MHz, dimensions[1:])
            put(group, "visibility", dyn.visibility.values, dimensions)


def put_noise(group: zarr.Group, noise: Noise) -> None:
    """Store the noise, which is on the group's own axes. As attributes, it takes no more files."""
    # Nine digits keep single precision whole. With fewer, an arc at the threshold could be listed
    # by the pipeline and not by `measure_curvature`.
    rows, channels = (
        [float(f"{value:.9g}") for value in np.nan_to_num(values, nan=1, posinf=1)]
        for values in (noise.of_rows, noise.of_channels)
    )
    about = {"has_pulse": noise.has_pulse, "off_pulse_share": noise.off_pulse_share}
    group["flux"].attrs["noise"] = {"of_rows": rows, "of_channels": channels, **about}


def _load_noise(path: Path) -> Noise | None:
    """Return the noise that the input file stated, if it did."""
    stored: Any = open_array(path, "flux").attrs.get("noise")
    if stored is None:
        return None
    lines = {name: np.array(stored[name]) for name in ("of_rows", "of_channels")}
    return Noise(get(path, "time").value, get(path, "frequency").value, **stored | lines)


def load_central_band(path: Path, limits: Limits) -> DynamicSpectrum:
    """Return as much of a dynamic spectrum as the limits allow, about the same centre."""
    times, channels = open_array(path, "flux").shape
    # The estimators make copies, so of a band that must be cut anyway they get less.
    kept = channels if times * channels <= limits.samples else limits.samples // 2 // times
    margin = max(0, (channels - max(kept, 64)) // 2)
    return load_dynamic(path, (slice(None), slice(margin, channels - margin)))


def load_dynamic(
    path: Path, place: tuple[slice, slice] = (slice(None), slice(None))
) -> DynamicSpectrum:
    """Return the dynamic spectrum in a store, or the rows and channels of ``place``."""
    record = usable_record(path)
    return DynamicSpectrum(
        np.asarray(open_array(path, "flux")[place]),
        get(path, "time")[place[0]],
        get(path, "frequency")[place[1]],
        record["mjd0"],
        record["source"],
        mask=np.asarray(open_array(path, "mask")[place]),
        simulated=record["simulated"],
        noise=_load_noise(path),
        telescope=record.get("telescope"),
        telescope_xyz=record.get("telescope_xyz"),
        visibility=_load_visibility(path),
        _is_cleaned=True,
        _pulses=_load_pulses(path),
    )


def _load_visibility(path: Path) -> Visibility | None:
    if not has_array(path, "visibility"):
        return None
    time, frequency = (get(path, f"visibility_{axis}").value for axis in ("time", "frequency"))
    return Visibility(time, frequency, get(path, "visibility"))


def _load_pulses(path: Path) -> Pulses | None:
    stored: Any = open_array(path, "flux").attrs.get("pulses")
    return stored and Pulses(np.array(stored["time"]), np.array(stored["flux"]))


def load_secondary(path: Path, limits: Limits = Settings.limits) -> SecondarySpectrum:
    """Return the secondary spectrum in a store.

    One that is beyond the limits stays on disk, and is read by rows as it is used.
    """
    record, values = usable_record(path), open_array(path, "spectrum")
    return SecondarySpectrum(
        cast(np.ndarray, values if 2 * values.size > limits.samples else values[...]),
        get(path, "doppler"),
        get(path, "delay"),
        record["reference_frequency"] * u.MHz,
        record["settings"]["secondary"]["method"],
        simulated=record["simulated"],
    )
