"""Prepare a dynamic spectrum for its Fourier transform."""

from dataclasses import replace

import numpy as np

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.errors import InputError
from thetatheta.core.sampling import nearest_grid
from thetatheta.core.settings import Cleaning, Switch
from thetatheta.spectra.filling import fill_gaps
from thetatheta.spectra.flagging import flag_interference
from thetatheta.spectra.gains import divide_out_gain

MIN_SAMPLES = 8
# An edge with less than this share of a typical row's or channel's samples is dead.
_LIVE_SHARE = 0.2
_SHORT_STEP = 0.97


def clean(
    dyn: DynamicSpectrum,
    *,
    trim: bool = Cleaning.trim,
    flag_sigma: float | None = Cleaning.flag_sigma,
    bandpass: Switch = Cleaning.bandpass,
    gain: Switch = Cleaning.gain,
    fill: bool = Cleaning.fill,
) -> DynamicSpectrum:
    """Return a float32 copy, cleaned, whose ``mask`` marks the samples that were not measured.

    Parameters
    ----------
    trim : bool
        Drop dead edges, and short first and last subintegrations.
    flag_sigma : float or None
        Flag samples, channels and subintegrations this far from their neighbours.
    bandpass, gain : bool or "auto"
        Divide out the mean profile over frequency and over time. ``"auto"`` divides out only the
        part that scintillation and noise do not explain.
    fill : bool
        Fill missing and flagged samples smoothly. Otherwise they stay NaN.
    """
    for name, switch in {"bandpass": bandpass, "gain": gain}.items():
        if switch not in (True, False, "auto"):
            raise InputError(f"{name} must be True, False or 'auto', not {switch!r}.")
    flux = dyn.measured
    time, frequency = dyn.time.value, dyn.frequency.value
    if trim:
        rows, columns = _live_part(flux, time)
        flux, time, frequency = flux[rows, columns], time[rows], frequency[columns]
    _require_enough(flux)
    flux, time, frequency = _insert_gaps(flux, time, frequency)

    if flag_sigma is not None:
        flag_interference(flux, flag_sigma)
        _require_enough(flux)
    if gain:
        divide_out_gain(flux, whole_profile=gain != "auto")
    if bandpass:
        divide_out_gain(flux.T, whole_profile=bandpass != "auto")
    mask = np.isnan(flux)
    if fill:
        fill_gaps(flux)
    return replace(
        dyn,
        flux=flux,
        time=time * dyn.time.unit,
        frequency=frequency * dyn.frequency.unit,
        mask=mask,
    )


def _live_part(flux: np.ndarray, time: np.ndarray) -> tuple[slice, slice]:
    present = ~np.isnan(flux)
    rows, columns = present.sum(axis=1), present.sum(axis=0)
    steps = np.diff(time)
    typical = np.median(steps)
    # A short end shows only against a steady cadence.
    if steps.size >= MIN_SAMPLES + 2 and np.median(np.abs(steps - typical)) < 0.01 * typical:
        for end in (0, -1):
            if steps[end] < _SHORT_STEP * typical:
                rows[end] = 0
    return _live_span(rows), _live_span(columns)


def _live_span(counts: np.ndarray) -> slice:
    if not counts.any():
        return slice(0, 0)
    live = np.flatnonzero(counts >= _LIVE_SHARE * np.median(counts[counts > 0]))
    return slice(live[0], live[-1] + 1)


def _require_enough(flux: np.ndarray) -> None:
    present = ~np.isnan(flux)
    times, channels = present.any(axis=1).sum(), present.any(axis=0).sum()
    if min(times, channels) < MIN_SAMPLES:
        raise InputError(
            f"only {times} subintegrations and {channels} channels hold data; "
            f"at least {MIN_SAMPLES} of each are needed."
        )


def _insert_gaps(
    flux: np.ndarray, time: np.ndarray, frequency: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return a float32 copy in which the empty slots of regular axes are rows of NaN."""
    time, rows = completed_axis(time, "time")
    frequency, columns = completed_axis(frequency, "frequency")
    if flux.shape == (time.size, frequency.size):
        return np.array(flux, np.float32, order="C"), time, frequency
    whole = np.full((time.size, frequency.size), np.nan, np.float32)
    whole[np.ix_(rows, columns)] = flux
    return whole, time, frequency


def completed_axis(axis: np.ndarray, name: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the axis with its gaps filled in, and where the given samples are in it."""
    grid = nearest_grid(axis, name)
    slots = grid.slots
    if not grid.is_close:
        # Recording resumed off the old grid: keep every sample's place and subdivide the gaps.
        steps = np.diff(axis) / grid.step
        slots = np.concatenate([[0], np.cumsum(np.where(steps > 1.9, np.rint(steps), 1))])
    return np.interp(np.arange(slots[-1] + 1), slots, axis), slots.astype(int)
