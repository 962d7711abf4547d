"""Make a dynamic spectrum of named arrays, asking for whatever the file leaves open."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import astropy.units as u
import numpy as np

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.errors import InputError
from thetatheta.core.sampling import snap_rounding
from thetatheta.core.settings import Reading
from thetatheta.io.readers.parts import Part, whole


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
    """In ``.npz`` alone, the standard names imply flux[time, frequency], s and MHz."""
    listing = ", ".join(list(entries)[:10]) or "none"
    if settings.flux not in entries:
        raise InputError(f"no array is named {settings.flux!r}; it has {listing}. Set read.flux.")
    for name in entries.keys() & settings.array_names:
        check_size(entries[name].shape, settings, entries[name].room)
    shape = entries[settings.flux].shape
    if len(shape) != 2:
        raise InputError(f"{settings.flux} must have two axes, but has shape {shape}.")

    axes: dict[str, u.Quantity] = {}
    mjd = _single(entries, "mjd", "fiu")
    for axis, name, unit, standard, made in [
        ("time", settings.time, settings.time_unit, "s", ["time_step"]),
        (
            "frequency",
            settings.frequency,
            settings.frequency_unit,
            "MHz",
            ["first_frequency", "channel_width"],
        ),
    ]:
        values = np.atleast_1d(np.squeeze(entries[name].load())) if name in entries else None
        if values is not None and values.dtype.kind == "M" and axis == "time":
            mjd, axes[axis] = _from_dates(values)
        elif values is not None and values.dtype.kind == "m" and axis == "time":
            axes[axis] = _in_seconds(values) * u.s
        elif values is not None:
            unit = unit or entries[name].unit or (standard if is_npz and name == axis else None)
            axes[axis] = _values(values, name) * axis_unit(unit, axis)
        elif any(getattr(settings, key) is None for key in made):
            keys = " and ".join(f"read.{key}" for key in made)
            raise InputError(
                f"no array is named {name!r}; it has {listing}. Set read.{axis}, or {keys}."
            )

    implied = "time,frequency" if is_npz and settings.flux == "flux" else None
    named = {settings.time: "time", settings.frequency: "frequency"}
    if set(dimensions := entries[settings.flux].dimensions) == named.keys():
        implied = ",".join(named[name] for name in dimensions)
    way = 1 if _order(shape, axes, settings.axes, implied) == "time,frequency" else -1
    time, frequency = (
        axes[axis] if axis in axes else regular_axis(axis, size, settings)
        for axis, size in zip(("time", "frequency"), shape[::way], strict=True)
    )
    place = part(time, frequency)
    flux = entries[settings.flux].load(*[] if part is whole else [place[::way]])
    flux = np.require(flux, requirements="W")
    source = _single(entries, "source", "US")
    dyn = DynamicSpectrum(
        flux if way == 1 else flux.T,
        time[place[0]],
        frequency[place[1]],
        mjd,
        source.decode(errors="replace") if isinstance(source, bytes) else source,
        simulated=bool(_single(entries, "simulated", "bui")),
    )
    return without_blanks(dyn)


def without_blanks(dyn: DynamicSpectrum) -> DynamicSpectrum:
    """Mark whole channels and subintegrations of zeros as missing, in place."""
    blank = (dyn.flux == 0) | np.isnan(dyn.flux)
    dyn.flux[blank.all(axis=1)] = np.nan
    dyn.flux[:, blank.all(axis=0)] = np.nan
    return dyn


def regular_axis(axis: str, size: int, settings: Reading) -> u.Quantity:
    """Return the axis that the settings describe."""
    if axis == "time" and settings.time_step:
        return (np.arange(size) + 0.5) * settings.time_step * u.s
    if axis == "frequency" and settings.first_frequency and settings.channel_width:
        return (settings.first_frequency + np.arange(size) * settings.channel_width) * u.MHz
    keys = "time_step" if axis == "time" else "first_frequency and read.channel_width"
    raise InputError(f"the file gives no {axis} axis. Set read.{keys}.")


def axis_unit(text: str | None, axis: str) -> u.UnitBase:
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
    }
    name = text.strip()
    unit = u.Unit(spelled.get(name.lower(), name.lower()), parse_strict="silent")
    if not unit.is_equivalent(u.s if axis == "time" else u.Hz):
        raise InputError(f"{text!r} is no unit of {axis}. Set read.{axis}_unit.")
    return unit


def _order(
    shape: tuple[int, ...], axes: dict[str, u.Quantity], given: str | None, implied: str | None
) -> str:
    possible = [
        order
        for order in ("time,frequency", "frequency,time")
        if all(shape[order.split(",").index(axis)] == values.size for axis, values in axes.items())
    ]
    if not possible or (given and given not in possible):
        lengths = " and ".join(f"{values.size} values of {axis}" for axis, values in axes.items())
        raise InputError(
            f"flux of shape {shape}{f' as {given}' * bool(given)} does not fit {lengths}."
        )
    if order := given or (possible[0] if len(possible) == 1 else implied):
        return order
    raise InputError(
        "either axis could be time. Set read.axes to time,frequency or frequency,time."
    )


def _from_dates(dates: np.ndarray) -> tuple[float, u.Quantity]:
    """Return the first date's MJD, and the times since."""
    seconds = _in_seconds(dates - dates.min())
    mjd = (dates.min().astype("M8[us]") - np.datetime64("1858-11-17")) / np.timedelta64(1, "D")
    # Days since a distant date keep some microseconds.
    return float(mjd), snap_rounding(seconds, 2e-5, np.arange(seconds.size)) * u.s


def _in_seconds(durations: np.ndarray) -> np.ndarray:
    if np.isnat(durations).any():
        raise InputError("time has missing values.")
    return durations / np.timedelta64(1, "s")


def _values(axis: np.ndarray, name: str) -> np.ndarray:
    if axis.dtype.kind not in "fiu":
        raise InputError(f"{name} must hold real numbers, not {axis.dtype}.")
    if axis.dtype == np.float32 and axis.ndim == 1 and axis.size > 2 and np.isfinite(axis).all():
        precision = float(np.spacing(np.abs(axis).max()))
        return snap_rounding(axis.astype(float), precision, np.arange(axis.size))
    return axis.astype(float)


def _single(entries: dict[str, Entry], name: str, kinds: str) -> Any:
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
