"""Make a dynamic spectrum of named arrays, asking for whatever the file leaves open."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import permutations
from typing import Any

import astropy.units as u
import numpy as np

from thetatheta.core.axes import PRECISION_OF_DATES
from thetatheta.core.companions import Visibility
from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.errors import InputError
from thetatheta.core.sampling import snap_rounding
from thetatheta.core.settings import Reading
from thetatheta.io.readers.parts import Part, whole
from thetatheta.io.readers.planes import POLARISATION_NAMES, planes_of
from thetatheta.io.readers.telescope import at_telescope
from thetatheta.spectra.cleaning.zeros import without_zapped
from thetatheta.spectra.weights import noise_of_errors

# Each axis's unit in ``.npz``, and the settings that describe it where a file has no array for it.
_AXES = {"time": ("s", ["time_step"]), "frequency": ("MHz", ["first_frequency", "channel_width"])}
# The name of the optional array that has the flux's errors.
ERRORS = "flux_err"


@dataclass(frozen=True)
class ReadingOfFile(Reading):
    """The settings for one file, which has ``room`` for at most so many samples."""

    room: float = math.inf


@dataclass(frozen=True)
class Entry:
    """An array that is not loaded until its shape has been checked.

    In a format that is read in parts, ``load`` may be given an index. ``room`` is how many samples
    its own part of the file can hold, where the format tells that.
    """

    shape: tuple[int, ...]
    load: Callable[..., Any]
    unit: str | None = None
    dimensions: tuple[str, ...] = ()
    room: float = math.inf


def check_size(shape: tuple[int, ...], settings: Reading, room: float = math.inf) -> None:
    """Refuse an array that is larger than the settings allow, or than its file can hold."""
    claim = f"it claims {' × '.join(map(str, shape))} samples"
    if math.prod(shape) > settings.max_samples:
        raise InputError(
            f"{claim}, more than read.max_samples ({settings.max_samples:.3g}). Raise that setting "
            "if the file is sound."
        )
    if isinstance(settings, ReadingOfFile):
        room = min(room, settings.room)
    if math.prod(shape) > room:
        raise InputError(f"{claim}, far more than it holds. It may be cut short.")


def from_arrays(
    entries: dict[str, Entry], settings: Reading, part: Part = whole, is_npz: bool = False
) -> DynamicSpectrum:
    """Return the dynamic spectrum that a file's arrays hold, or the ``part`` of it that is wanted.

    In ``.npz`` alone, the standard names imply flux[time, frequency], s and MHz.
    """
    if settings.flux not in entries:
        raise InputError(f"{_no_array(settings.flux, entries)} Set read.flux.")
    for name in entries.keys() & settings.array_names:
        check_size(entries[name].shape, settings, entries[name].room)
    stored = entries[settings.flux]
    if len(stored.shape) == 1 and (entries.get(settings.time) or stored).shape in ((), (1,)):
        # A single burst's spectrum.
        row = stored.load()[None]
        stored = Entry(row.shape, lambda place=...: row[place])
    if len(stored.shape) < 2:
        raise InputError(f"{settings.flux} must have two axes, but has shape {stored.shape}.")
    axes, mjd = _listed_axes(entries, settings, is_npz)
    lengths = [values.size for values in axes.values()]
    planes = planes_of(stored.shape, stored.dimensions, lengths, _polarisation_names(entries))
    if planes is None:
        raise InputError(
            f"{settings.flux} must have two axes, but has shape {stored.shape}. Any further axis "
            "must have a length of 1, or hold 2 or 4 polarisations."
        )

    shape = tuple(stored.shape[axis] for axis in planes.main)
    implied = "time,frequency" if is_npz and settings.flux == "flux" else None
    if stored.dimensions:
        implied = _labelled([stored.dimensions[axis] for axis in planes.main], settings) or implied
    is_transposed = _order(shape, axes, settings.axes, implied) == "frequency,time"
    time, frequency = (
        axes[axis] if axis in axes else regular_axis(axis, size, settings)
        for axis, size in zip(_AXES, shape[::-1] if is_transposed else shape, strict=True)
    )
    rows, channels = part(time, frequency)

    def loaded(entry: Entry) -> tuple[np.ndarray, tuple[str, ...]]:
        """Return the part that is wanted as [time, frequency], and a note on polarisations."""
        load = entry.load().__getitem__ if part is whole else entry.load
        values, notes = planes.total(load, (channels, rows) if is_transposed else (rows, channels))
        return np.require(values.T if is_transposed else values, requirements="W"), notes

    flux, notes = loaded(stored)
    source, errors = _single(entries, "source", "US"), entries.get(ERRORS)
    names, places = _telescopes(entries)
    visibility = None
    is_of_two = len(names or ()) == 2 or (places is not None and places.size == 6)
    if np.iscomplexobj(flux) and is_of_two:
        visibility = _visibility(flux, time[rows], frequency[channels])
        flux, notes = np.abs(flux), (*notes, "took the visibility's modulus for the flux")
    dyn = DynamicSpectrum(
        flux,
        time[rows],
        frequency[channels],
        mjd,
        source.decode(errors="replace") if isinstance(source, bytes) else source,
        simulated=bool(_single(entries, "simulated", "bui")),
        notes=notes,
        visibility=visibility,
    )
    dyn = at_telescope(dyn, names, places)
    if errors and errors.shape == stored.shape and planes.polarisations is None:
        check_size(errors.shape, settings, errors.room)
        noise = noise_of_errors(time[rows], frequency[channels], loaded(errors)[0])
        dyn = replace(dyn, noise=noise)
    return without_zapped(dyn)


def _telescopes(entries: dict[str, Entry]) -> tuple[list[str] | None, np.ndarray | None]:
    """Return the names and the places of the telescopes, as far as the file has them."""
    names, places = None, None
    if "telescope" in entries:
        stored = np.asarray(entries["telescope"].load())
        # netCDF keeps text as an array of letters.
        texts = [row.tobytes() for row in np.atleast_2d(stored)] if stored.dtype == "S1" else stored
        names = [_as_text(text) for text in np.ravel(texts).tolist()]
    if "telescope_xyz" in entries:
        unit = u.Unit(entries["telescope_xyz"].unit or "m", parse_strict="silent")
        places = np.squeeze(entries["telescope_xyz"].load())
        if places.dtype.kind in "fiu" and unit.is_equivalent(u.m):
            places = places * unit.to(u.m)
    return names if names and any(names) else None, places


def _as_text(value: Any) -> str:
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip(" \0")


def _visibility(values: np.ndarray, time: u.Quantity, frequency: u.Quantity) -> Visibility:
    """Return a complex spectrum on ascending axes."""
    seconds, megahertz = time.to_value(u.s), frequency.to_value(u.MHz)
    rows, channels = np.argsort(seconds), np.argsort(megahertz)
    values = values[np.ix_(rows, channels)].astype(np.complex64)
    return Visibility(seconds[rows], megahertz[channels], values)


def _labelled(labels: list[str], settings: Reading) -> str | None:
    """Return the order of two axes, if their labels tell it."""
    words = {
        "time": (settings.time.lower(), "t", "time", "times", "subint", "mjd"),
        "frequency": (settings.frequency.lower(), "f", "nu", "freq", "frequency", "channel"),
    }
    orders = [
        f"{first},{second}"
        for first, second in permutations(words)
        if labels[0].lower() in words[first] or labels[1].lower() in words[second]
    ]
    return orders[0] if len(orders) == 1 else None


def _polarisation_names(entries: dict[str, Entry]) -> tuple[str, ...]:
    """Return the names of the polarisations in capitals, if an array or an attribute has them."""
    for name, entry in entries.items():
        if name.rpartition("/")[2].lower() in POLARISATION_NAMES and math.prod(entry.shape) <= 8:
            values = np.ravel(entry.load()).tolist()
            if all(isinstance(each, str | bytes) for each in values):
                texts = [v if isinstance(v, str) else v.decode(errors="replace") for v in values]
                return tuple(re.findall("[IQUV]|[A-Z]{2}", " ".join(texts).upper()))
    return ()


def _listed_axes(
    entries: dict[str, Entry], settings: Reading, is_npz: bool
) -> tuple[dict[str, u.Quantity], float | None]:
    """Return those of "time" and "frequency" that the file has arrays for, and the MJD of time 0.

    An axis with no array is refused, unless the settings describe it.
    """
    axes, mjd = {}, _single(entries, "mjd", "fiu")
    for axis, (standard_unit, describing_keys) in _AXES.items():
        name = getattr(settings, axis)
        if name not in entries:
            if any(getattr(settings, key) is None for key in describing_keys):
                keys = " and ".join(f"read.{key}" for key in describing_keys)
                raise InputError(f"{_no_array(name, entries)} Set read.{axis}, or {keys}.")
            continue
        values = np.atleast_1d(np.squeeze(entries[name].load()))
        if axis == "time" and np.issubdtype(values.dtype, np.datetime64):
            mjd, axes[axis] = _from_dates(values)
        elif axis == "time" and np.issubdtype(values.dtype, np.timedelta64):
            axes[axis] = _in_seconds(values) * u.s
        else:
            unit = getattr(settings, f"{axis}_unit") or entries[name].unit
            if not unit and is_npz and name == axis:
                unit = standard_unit
            axes[axis] = _values(values, name) * axis_unit(unit, axis)
    return axes, mjd


def _no_array(name: str, entries: dict[str, Entry]) -> str:
    listing = ", ".join(list(entries)[:10]) or "none"
    return f"no array is named {name!r}; it has {listing}."


def regular_axis(axis: str, size: int, settings: Reading) -> u.Quantity:
    """Return the axis that the settings describe."""
    if axis == "time" and settings.time_step:
        return (np.arange(size) + 0.5) * settings.time_step * u.s
    if axis == "frequency" and settings.first_frequency and settings.channel_width:
        return (settings.first_frequency + np.arange(size) * settings.channel_width) * u.MHz
    keys = "time_step" if axis == "time" else "first_frequency and read.channel_width"
    raise InputError(f"the file gives no {axis} axis. Set read.{keys}.")


def axis_unit(text: str | None, axis: str) -> u.UnitBase:
    """Return the unit of time or of frequency that a text names, in any usual spelling."""
    if not text:
        raise InputError(f"the file gives no unit of {axis}. Set read.{axis}_unit.")
    spelled = {
        "hz": "Hz",
        "khz": "kHz",
        "mhz": "MHz",
        "ghz": "GHz",
        "sec": "s",
        "secs": "s",
        "second": "s",
        "seconds": "s",
        "milliseconds": "ms",
        "microseconds": "us",
        "nanoseconds": "ns",
        "mins": "min",
        "minutes": "min",
        "hours": "h",
        "days": "d",
        "mjd": "d",
        "jd": "d",
    }
    name = text.strip()
    unit = u.Unit(spelled.get(name.lower(), name.lower()), parse_strict="silent")
    if not unit.is_equivalent(u.s if axis == "time" else u.Hz):
        raise InputError(f"{text!r} is no unit of {axis}. Set read.{axis}_unit.")
    return unit


def _order(
    shape: tuple[int, ...], axes: dict[str, u.Quantity], given: str | None, implied: str | None
) -> str:
    """Return "time,frequency" or "frequency,time" for the flux.

    The user's ``given`` order comes first, then what the axes' lengths allow, and last what the
    file has ``implied``.
    """
    possible = [
        order
        for order in ("time,frequency", "frequency,time")
        if all(shape[order.split(",").index(axis)] == values.size for axis, values in axes.items())
    ]
    if not possible or (given and given not in possible):
        lengths = " and ".join(f"{values.size} values of {axis}" for axis, values in axes.items())
        flux = f"flux of shape {shape} as {given}" if given else f"flux of shape {shape}"
        raise InputError(f"{flux} does not fit {lengths}.")
    if order := given or (possible[0] if len(possible) == 1 else implied):
        return order
    raise InputError(
        "either axis could be time. Set read.axes to time,frequency or frequency,time."
    )


def _from_dates(dates: np.ndarray) -> tuple[float, u.Quantity]:
    """Return the first date's MJD, and the times since."""
    seconds = _in_seconds(dates - dates.min())
    mjd = (dates.min().astype("M8[us]") - np.datetime64("1858-11-17")) / np.timedelta64(1, "D")
    return float(mjd), snap_rounding(seconds, PRECISION_OF_DATES, np.arange(seconds.size)) * u.s


def _in_seconds(durations: np.ndarray) -> np.ndarray:
    if np.isnat(durations).any():
        raise InputError("time has missing values.")
    return durations / np.timedelta64(1, "s")


def _values(axis: np.ndarray, name: str) -> np.ndarray:
    """Return an axis in double precision, without the rounding of single precision."""
    if axis.dtype.kind not in "fiu":
        raise InputError(f"{name} must hold real numbers, not {axis.dtype}.")
    if axis.dtype == np.float32 and axis.ndim == 1 and axis.size > 2 and np.isfinite(axis).all():
        precision = float(np.spacing(np.abs(axis).max()))
        return snap_rounding(axis.astype(float), precision, np.arange(axis.size))
    return axis.astype(float)


def _single(entries: dict[str, Entry], name: str, kinds: str) -> Any:
    """Return the one value of an optional array whose type is among numpy's ``kinds``."""
    if name not in entries:
        return None
    array = np.asarray(entries[name].load())
    if array.dtype.kind in "OT":
        # Text of any length comes as objects, or as numpy's StringDType.
        array = np.array(array.tolist())
    if array.dtype == "S1":
        # netCDF keeps text as an array of letters.
        array = np.array(array.tobytes())
    if array.size != 1 or array.dtype.kind not in kinds:
        raise InputError(
            f"{name} must be a single value, not {array.dtype} of shape {array.shape}."
        )
    return array.item()
