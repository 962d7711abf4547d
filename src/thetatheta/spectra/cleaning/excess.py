"""Tell an instrumental profile from the scintillation and noise that did not average out in it."""

import numpy as np
import scipy.fft
from scipy.ndimage import uniform_filter1d

# How many profiles of chance alone are compared with each real one.
REFERENCE_MODES = 4
# Modes with less than this share of the slowest one's power hold little of a scintle.
_SCINTLE_RANGE = 3e-3
# Even a scintle wider than the data leaves about this share of its power in the references.
_SCINTLE_TRACE = 3e-3


def slow_cosines(length: int) -> np.ndarray:
    """Return [sample, mode]: weights that gather as much chance as a mean does, and no constant."""
    angles = np.pi * np.outer(np.arange(length) + 0.5, np.arange(1, REFERENCE_MODES + 1)) / length
    return (np.sqrt(2) * np.cos(angles)).astype(np.float32)


def excess(profile: np.ndarray, references: np.ndarray, spare_slow: bool = False) -> np.ndarray:
    """Return what a profile holds beyond chance, by a Wiener filter. Its mean is left out.

    ``references[sample, k]`` are profiles of chance alone. With ``spare_slow``, slow changes may be
    chance even though the references lack them. The profile may hold NaN.
    """
    profile, references = _bridged(profile), np.apply_along_axis(_bridged, 0, references)
    spectrum = scipy.fft.dct(profile - profile.mean())
    power = _smoothed(spectrum**2)
    chance = _smoothed((scipy.fft.dct(references, axis=0) ** 2).mean(axis=1))
    excess_power = power - chance
    if spare_slow:
        # In the slow modes that rise above the sample-to-sample jitter, only that jitter counts.
        fast = slice(power.size // 2, None)
        floor = max(2 * np.median(power[fast]), _SCINTLE_RANGE * power[0])
        slow = np.logical_and.accumulate((power > floor) & (chance > _SCINTLE_TRACE * power))
        excess_power[slow] = np.minimum(excess_power[slow], np.median(excess_power[fast]))
    share = np.clip(excess_power / np.maximum(power, np.finfo(float).tiny), 0, 1)
    # Below a half the share is mostly the scatter of its own estimate.
    return scipy.fft.idct(np.clip(2.5 * share - 1.25, 0, 1) * spectrum)


def _bridged(values: np.ndarray) -> np.ndarray:
    """Fill NaN with the local trend. Closing a gap up would make a step of a slope."""
    known = np.flatnonzero(np.isfinite(values))
    trend = np.interp(np.arange(values.size), known, values[known])
    return np.where(np.isfinite(values), values, uniform_filter1d(trend, 7, mode="nearest"))


def _smoothed(power: np.ndarray) -> np.ndarray:
    """Average a power spectrum over neighbouring modes, which steadies its estimate."""
    return uniform_filter1d(power, max(9, power.size // 32))
