"""Bring the files of a joined track to one gain and one bandpass."""

from itertools import pairwise

import numpy as np
import scipy.fft
from scipy.ndimage import uniform_filter1d

from thetatheta.spectra.missing import mean_present

# So many subintegrations on either side of a seam are compared.
_EDGE = 2
_MAX_REFERENCES = 32


def level_scans(flux: np.ndarray, scans: list[slice]) -> None:
    """Scale each scan to the mean of all, in place."""
    whole = mean_present(flux)
    for scan in scans:
        if (own := mean_present(flux[scan])) * whole > 0:
            flux[scan] *= np.float32(whole / own)


def match_seams(flux: np.ndarray, scans: list[slice], bandpass: bool) -> None:
    """Scale each scan to continue the one before, as far as the scintillation lasts across the gap.

    A scan of a few scintles has a mean spectrum that is mostly chance, and equal means would leave
    a step. Only the part of a step that is far beyond those within the scans is taken for gain.
    """
    for earlier, later in pairwise(scans):
        lag = later.start - earlier.stop + _EDGE
        starts = [
            start
            for scan in (earlier, later)
            for start in range(scan.start, scan.stop - lag - _EDGE + 1)
        ]
        if len(starts) < 2 * lag:
            continue
        starts = starts[:: 1 + len(starts) // _MAX_REFERENCES]
        steps = [_step(flux, start, lag) for start in (earlier.stop - _EDGE, *starts)]
        spectra = scipy.fft.dct(steps)
        spectrum, chance = spectra[0], mean_present(spectra[1:] ** 2, 0)
        power = spectrum**2
        if np.isnan(power + chance).any():
            continue
        for values in (power, chance):
            values[1:] = uniform_filter1d(values[1:], 9)
        # Nothing within two standard deviations of chance, and nearly all beyond four.
        share = (1 - (4 * chance / power.clip(1e-30)) ** 2).clip(0)
        if not bandpass:
            # Only the first mode, which is the same in all channels, is gain.
            share[1:] = 0
        step = scipy.fft.idct(share * spectrum).clip(-1.8, 1.8)
        flux[later] *= ((2 - step) / (2 + step)).astype(np.float32)


def _step(flux: np.ndarray, start: int, lag: int) -> np.ndarray:
    """Return each channel's change over its mean, smoothed enough that faint channels have one."""
    # Both sides are carried on by half a step, so that a steady change is no step.
    before = 1.5 * flux[start + 1] - 0.5 * flux[start]
    after = 1.5 * flux[start + lag] - 0.5 * flux[start + lag + 1]
    known = np.flatnonzero(np.isfinite(before + after))
    if known.size == 0:
        return np.full(flux.shape[1], np.nan)
    middle = (before + after)[known] / 2
    middle = uniform_filter1d(middle, 5).clip(0.1 * np.abs(middle).mean() + 1e-30)
    return np.interp(np.arange(flux.shape[1]), known, (after - before)[known] / middle)
