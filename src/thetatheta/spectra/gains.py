"""Divide out a gain that is common to a row: pulse-to-pulse variation, or the bandpass.

A row's mean holds the gain, but also the scintillation and noise that did not average out.
Differences between parts of the row hold as much of those and no gain, so they tell how much of
the mean to trust.
"""

import numpy as np
import scipy.fft
from scipy.ndimage import uniform_filter1d

from thetatheta.core.threads import map_blocks
from thetatheta.spectra.missing import mean_present, thinned

_REFERENCE_MODES = 4
_MANY_SCINTLES = 15
# Modes with less than this share of the slowest one's power hold little of a scintle.
_SCINTLE_RANGE = 3e-3
# Dividing by less would only blow up noise: the pulsar nulled, or the channel is dead.
_MIN_GAIN = 0.15
_BLOCK_SAMPLES = 2**21


def divide_out_gain(flux: np.ndarray, whole_profile: bool) -> None:
    """Divide each row of ``flux`` by its gain, in place. Rows with almost no gain become NaN."""
    profile, modes = _row_modes(flux)
    live = ~np.isnan(profile)
    profile, modes = profile[live], modes[live]
    level = profile.mean()
    # Data whose mean has been subtracted have no gain to measure.
    if not level > 0.05 * np.sqrt(mean_present(thinned(flux) ** 2)):
        return
    if whole_profile:
        kept = np.full_like(profile, level)
    else:
        kept = _without_gain(profile, modes, _scintles_per_row(flux, modes) >= _MANY_SCINTLES)
    gain = np.ones(len(flux), np.float32)
    gain[live] = np.where(
        kept > _MIN_GAIN * level, profile / np.maximum(kept, _MIN_GAIN * level), 1
    )
    flux /= np.where(gain > _MIN_GAIN, gain, np.nan)[:, None]


def _row_modes(flux: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's mean, and its slowest cosine modes scaled to have the mean's noise."""
    length = flux.shape[1]
    angles = np.pi * np.outer(np.arange(length) + 0.5, np.arange(1, _REFERENCE_MODES + 1)) / length
    cosines = (np.sqrt(2) * np.cos(angles)).astype(np.float32)
    # Without the columns' pattern, a row's mean would depend on which samples it lacks.
    pattern = np.concatenate(
        map_blocks(lambda part: mean_present(flux[:, part], 0), length, _BLOCK_SAMPLES // len(flux))
    )
    pattern = (pattern - mean_present(pattern)).astype(np.float32)

    def project(rows: slice) -> np.ndarray:
        part = flux[rows] - pattern
        mean, missing = mean_present(part, 1), np.isnan(part)
        part -= mean[:, None].astype(np.float32)
        part[missing] = 0
        count = np.maximum(length - missing.sum(axis=1), 1)
        return np.column_stack([mean, part @ cosines / count[:, None]])

    projections = np.vstack(map_blocks(project, len(flux), _BLOCK_SAMPLES // length))
    return projections[:, 0], projections[:, 1:]


def _scintles_per_row(flux: np.ndarray, modes: np.ndarray) -> float:
    """Return the factor by which averaging over a row lowers the scintillation's variance."""
    sample = thinned(flux)
    sample = sample - mean_present(sample, 1)[:, None]
    sample -= mean_present(sample, 0)
    # Products of neighbours leave out the noise.
    signal = mean_present(sample[:, 1:] * sample[:, :-1])
    return float(signal / max(np.mean(modes**2), np.finfo(float).tiny))


def _without_gain(profile: np.ndarray, modes: np.ndarray, many_scintles: bool) -> np.ndarray:
    """Return the part of the profile that is scintillation and noise, by a Wiener filter."""
    level = profile.mean()
    spectrum = scipy.fft.dct(profile - level)
    power = _smoothed(spectrum**2)
    reference = _smoothed((scipy.fft.dct(modes, axis=0) ** 2).mean(axis=1))
    gain_power = power - reference
    if not many_scintles:
        # A scintle as wide as the row looks like gain, but it is slow. So in the slow modes that
        # rise above the row-to-row jitter, only that jitter counts as gain.
        fast = slice(power.size // 2, None)
        floor = max(2 * np.median(power[fast]), _SCINTLE_RANGE * power[0])
        slow = np.logical_and.accumulate(power > floor)
        gain_power[slow] = np.minimum(gain_power[slow], np.median(gain_power[fast]))
    share = np.clip(gain_power / np.maximum(power, np.finfo(float).tiny), 0, 1)
    # Below a half the share is mostly the scatter of its own estimate.
    share = np.clip(2.5 * share - 1.25, 0, 1)
    return level + scipy.fft.idct((1 - share) * spectrum)


def _smoothed(power: np.ndarray) -> np.ndarray:
    return uniform_filter1d(power, max(9, power.size // 32))
