"""Measure a gain that is common to a row: pulse-to-pulse variation, or the bandpass.

A row's mean holds the gain, but also the scintillation and noise that did not average out.
Differences between parts of the row hold as much of those and no gain, so they tell how much of
the mean to trust.
"""

import numpy as np

from thetatheta.core.threads import map_blocks
from thetatheta.spectra.cleaning.excess import excess, slow_cosines
from thetatheta.spectra.missing import mean_present, thinned
from thetatheta.spectra.noise import USELESS_NOISE, noise_level

# With fewer scintles than this in a row, a slow change of its mean may be a scintle.
_MANY_SCINTLES = 15
# Dividing by less would only blow up noise: the pulsar nulled, or the channel is dead.
_MIN_GAIN = 0.15
_BLOCK_SAMPLES = 2**21


def row_gains(flux: np.ndarray, whole_profile: bool) -> np.ndarray:
    """Return the gain of each row of ``flux``, or NaN where there is almost none.

    With ``whole_profile`` that is simply the row's mean. Otherwise it is only the part of the mean
    that scintillation and noise do not explain.
    """
    profile, modes = _row_modes(flux)
    level, noise = mean_present(profile), noise_level(flux)
    if not level > 0:
        return np.ones(len(flux), np.float32)
    gain = profile / level
    if not whole_profile:
        has_few_scintles = _scintles_per_row(flux, modes) < _MANY_SCINTLES
        kept = profile - excess(profile, modes, has_few_scintles)
        profile[(kept > _MIN_GAIN * level) & (profile < _MIN_GAIN * kept)] = np.nan
        # Without the nulls there is a logarithm, in which faint scintles jitter as bright ones do.
        # The offset keeps a mean that is mostly noise from swinging it.
        raised = profile.clip(0) + USELESS_NOISE * noise / np.sqrt(flux.shape[1]) + 1e-3 * level
        gain = np.exp(excess(np.log(raised), modes / raised[:, None], has_few_scintles))
        gain *= mean_present(raised / gain) / mean_present(raised)
        gain[np.isnan(profile)] = np.nan
    # In noisy data the limit is higher, because dividing by a small gain raises the noise.
    least = max(_MIN_GAIN, min(noise / _spread(flux), 1) / USELESS_NOISE)
    return np.where(gain > least, gain, np.nan).astype(np.float32)


def _spread(flux: np.ndarray) -> float:
    """Return the rms within rows, which no gain adds to."""
    sample = thinned(flux)
    return float(np.sqrt(mean_present((sample - mean_present(sample, 1)[:, None]) ** 2))) or 1.0


def _row_modes(flux: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's mean, and its slowest cosine modes scaled to have the mean's noise."""
    length = flux.shape[1]
    cosines = slow_cosines(length)
    # Without the columns' pattern, a row's mean would depend on which samples it lacks.
    pattern = np.concatenate(
        map_blocks(lambda part: mean_present(flux[:, part], 0), length, _BLOCK_SAMPLES // len(flux))
    )
    pattern = np.nan_to_num(pattern / mean_present(pattern)).astype(np.float32)
    waves = np.column_stack([np.ones_like(pattern), cosines])
    patterned = np.column_stack([waves * pattern[:, None], np.ones_like(pattern)])

    def project(rows: slice) -> np.ndarray:
        """Return [row, (mean, modes...)] for some rows."""
        missing = np.isnan(flux[rows])
        sums = np.where(missing, 0, flux[rows]) @ waves
        # The same sums of the pattern alone, over the samples that each row has, and their number.
        of_pattern, count = np.hsplit((~missing).astype(np.float32) @ patterned, [-1])
        mean = sums[:, :1] / np.where(of_pattern[:, :1] > 0, of_pattern[:, :1], np.nan)
        return np.hstack([mean, (sums - mean * of_pattern)[:, 1:] / count])

    projections = np.vstack(map_blocks(project, len(flux), _BLOCK_SAMPLES // length))
    return projections[:, 0], projections[:, 1:]


def _scintles_per_row(flux: np.ndarray, modes: np.ndarray) -> float:
    """Return the factor by which averaging over a row lowers the scintillation's variance."""
    sample = thinned(flux)
    sample = sample - mean_present(sample, 1)[:, None]
    sample -= mean_present(sample, 0)
    # Products of neighbours leave out the noise.
    signal = mean_present(sample[:, 1:] * sample[:, :-1])
    return float(signal / max(mean_present(modes**2), np.finfo(float).tiny))
