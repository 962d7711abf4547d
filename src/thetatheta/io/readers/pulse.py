"""The pulse of a folded archive: its template, whether it is there at all, and what lies beside it.

Profiles are held as their harmonics, without the baseline.
"""

import numpy as np
import scipy.fft
from scipy.ndimage import uniform_filter1d
from scipy.special import gammaincc

from thetatheta.core.errors import InputError

# The baseline is the level of the faintest stretch of this share of a turn.
_BASELINE_SHARE = 0.15
# Bins below this share of the peak are off the pulse. So is the faintest third in any case.
_OFF_PULSE_LEVEL = 0.05
_LEAST_OFF_PULSE = 1 / 3
_PROBES = 16
# A pulse is there if chance would align the subintegrations so well less often than this.
_CHANCE_OF_PULSE = 1e-4


def without_noise(harmonics: np.ndarray) -> np.ndarray:
    """Return a profile's harmonics, with 0 for the high ones that hold only noise."""
    power = np.abs(harmonics) ** 2
    noise = np.median(power[power.size // 2 :]) / np.log(2)
    last = max(1, int(np.cumsum(power[1:] - 2 * noise).argmax()) + 1)
    # A pulse one bin wide fills every harmonic, and then they cannot tell the noise.
    return harmonics * (np.arange(power.size) <= last) if power[1] > 10 * noise else harmonics


def template_of(harmonics: np.ndarray, bins: int) -> tuple[np.ndarray, float]:
    """Return the mean profile's harmonics without those that are noise, and its mean flux."""
    if not harmonics.any():
        raise InputError("every sample is zero or missing.")
    template = without_noise(harmonics)
    profile = scipy.fft.irfft(template, bins)
    baseline = uniform_filter1d(profile, max(1, int(_BASELINE_SHARE * bins)), mode="wrap").min()
    return template, float(-baseline)


def has_pulse(profiles: np.ndarray) -> bool:
    """Return whether the subintegrations' ``profiles[row, harmonic]`` keep a common phase.

    Interference can make a higher peak than a pulsar does, but it comes at any phase. This is the
    Z² test (Buccheri et al. 1983, A&A 128, 245) of the first 1, 2, 4 … harmonics.
    """
    sizes = np.linalg.norm(profiles, axis=1, keepdims=True)
    # Each row counts the same, so that neither a giant pulse nor a burst of interference decides.
    profiles = profiles[:, 1:] / sizes.clip(1e-300)
    powers = np.abs(profiles.sum(axis=0)) ** 2 / np.sum(np.abs(profiles) ** 2, axis=0).clip(1e-300)
    counts = 2 ** np.arange(int(np.log2(powers.size)) + 1)
    return bool(gammaincc(counts, np.cumsum(powers)[counts - 1]).min() < _CHANCE_OF_PULSE)


def off_pulse_probes(template: np.ndarray, bins: int) -> np.ndarray:
    """Return copies of the template at phases where there is no pulse, as [probe, harmonic].

    Each takes in as much white noise as the template does, and nothing of the pulse or baseline.
    """
    profile = scipy.fft.irfft(template, bins)
    height = profile - np.quantile(profile, _BASELINE_SHARE)
    limit = max(_OFF_PULSE_LEVEL * height.max(), np.quantile(height, _LEAST_OFF_PULSE))
    off = np.flatnonzero(height <= limit)
    centres = off[np.linspace(0, off.size - 1, _PROBES).astype(int)]
    shifted = np.array([np.roll(profile, centre - profile.argmax())[off] for centre in centres])
    unwanted = np.column_stack([np.ones(off.size), profile[off]])
    probes = np.zeros((_PROBES, bins))
    probes[:, off] = shifted - (unwanted @ np.linalg.lstsq(unwanted, shifted.T)[0]).T
    harmonics = scipy.fft.rfft(probes)
    norms = np.linalg.norm(harmonics, axis=1, keepdims=True) / np.linalg.norm(template)
    # With only a few bins, nothing is left to probe with.
    return harmonics / np.where(norms > 1e-6, norms, np.nan)
