"""What was added to the pulsar's flux or taken from it, and so does not scale with its pulses."""

import numpy as np
from scipy.ndimage import convolve1d, uniform_filter

from thetatheta.core.threads import map_blocks
from thetatheta.spectra.cleaning.excess import excess, slow_cosines
from thetatheta.spectra.missing import mean_present, thinned
from thetatheta.spectra.noise import has_mean

_BLOCK_SAMPLES = 2**21
# In standard deviations: how well the lost mean must be known for the gains to be of use.
_MIN_SIGNIFICANCE = 5.0
_MIN_ROWS = 16
# Steadier pulses spread under 1% of an offset's power, and can hardly tell it from a bandpass.
_MIN_JITTER = 0.1


def subtract_steady_offsets(flux: np.ndarray, gains: np.ndarray) -> None:
    """Subtract faint, steady interference and ripples from each channel, in place.

    They are what a channel would show with the pulsar off: its intercept against the brightness of
    the subintegrations. Left in, dividing by the gains would spread them over all Doppler rates.
    """
    brightness = mean_present(flux, 1)
    live = np.isfinite(brightness + gains)
    if live.sum() < _MIN_ROWS or gains[live].std() < _MIN_JITTER:
        return
    relative = brightness[live] / brightness[live].mean()
    # Scintillation changes the brightness too, so only the gains' jitter shows what scales.
    jitter = convolve1d(gains[live].astype(float), [-1, 2, -1], mode="nearest")
    if not jitter @ relative > _MIN_JITTER**2 * relative.size:
        return
    # A weighted sum of a channel's samples with these weights is its value at brightness 0.
    intercept = 1 / relative.size - jitter / (jitter @ relative)
    design = np.column_stack([np.ones_like(relative), relative])
    # Weights of the same size that see neither an offset nor a gain show what chance gives.
    chance = intercept[:, None] * slow_cosines(relative.size)
    chance -= design @ np.linalg.lstsq(design, chance)[0]
    chance *= np.linalg.norm(intercept) / np.linalg.norm(chance, axis=0)
    weights = np.column_stack([intercept, chance]).astype(np.float32)

    def project(channels: slice) -> np.ndarray:
        part = flux[live, channels] - brightness[live, None].astype(np.float32)
        mean = mean_present(part, 0).astype(np.float32)
        return np.where(np.isnan(part), mean, part).T @ weights

    sums = np.vstack(map_blocks(project, flux.shape[1], _BLOCK_SAMPLES // len(flux))).astype(float)
    flux -= excess(sums[:, 0], sums[:, 1:], spare_slow=True).astype(np.float32)


def lost_mean(flux: np.ndarray) -> float:
    """Return 0 if the flux has its mean, and else the least constant that makes it positive."""
    if has_mean(flux):
        return 0.0
    sample = np.nan_to_num(flux[:, : max(64, 2**21 // len(flux))])
    return float(-np.quantile(uniform_filter(sample, 2)[1:, 1:], 0.01))


def subtracted_mean(flux: np.ndarray) -> float | None:
    """Return the constant that was taken from the flux, if the pulses' variation reveals it.

    A pulse that is 10% brighter than its neighbours has 10% more contrast, and its mean exceeds
    theirs by 10% of the true mean.
    """
    sample = thinned(flux.T).T
    means = mean_present(sample, 1)
    contrast = sample - means[:, None]
    before, own, after = contrast[:-2], contrast[1:-1], contrast[2:]
    # The product of the two neighbours has no noise in its mean, so the ratio is not biased low.
    shared = mean_present(own * (before + after) / 2, 1), mean_present(before * after, 1)
    around = (means[:-2] + means[2:]) / 2
    usable = np.isfinite(shared[0] + shared[1] + around) & (shared[1] > 0)
    if usable.sum() < _MIN_ROWS:
        return None
    # Against its neighbours, a row's mean is higher by x, and its contrast by the factor y.
    x = (means[1:-1] - around)[usable]
    y = shared[0][usable] / shared[1][usable]
    if not (x.std() > 0 and y.std() > 0):
        return None
    correlation = np.corrcoef(x, y)[0, 1]
    if correlation * np.sqrt(x.size / max(1 - correlation**2, 1e-9)) < _MIN_SIGNIFICANCE:
        return None
    return float(y.mean() * x.std() / (correlation * y.std()) - around[usable].mean())
