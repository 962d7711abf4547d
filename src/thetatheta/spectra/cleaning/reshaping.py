"""Join, crop, split and average dynamic spectra before they are cleaned."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np

from thetatheta.core.axes import PRECISION_OF_DATES
from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.errors import InputError
from thetatheta.core.noise import Noise, OffPulse
from thetatheta.core.sampling import nearest_grid, snap_rounding
from thetatheta.core.settings import Preparing, Settings
from thetatheta.spectra.cleaning.clean import MIN_SAMPLES, clean_scans
from thetatheta.spectra.cleaning.masks import masked
from thetatheta.spectra.missing import mean_present


def prepared(
    dyn: DynamicSpectrum, settings: Settings, band: int = 0, seams: Sequence[float] = ()
) -> DynamicSpectrum:
    """Mask, crop, average and clean. ``seams`` are the times at which files were joined."""
    dyn = masked(dyn, settings.clean.mask_frequencies, settings.clean.mask_times)
    dyn = cropped(dyn, *selection(dyn.time, dyn.frequency, settings.prepare, band))
    time = groups(dyn.time, settings.prepare.average_time)
    frequency = groups(dyn.frequency, settings.prepare.average_frequency)
    return clean_scans(averaged(dyn, time, frequency), settings.clean, seams)


def join(parts: list[DynamicSpectrum]) -> tuple[DynamicSpectrum, list[float]]:
    """Put consecutive observations of one band on a common time axis; also return the seams.

    Files that are too short to be cleaned one by one have no seam between them.
    """
    if len(parts) == 1:
        return parts[0], []
    parts = sorted(parts, key=lambda part: part.mid_mjd or 0)
    first, time = parts[0], common_times(parts, parts[0]) * u.s
    if not (np.diff(time) > 0).all():
        raise InputError("the files to be joined overlap in time.")
    lengths = np.array([part.time.size for part in parts])
    starts = np.cumsum(lengths[:-1])[np.maximum(lengths[:-1], lengths[1:]) >= MIN_SAMPLES]
    seams = (time[starts - 1] + time[starts]).to_value(u.s) / 2
    flux = np.vstack([part.measured for part in parts])
    notes = tuple(dict.fromkeys(note for part in parts for note in part.notes))
    noise = _joined_noise(parts, u.Quantity(time).value)
    return replace(first, flux=flux, time=time, mask=None, notes=notes, noise=noise), seams.tolist()


def common_times(parts: Sequence[Any], first: Any) -> np.ndarray:
    """Return the times of files that can be joined, in s from the epoch of the ``first``.

    Each part has the ``time``, ``frequency``, ``mjd`` and ``source`` of a dynamic spectrum.
    """
    if any(part.mjd is None for part in parts):
        raise InputError("files can be joined only if each gives its MJD.")
    width = np.abs(np.diff(first.frequency)).min()
    if any(
        part.frequency.shape != first.frequency.shape
        or abs(part.frequency - first.frequency).max() > width / 10
        for part in parts
    ):
        raise InputError("files can be joined only if they have the same channels.")
    if len({part.source for part in parts} - {None}) > 1:
        raise InputError("the files to be joined are of different sources.")
    times = [u.Quantity(part.time, u.s).value + (part.mjd - first.mjd) * 86400 for part in parts]
    time = np.concatenate(times)
    # Each file's date has its own rounding.
    return snap_rounding(time, PRECISION_OF_DATES, np.argsort(np.argsort(time)))


def _joined_noise(parts: list[DynamicSpectrum], time: np.ndarray) -> Noise | None:
    """Return the stated noise of consecutive observations, if each of them has it."""
    noises = [part.noise.at(part.time.value, part.frequency.value) for part in parts if part.noise]
    if len(noises) < len(parts):
        return None
    controls, off_pulse = [each.off_pulse for each in noises if each.off_pulse], None
    if len(controls) == len(parts):
        off_pulse = OffPulse(
            variance=np.vstack([each.variance for each in controls]),
            covariance=np.vstack([each.covariance for each in controls]),
        )
    return Noise(
        time=time,
        frequency=noises[0].frequency,
        of_rows=np.concatenate([each.of_rows for each in noises]),
        of_channels=mean_present(np.array([each.of_channels for each in noises]), 0),
        off_pulse=off_pulse,
        has_pulse=any(each.has_pulse for each in noises),
    )


def selection(
    time: u.Quantity, frequency: u.Quantity, settings: Preparing, band: int
) -> tuple[slice, slice]:
    """Return the rows and columns within the limits, and in sub-band number ``band``."""
    rows = _within(time.to_value(u.s), settings.time_min, settings.time_max, "time")
    columns = _within(frequency.value, settings.frequency_min, settings.frequency_max, "frequency")
    nu = frequency.value[columns]
    edges = np.searchsorted(nu, np.linspace(nu[0], nu[-1], settings.subbands + 1)) + columns.start
    edges[-1] = columns.stop
    return rows, slice(int(edges[band]), int(edges[band + 1]))


def cropped(dyn: DynamicSpectrum, rows: slice, columns: slice) -> DynamicSpectrum:
    """Return some rows and channels of a dynamic spectrum, without copying them."""
    mask = None if dyn.mask is None else dyn.mask[rows, columns]
    return replace(
        dyn,
        flux=dyn.flux[rows, columns],
        time=dyn.time[rows],
        frequency=dyn.frequency[columns],
        mask=mask,
    )


class Groups(NamedTuple):
    """The samples of one axis that are averaged together: each group's first, and its centre."""

    starts: np.ndarray
    centres: u.Quantity


def groups(axis: u.Quantity, factor: int) -> Groups:
    """Group on the axis's grid, and so never across a gap."""
    if factor == 1:
        return Groups(np.arange(axis.size), axis)
    grid = nearest_grid(axis.value)
    numbers, starts = np.unique(grid.slots // factor, return_index=True)
    return Groups(
        starts, (grid.start + grid.step * (numbers * factor + (factor - 1) / 2)) * axis.unit
    )


def averaged(dyn: DynamicSpectrum, time: Groups, frequency: Groups) -> DynamicSpectrum:
    """Average the samples that are present."""
    if (time.starts.size, frequency.starts.size) == dyn.flux.shape:
        return dyn
    flux = dyn.measured
    total, count = np.nan_to_num(flux), np.isfinite(flux).astype(np.float32)
    for axis, (starts, _) in enumerate([time, frequency]):
        if starts.size < flux.shape[axis]:
            total, count = (np.add.reduceat(values, starts, axis) for values in (total, count))
    with np.errstate(invalid="ignore"):
        flux = total / count
    return replace(dyn, flux=flux, time=time.centres, frequency=frequency.centres, mask=None)


def _within(axis: np.ndarray, low: float | None, high: float | None, name: str) -> slice:
    """Return the samples of an ascending axis between two limits, either of which may be None."""
    inside = np.flatnonzero(
        (axis >= (-np.inf if low is None else low)) & (axis <= (np.inf if high is None else high))
    )
    if inside.size < min(axis.size, 2):
        raise InputError(
            f"prepare.{name}_min and _max leave nothing of {axis[0]:g} to {axis[-1]:g}."
        )
    return slice(int(inside[0]), int(inside[-1]) + 1)
