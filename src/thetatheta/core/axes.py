"""Check the times and channels of a dynamic spectrum, in whichever form they were given."""

from typing import Any

import astropy.units as u
import numpy as np

from thetatheta.core.arguments import is_date
from thetatheta.core.errors import InputError
from thetatheta.core.sampling import snap_rounding
from thetatheta.core.units import require_unit

# In s. A date that has been through an MJD in double precision keeps some microseconds.
PRECISION_OF_DATES = 2e-5
# Two channels are the same if they are closer than this share of the usual step.
_SAME_CHANNEL = 1e-3
# Sub-bands have at least so many channels. An axis that repeats more often is just rounded.
_NARROWEST_SUB_BAND = 8


def times_and_epoch(time: Any, mjd: Any) -> tuple[u.Quantity, float | None]:
    """Return the times in s, and the MJD of time 0. Either may be an astropy ``Time``."""
    if is_date(time):
        start = mjd if is_date(mjd) else time.min()
        mjd = _checked_epoch(start if mjd is None else mjd)
        seconds = np.atleast_1d((time - start).sec + (_checked_epoch(start) - mjd) * 86400)
        if seconds.ndim == 1:
            seconds = snap_rounding(seconds, PRECISION_OF_DATES, np.arange(seconds.size))
        time = seconds * u.s
    elif hasattr(time, "sec"):
        time = time.sec * u.s
    time = _checked(np.atleast_1d(require_unit(time, u.s, "time")), "time", least=1)
    ordered = np.sort(time)
    _refuse_repeats(ordered[1:][np.diff(ordered) == 0], "time")
    return time, None if mjd is None else _checked_epoch(mjd)


def checked_frequencies(frequency: Any) -> u.Quantity:
    """Return the frequencies in MHz, or say why they cannot be those of channels."""
    frequency = _checked(require_unit(frequency, u.MHz, "frequency"), "frequency", least=2)
    if frequency.value.min() <= 0:
        raise InputError("frequency must be the sky frequency, which is positive.")
    return frequency


def distinct_channels(frequency: u.Quantity) -> tuple[np.ndarray, np.ndarray]:
    """Return the order that sorts the channels, and where in it each distinct one starts.

    Sub-bands that are set side by side may share some channels. Any other repeat is refused.
    """
    order, steps = np.argsort(frequency.value, kind="stable"), np.diff(frequency.value)
    ordered, least_step = frequency[order], _SAME_CHANNEL * np.median(np.abs(steps))
    is_repeat = np.diff(ordered.value) <= least_step
    seams = min(np.sum(steps <= least_step), np.sum(steps >= -least_step))
    if (seams + 1) * _NARROWEST_SUB_BAND > frequency.size:
        is_repeat = np.diff(ordered.value) == 0
        _refuse_repeats(ordered[1:][is_repeat], "frequency")
    return order, np.flatnonzero(np.append(True, ~is_repeat))


def _checked_epoch(mjd: Any) -> float:
    """Return an MJD as a plain number."""
    number = mjd.utc.mjd if is_date(mjd) else mjd
    try:
        value = float(u.Quantity(number, u.day).value.item())
    except (TypeError, ValueError):
        value = np.nan
    if not np.isfinite(value):
        raise InputError(f"mjd must be one finite number, an astropy Time or None, not {mjd!r}.")
    return value


def _checked(axis: u.Quantity, name: str, least: int) -> u.Quantity:
    """Return an axis of at ``least`` so many samples, or say why it cannot be one."""
    if axis.ndim != 1:
        raise InputError(f"{name} must be one-dimensional, but has shape {axis.shape}.")
    if axis.size < least:
        raise InputError(
            f"{name} has {axis.size} sample(s); a dynamic spectrum needs at least {least}."
        )
    if not np.isfinite(axis).all():
        raise InputError(f"{name} holds values that are not finite.")
    return axis


def _refuse_repeats(repeats: u.Quantity, name: str) -> None:
    if repeats.size:
        raise InputError(f"{name} holds {repeats[0]:.10g} more than once.")
