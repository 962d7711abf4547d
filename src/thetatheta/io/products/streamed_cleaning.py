"""Clean a file that is larger than memory, one sub-band at a time."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import astropy.units as u
import numpy as np

from thetatheta.core.axes import distinct_channels
from thetatheta.core.dynamic import DynamicSpectrum, averaged, cropped
from thetatheta.core.errors import InputError, UnreachableError
from thetatheta.core.noise import Noise
from thetatheta.core.sampling import completed_axis
from thetatheta.core.settings import Settings
from thetatheta.core.slicing import Groups, groups
from thetatheta.io.products import store
from thetatheta.io.products.failures import logger
from thetatheta.io.products.records import Record
from thetatheta.io.products.results import describe
from thetatheta.io.readers.formats import read_part
from thetatheta.io.readers.parts import Part, Place, whole
from thetatheta.spectra.cleaning.clean import clean_scans
from thetatheta.spectra.cleaning.masks import masked_lines, without_lines
from thetatheta.spectra.cleaning.reshaping import selection
from thetatheta.spectra.missing import mean_present

# A part is this share of `Limits.samples`: reading may take a copy in float64, and cleaning more.
_SHARE = 3


class TooLargeError(Exception):
    """A file has these ascending axes, and more samples than may be held at once."""

    def __init__(self, time: u.Quantity, frequency: u.Quantity) -> None:
        order, starts = distinct_channels(frequency)
        self.time, self.frequency = np.sort(time.to(u.s)), frequency[order[starts]].to(u.MHz)


def unless_too_large(settings: Settings) -> Part:
    """Return a `Part` that asks for the whole file, or raises `TooLargeError`."""

    def part(time: u.Quantity, frequency: u.Quantity) -> Place:
        if time.size * frequency.size > settings.limits.samples:
            raise TooLargeError(time, frequency)
        return whole(time, frequency)

    return part


def clean_in_parts(
    settings: Settings,
    file: Path,
    large: TooLargeError,
    band: int,
    record: Record,
    output: Path,
    identify: Callable[[DynamicSpectrum], DynamicSpectrum],
) -> None:
    """Clean a file that proved too ``large``, and write it to the store ``output``.

    Each sub-band has its own gains and flags. Dead edges are masked, but not trimmed.
    """
    rows, columns = selection(large.time, large.frequency, settings.prepare, band)
    time, frequency = large.time[rows], large.frequency[columns]
    in_time = groups(time, settings.prepare.average_time)
    in_band = groups(frequency, settings.prepare.average_frequency)
    whole_time = completed_axis(in_time.centres.value, "time")[0] * u.s
    whole_frequency, slots = completed_axis(in_band.centres.value, "frequency")
    shape, dimensions = (whole_time.size, whole_frequency.size), ("time", "frequency")
    chunks = (shape[0], max(1, store.CHUNK_SAMPLES // shape[0]))
    count = -(-_SHARE * frequency.size * max(time.size, shape[0]) // settings.limits.samples)
    edges = np.append(in_band.starts, frequency.size)
    # A range is judged against the whole file, since most parts have nothing of it.
    ranges = settings.clean.mask_frequencies, settings.clean.mask_times
    masked_rows, masked_channels, on_masks = masked_lines(large.time, large.frequency, *ranges)

    def cleaned(first: int, last: int) -> DynamicSpectrum:
        """Read, average and clean the output's channels from ``first`` to before ``last``."""
        wanted = time, frequency[edges[first] : edges[last]]
        dyn = read_part(file, settings.read, lambda *axes: _covering(axes, wanted))
        dyn = identify(cropped(dyn, *_covering((dyn.time, dyn.frequency), wanted)))
        if any(map(len, ranges)):
            channels = masked_channels[columns][edges[first] : edges[last]]
            dyn = without_lines(dyn, masked_rows[rows], channels, on_masks)
        own = Groups(edges[first:last] - edges[first], in_band.centres[first:last])
        dyn = _with_gaps(averaged(dyn, in_time, own), whole_frequency, slots[first:last])
        clean = clean_scans(dyn, replace(settings.clean, trim=False))
        return _only_channels(clean, dyn.frequency)

    with store.new_store(
        output, record, time=whole_time, frequency=whole_frequency * u.MHz
    ) as group:
        flux = store.new_array(
            group, "flux", dimensions, shape, np.dtype("float32"), chunks, fill=np.nan
        )
        mask = store.new_array(group, "mask", dimensions, shape, np.dtype(bool), chunks, fill=True)
        total, samples, failure = 0.0, 0, ""
        noises: list[Noise] = []
        # The keys of a dict keep each note once, and in order.
        notes: dict[str, None] = {}
        if count > 1:
            notes[f"cleaned in {count} sub-bands"] = None
        for first, last in pairwise(np.unique(np.arange(count + 1) * slots.size // count)):
            try:
                dyn = cleaned(first, last)
            except UnreachableError:
                raise
            except InputError as error:
                band_left = in_band.centres[[first, last - 1]].value
                failure = str(error)
                notes["{:g} to {:g} MHz could not be used".format(*band_left)] = None
                logger.warning("%g to %g MHz stay missing: %s", *band_left, error)
                continue
            if any("in units of" in note for note in dyn.notes):
                raise InputError("the flux is too far from 1 to be cleaned in parts; rescale it.")
            place = slice(slots[first], slots[last - 1] + 1)
            flux[:, place], mask[:, place] = dyn.flux, np.asarray(dyn.mask)
            total += float(mean_present(dyn.flux)) * dyn.flux.size
            samples += dyn.flux.size
            about, notes = describe(dyn), notes | dict.fromkeys(dyn.notes)
            if dyn.noise:
                noises.append(dyn.noise)
            del dyn
        if not samples:
            raise InputError(failure)
        if noises:
            noise = _of_whole_band(noises).at(whole_time.value, whole_frequency)
            store.put_noise(group, noise)
            # What is said of the pulse must hold for the whole band.
            objections = {each.objection for each in noises}
            notes = dict.fromkeys(note for note in notes if note not in objections)
            if noise.objection:
                notes[noise.objection] = None
        centre = float(whole_frequency[0] + whole_frequency[-1]) / 2
        about |= {"reference_frequency": centre, "mean_flux": total / samples}
        group.update_attributes(about | {"notes": "; ".join(notes)})


def _with_gaps(dyn: DynamicSpectrum, whole_band: np.ndarray, slots: np.ndarray) -> DynamicSpectrum:
    """Put a part's channels into their ``slots`` of the whole band, with those between missing.

    Where the channels' width changes, a part by itself would find other gaps than the whole does.
    """
    frequency = whole_band[slots[0] : slots[-1] + 1]
    if frequency.size == slots.size:
        return dyn
    flux = np.full((dyn.time.size, frequency.size), np.nan, dyn.flux.dtype)
    flux[:, slots - slots[0]] = dyn.measured
    return replace(dyn, flux=flux, frequency=frequency * u.MHz, mask=None)


def _only_channels(dyn: DynamicSpectrum, frequency: u.Quantity) -> DynamicSpectrum:
    """Drop the channels that cleaning has put in between these."""
    if dyn.frequency.size == frequency.size:
        return dyn
    kept = np.interp(frequency.value, dyn.frequency.value, np.arange(dyn.frequency.size))
    kept = kept.round().astype(int)
    mask = np.asarray(dyn.mask)[:, kept]
    return replace(dyn, flux=dyn.flux[:, kept], frequency=frequency, mask=mask)


def _of_whole_band(noises: list[Noise]) -> Noise:
    """Join the stated noise of sub-bands that have the same times."""
    return Noise(
        time=noises[0].time,
        frequency=np.concatenate([each.frequency for each in noises]),
        of_rows=mean_present(np.array([each.of_rows for each in noises]), 0),
        of_channels=np.concatenate([each.of_channels for each in noises]),
        has_pulse=any(each.has_pulse for each in noises),
        off_pulse_share=float(np.median([each.off_pulse_share for each in noises])),
    )


def _covering(axes: tuple[u.Quantity, ...], wanted: tuple[u.Quantity, u.Quantity]) -> Place:
    """Return the shortest stretches of ``axes``, in any order, that hold the ``wanted`` values."""
    place = []
    for axis, values in zip(axes, wanted, strict=True):
        margin = np.diff(values).min(initial=1 * values.unit) / 100
        inside = np.flatnonzero((axis > values[0] - margin) & (axis < values[-1] + margin))
        place.append(slice(int(inside[0]), int(inside[-1]) + 1))
    return place[0], place[1]
