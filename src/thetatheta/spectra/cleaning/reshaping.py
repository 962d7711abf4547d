"""Join, crop, split and average dynamic spectra before they are cleaned."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import astropy.units as u
import numpy as np

from thetatheta.core.arguments import checked
from thetatheta.core.axes import PRECISION_OF_DATES
from thetatheta.core.dynamic import DynamicSpectrum, cropped
from thetatheta.core.errors import InputError
from thetatheta.core.noise import Noise, OffPulse
from thetatheta.core.sampling import snap_rounding
from thetatheta.core.settings import Preparing, Settings
from thetatheta.core.slicing import sub_bands, within
from thetatheta.spectra.cleaning.clean import MIN_SAMPLES, clean_scans
from thetatheta.spectra.cleaning.masks import masked
from thetatheta.spectra.missing import mean_present


def prepared(dyn: DynamicSpectrum, settings: Settings, band: int = 0) -> DynamicSpectrum:
    """Mask, crop, average and clean."""
    dyn = masked(dyn, settings.clean.mask_frequencies, settings.clean.mask_times)
    dyn = cropped(dyn, *selection(dyn.time, dyn.frequency, settings.prepare, band))
    dyn = dyn.average(settings.prepare.average_time, settings.prepare.average_frequency)
    return clean_scans(dyn, settings.clean)


@checked
def join(parts: Sequence[DynamicSpectrum]) -> DynamicSpectrum:
    """Put consecutive observations of one band on a common time axis, as the setting ``join`` does.

    A longer track resolves finer Doppler rates. The result remembers where its parts meet, and
    `clean` gives each its own gain and bandpass. What was masked or filled in stays missing.

    Parameters
    ----------
    parts : list of DynamicSpectrum
        In any order. They need the same channels, and each its ``mjd``.

    Returns
    -------
    DynamicSpectrum
        Its times count from the earliest part's ``mjd``. It is not cleaned.

    Examples
    --------
    >>> dyn = tt.simulate_observation(duration=128 * u.min, mjd=60000, seed=1)
    >>> tt.join([dyn.crop(time_min=70 * u.min), dyn.crop(time_max=60 * u.min)])
    <DynamicSpectrum 118 times × 256 channels, 1330.27–1469.73 MHz, simulated>
    """
    parts = list(parts) if isinstance(parts, Iterable) else []
    if not (parts and all(isinstance(part, DynamicSpectrum) for part in parts)):
        raise InputError("join takes a list of at least one DynamicSpectrum.")
    if len(parts) == 1:
        return parts[0]
    parts.sort(key=lambda part: part.mid_mjd or 0)
    first, time = parts[0], common_times(parts, parts[0]) * u.s
    if not (np.diff(time) > 0).all():
        raise InputError("the files to be joined overlap in time.")
    if any(part.visibility for part in parts):
        raise InputError("visibilities cannot be joined. Give them as separate observations.")
    return replace(
        first,
        flux=np.vstack([part.measured for part in parts]),
        time=time,
        mask=None,
        simulated=any(part.simulated for part in parts),
        notes=tuple(dict.fromkeys(note for part in parts for note in part.notes)),
        noise=_joined_noise(parts, time.value),
        _pulses=None,
        _seams=_seams_between(parts, time.value),
    )


def _seams_between(parts: list[DynamicSpectrum], time: np.ndarray) -> tuple[float, ...]:
    """Return where the gain may jump. Parts too short to be cleaned one by one have no seam."""
    lengths = np.array([part.time.size for part in parts])
    firsts = np.cumsum(lengths) - lengths
    starts = firsts[1:][np.maximum(lengths[:-1], lengths[1:]) >= MIN_SAMPLES]
    seams = ((time[starts - 1] + time[starts]) / 2).tolist()
    for part, first in zip(parts, firsts, strict=True):
        seams += [seam + time[first] - part.time.value[0] for seam in part._seams]
    return tuple(sorted(map(float, seams)))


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
    rows = within(time, settings.time_min, settings.time_max, "prepare.time_min and _max")
    limits = settings.frequency_min, settings.frequency_max
    columns = within(frequency, *limits, "prepare.frequency_min and _max")
    own = sub_bands(frequency[columns], settings.subbands)[band]
    return rows, slice(columns.start + own.start, columns.start + own.stop)
