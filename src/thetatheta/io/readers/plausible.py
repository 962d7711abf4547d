"""Catch axes that are in another unit than the one that the file states or implies."""

from dataclasses import replace

import astropy.units as u
import numpy as np

from thetatheta.core.axes import PRECISION_OF_DATES
from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.errors import InputError
from thetatheta.core.sampling import snap_rounding
from thetatheta.core.settings import Reading

# The ionosphere reflects what is below this, and no scintle has been seen above it.
_RADIO_BAND = (10, 100_000) * u.MHz
# The MJDs from before the first pulsar to long after today, and the Julian date of MJD 0.
_DATES = (39_000, 100_000)
_JULIAN_OFFSET = 2_400_000.5
# Dates that span no more days than this are not taken for seconds that happen to be as large.
_MOST_DAYS = 30
# Few observations are outside these, though a burst is shorter.
_USUAL_DURATIONS = (10, 1e6) * u.s
_HOW_TO_SAY = "Set read.{}_unit, or for psrflux text give the unit in the column's title."


def with_plausible_axes(dyn: DynamicSpectrum, settings: Reading) -> DynamicSpectrum:
    """Refuse axes that cannot be right, and note those that seldom are.

    A unit that the user has set is believed.
    """
    low, high = _RADIO_BAND
    if not settings.frequency_unit and not low <= dyn.centre_frequency <= high:
        raise InputError(
            f"the band would be at {dyn.centre_frequency:.6g}, outside {low:g} to {high:g}, so "
            f"its unit is probably another. {_HOW_TO_SAY.format('frequency')}"
        )
    if dyn.time.size < 2:
        return dyn
    if dyn.mjd is None and _are_dates(dyn.time.to_value(u.day)):
        return _counted_from_start(dyn)
    if settings.time_unit:
        return dyn
    for unit in (u.s, u.min):
        if _are_dates(numbers := dyn.time.to_value(unit)):
            raise InputError(
                f"the times run from {numbers[0]:.10g} to {numbers[-1]:.10g} {unit}, and so look "
                f"like dates in days. {_HOW_TO_SAY.format('time')}"
            )
    shortest, longest = _USUAL_DURATIONS
    if not shortest <= np.ptp(dyn.time) <= longest:
        length = f"under {shortest:g}" if np.ptp(dyn.time) < shortest else f"over {longest:g}"
        return replace(dyn, notes=(*dyn.notes, f"the times span {length}; check their unit"))
    return dyn


def _are_dates(numbers: np.ndarray) -> bool:
    """Return whether ascending numbers look like MJDs or Julian dates."""
    first = numbers[0] - _JULIAN_OFFSET if numbers[0] > _JULIAN_OFFSET else numbers[0]
    return bool(_DATES[0] < first < _DATES[1] and numbers[-1] - numbers[0] < _MOST_DAYS)


def _counted_from_start(dyn: DynamicSpectrum) -> DynamicSpectrum:
    """Return a spectrum whose times are dates, with the first of them as its epoch."""
    first, seconds = dyn.time[0].to_value(u.day), dyn.time.value - dyn.time.value[0]
    precision = max(PRECISION_OF_DATES, 3 * np.spacing(dyn.time.value[0]))
    seconds = snap_rounding(seconds, precision, np.arange(seconds.size))
    visibility = dyn.visibility
    return replace(
        dyn,
        time=seconds * u.s,
        mjd=first - _JULIAN_OFFSET if first > _JULIAN_OFFSET else first,
        noise=dyn.noise and replace(dyn.noise, time=dyn.noise.time - dyn.time.value[0]),
        visibility=visibility and replace(visibility, time=visibility.time - dyn.time.value[0]),
        notes=(*dyn.notes, "took the times for dates"),
    )
