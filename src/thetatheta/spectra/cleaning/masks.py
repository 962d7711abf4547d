"""The ranges of frequency and time that a user asks to leave out."""

from dataclasses import replace

import astropy.units as u
import numpy as np

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.errors import InputError
from thetatheta.core.settings import Ranges


def masked(
    dyn: DynamicSpectrum, frequencies: Ranges | u.Quantity, times: Ranges | u.Quantity
) -> DynamicSpectrum:
    """Return a copy in which the samples within the ranges, in MHz and s, are missing."""
    if len(frequencies) == len(times) == 0:
        return dyn
    rows, channels, notes = masked_lines(dyn.time, dyn.frequency, frequencies, times)
    return without_lines(dyn, rows, channels, notes)


def masked_lines(
    time: u.Quantity,
    frequency: u.Quantity,
    frequencies: Ranges | u.Quantity,
    times: Ranges | u.Quantity,
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Return which rows and channels lie within the ranges, and a note on each range of none."""
    rows, channels, notes = np.zeros(time.size, bool), np.zeros(frequency.size, bool), []
    for name, ranges, axis, lines in [
        ("mask_frequencies", frequencies, frequency, channels),
        ("mask_times", times, time, rows),
    ]:
        for low, high in _limits(ranges, axis.unit, name):
            inside = _covered(axis.value, low, high)
            lines |= inside
            if not inside.any():
                notes.append(f"{name} has {low:g} to {high:g} {axis.unit}, where there are no data")
    return rows, channels, notes


def without_lines(
    dyn: DynamicSpectrum, rows: np.ndarray, channels: np.ndarray, notes: list[str]
) -> DynamicSpectrum:
    """Return a copy in which these rows and channels are missing, with the ``notes`` added."""
    flux = dyn.measured.copy()
    flux[rows] = flux[:, channels] = np.nan
    return replace(dyn, flux=flux, mask=None, notes=(*dyn.notes, *notes))


def _limits(ranges: Ranges | u.Quantity, unit: u.UnitBase, name: str) -> np.ndarray:
    """Return the user's ranges as [range, (low, high)] in ``unit``, or refuse them."""
    try:
        limits = np.array([u.Quantity(pair, unit).value for pair in ranges], float)
    except (TypeError, ValueError):
        limits = np.full(1, np.nan)
    if limits.size and (limits.shape[-1] != 2 or limits.ndim > 2 or np.isnan(limits).any()):
        raise InputError(f"{name} must be a list of [from, to] in {unit}, not {ranges!r}.")
    return np.sort(limits.reshape(-1, 2))


def _covered(centres: np.ndarray, low: float, high: float) -> np.ndarray:
    """Return the samples centred in the range or, if it is narrower than one, those it touches."""
    step = np.median(np.diff(centres)) if centres.size > 1 else 0
    # Limits copied from a listing of the centres are rounded.
    inside = (centres >= low - step / 100) & (centres <= high + step / 100)
    return inside if inside.any() else (centres > low - step / 2) & (centres < high + step / 2)
