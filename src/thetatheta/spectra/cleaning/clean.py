"""Prepare a dynamic spectrum for its Fourier transform."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import astropy.units as u
import numpy as np

from thetatheta.core.arguments import checked
from thetatheta.core.companions import Pulses
from thetatheta.core.dynamic import DynamicSpectrum, is_cleaned
from thetatheta.core.errors import InputError
from thetatheta.core.sampling import completed_axis
from thetatheta.core.settings import Cleaning, Ranges, Switch
from thetatheta.spectra.cleaning.filling import fill_gaps
from thetatheta.spectra.cleaning.flagging import flag_interference
from thetatheta.spectra.cleaning.gains import row_gains
from thetatheta.spectra.cleaning.masks import masked
from thetatheta.spectra.cleaning.off_pulse import interference, off_pulse_share
from thetatheta.spectra.cleaning.offsets import subtract_steady_offsets, subtracted_mean
from thetatheta.spectra.cleaning.scans import level_scans, match_seams
from thetatheta.spectra.cleaning.zeros import without_zapped
from thetatheta.spectra.missing import mean_present
from thetatheta.spectra.noise import has_mean, in_usual_units
from thetatheta.spectra.weights import drowned_rows

MIN_SAMPLES = 8
# An edge with less than this share of a typical row's or channel's samples is dead.
_LIVE_SHARE = 0.2
# An end subintegration is short if its step is below this share of the usual one.
_SHORT_STEP = 0.97
# So many channels are enough to follow the pulsar's brightness.
_CHANNELS_OF_PULSES = 4096
_NO_GAINS = "the mean flux seems to have been subtracted, so gain and bandpass are left in"


@checked
def clean(
    dyn: DynamicSpectrum,
    *,
    trim: bool = Cleaning.trim,
    flag_sigma: float | None = Cleaning.flag_sigma,
    bandpass: Switch = Cleaning.bandpass,
    gain: Switch = Cleaning.gain,
    fill: bool = Cleaning.fill,
    mask_frequencies: Ranges | u.Quantity = (),
    mask_times: Ranges | u.Quantity = (),
) -> DynamicSpectrum:
    """Remove interference, the pulses' own variation and the bandpass, and fill the gaps.

    Each of those would throw power over the secondary spectrum, and hide a faint arc. Exact zeros
    count as gaps too, unless the flux is in whole counts, of which 0 is an ordinary one.

    Parameters
    ----------
    dyn : DynamicSpectrum
    trim : bool
        Drop dead and noisy edges, and short first and last subintegrations.
    flag_sigma : float or None
        Flag samples, channels, subintegrations and parts of them this far from their neighbours,
        and subtract faint, steady interference.
    bandpass, gain : bool or "auto"
        Divide out the mean profile over frequency and over time. ``"auto"`` divides out only the
        part that scintillation and noise do not explain.
    fill : bool
        Fill missing and flagged samples from the data's covariance. Otherwise they stay NaN.
    mask_frequencies, mask_times : list of [from, to]
        Ranges to leave out, as Quantities or in MHz and s.

    Returns
    -------
    DynamicSpectrum
        A copy in single precision, whose ``mask`` marks the samples that were not measured.

    Examples
    --------
    >>> dyn = tt.simulate_observation(zapped=0.1, interference=0.02, seed=1)
    >>> cleaned = tt.clean(dyn, mask_frequencies=[[1400, 1402]] * u.MHz)
    >>> print(np.isnan(dyn.flux).any(), np.isnan(cleaned.flux).any())
    True False
    """
    settings = Cleaning(trim, flag_sigma, bandpass, gain, fill)
    return clean_scans(masked(without_zapped(dyn), mask_frequencies, mask_times), settings)


def ready_to_measure(dyn: DynamicSpectrum) -> DynamicSpectrum:
    """Return a spectrum cleaned with the defaults, unless it is cleaned already."""
    return in_usual_units(dyn) if is_cleaned(dyn) else clean(dyn)


def clean_scans(dyn: DynamicSpectrum, settings: Cleaning) -> DynamicSpectrum:
    """Clean a track, which has a new gain and bandpass wherever observations were joined."""
    for name, switch in {"bandpass": settings.bandpass, "gain": settings.gain}.items():
        if switch not in (True, False, "auto"):
            raise InputError(f"{name} must be True, False or 'auto', not {switch!r}.")
    dyn, seams = in_usual_units(dyn), dyn._seams
    flux, time, frequency = dyn.measured, dyn.time.value, dyn.frequency.value
    if settings.trim:
        if not (whole := _full_length(time, seams)).all():
            flux, time = flux[whole], time[whole]
        flux, time, frequency = _trimmed(flux, time, frequency)
    _require_enough(flux)
    flux, time, frequency = _insert_gaps(flux, time, frequency)

    noise = dyn.noise and dyn.noise.at(time, frequency)
    if noise and noise.off_pulse and settings.flag_sigma is not None:
        flux[interference(flux, noise.off_pulse, settings.flag_sigma)] = np.nan
    row_noise = noise.of_rows if noise else np.ones(time.size)
    if noise and not noise.has_pulse:
        # With no pulse there is no gain to measure.
        settings = replace(settings, gain=False, bandpass=False)

    pulses = dyn._pulses or _pulses(flux, time)
    scans = [part for scan in _scans(time, seams) if (part := _recorded(flux, scan))]
    notes = [_calibrate(flux[scan], row_noise[scan], settings) for scan in scans]
    if len(scans) > 1 and settings.gain and not any(notes):
        level_scans(flux, scans)
        match_seams(flux, scans, bool(settings.bandpass))
    _require_enough(flux)
    if noise and noise.off_pulse:
        share = off_pulse_share(flux, noise.off_pulse)
        noise = replace(noise, off_pulse=None, off_pulse_share=share)
    if noise:
        notes.append(noise.objection)
    if settings.trim:
        flux, time, frequency = _trimmed(flux, time, frequency)
    mask = np.isnan(flux)
    if settings.fill:
        fill_gaps(flux)
    return replace(
        dyn,
        flux=flux,
        time=time * dyn.time.unit,
        frequency=frequency * dyn.frequency.unit,
        mask=mask,
        notes=tuple(dict.fromkeys(filter(None, [*dyn.notes, *notes]))),
        noise=noise,
        _is_cleaned=True,
        _pulses=pulses,
    )


def _pulses(flux: np.ndarray, time: np.ndarray) -> Pulses:
    """Return the mean flux of the rows that have any."""
    means = mean_present(flux[:, :: 1 + flux.shape[1] // _CHANNELS_OF_PULSES], 1)
    return Pulses(time[np.isfinite(means)], means[np.isfinite(means)])


def _calibrate(flux: np.ndarray, row_noise: np.ndarray, settings: Cleaning) -> str:
    """Flag one scan and divide out its gains, in place. Return a note if they cannot be known."""
    if len(flux) < MIN_SAMPLES:
        return ""
    if settings.flag_sigma is not None:
        # This comes first, because a few such rows can hold nearly all of the variance.
        flux[drowned_rows(flux, row_noise)] = np.nan
    lost_mean = 0.0 if has_mean(flux) else subtracted_mean(flux)
    if restores := bool(lost_mean and (settings.gain or settings.bandpass)):
        flux += lost_mean
    if settings.flag_sigma is not None:
        flag_interference(flux, settings.flag_sigma)
    if np.isnan(flux).all() or not (settings.gain or settings.bandpass):
        return ""
    if lost_mean is None:
        return _NO_GAINS
    if settings.gain:
        gains = row_gains(flux, whole_profile=settings.gain != "auto")
        if settings.flag_sigma is not None:
            subtract_steady_offsets(flux, gains)
        flux /= gains[:, None]
    if settings.bandpass:
        flux /= row_gains(flux.T, whole_profile=settings.bandpass != "auto")
    if restores:
        flux -= lost_mean
    return ""


def _scans(time: np.ndarray, seams: Sequence[float]) -> list[slice]:
    """Return the rows of each of the files that were joined at the ``seams``."""
    edges = sorted({0, *np.searchsorted(time, seams).tolist(), time.size})
    return [slice(*pair) for pair in pairwise(edges)]


def _recorded(flux: np.ndarray, scan: slice) -> slice | None:
    """Return the scan without the gaps before and after it."""
    rows = scan.start + np.flatnonzero(~np.isnan(flux[scan]).all(axis=1))
    return slice(int(rows[0]), int(rows[-1]) + 1) if rows.size else None


def _full_length(time: np.ndarray, seams: Sequence[float]) -> np.ndarray:
    """Return False for a scan's first or last subintegration if it is short."""
    whole = np.ones(time.size, bool)
    for scan in _scans(time, seams):
        steps = np.diff(time[scan])
        # A short end shows only against a steady cadence.
        if steps.size >= MIN_SAMPLES + 2:
            typical = np.median(steps)
            if np.median(np.abs(steps - typical)) < 0.01 * typical:
                whole[[scan.start, scan.stop - 1]] = steps[[0, -1]] >= _SHORT_STEP * typical
    return whole


def _trimmed(
    flux: np.ndarray, time: np.ndarray, frequency: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the flux and its axes without the dead rows and channels at the edges."""
    present = ~np.isnan(flux)
    rows, columns = _live_span(present.sum(axis=1)), _live_span(present.sum(axis=0))
    return flux[rows, columns], time[rows], frequency[columns]


def _live_span(counts: np.ndarray) -> slice:
    """Return the lines from the first live one to the last, given each one's samples."""
    if not counts.any():
        return slice(0, 0)
    live = np.flatnonzero(counts >= _LIVE_SHARE * np.median(counts[counts > 0]))
    return slice(live[0], live[-1] + 1)


def _require_enough(flux: np.ndarray) -> None:
    """Refuse a flux that has too few rows or channels with data."""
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
