"""Where in the secondary spectrum the power is, whatever its shape."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import astropy.units as u
import numpy as np
from scipy.ndimage import label, uniform_filter

from thetatheta.core.secondary import SecondarySpectrum
from thetatheta.core.threads import map_blocks

# The mean and rms of ln(1 + P / median P) for noise.
NOISE_LEVEL = 0.757
_NOISE_RMS = 0.50
# Delays are averaged down to this many, and then smoothed over [arm, f_D, τ].
_MAX_ROWS = 512
_SMOOTHING = (1, 3, 5)
# A taper makes about two pixels count as one.
_PIXELS_PER_MODE = 2
# A patch counts if it reaches the first of these somewhere, and extends as far as the second.
_SEED_SIGMA = 6.0
_EDGE_SIGMA = 3.0
# The region holds this share of the patches' excess.
_SHARE = 0.98


@dataclass(frozen=True)
class LitRegion:
    """The |f_D| and τ that hold nearly all lit pixels, and the τ/f_D² typical of the outer ones."""

    doppler: u.Quantity
    delay: u.Quantity
    eta: u.Quantity


# Every estimator asks, and the answer takes a pass over the whole spectrum.
_known: WeakKeyDictionary[SecondarySpectrum, LitRegion] = WeakKeyDictionary()


def lit_region(spec: SecondarySpectrum) -> LitRegion:
    """Return the part of a spectrum that has power above the noise, or all if none has."""
    if spec not in _known:
        _known[spec] = _measured(spec)
    return _known[spec]


def _measured(spec: SecondarySpectrum) -> LitRegion:
    """Find the patches of pixels that lie above the noise, and return how far they reach."""
    columns, rows = spec.quadrant
    factor, floor = -(-rows // _MAX_ROWS), max(spec.median_modulus(), 1e-30)

    def compress(part: slice) -> np.ndarray:
        levels = np.log1p((spec.arms(part)[..., : rows - rows % factor] / np.float64(floor)) ** 2)
        return levels.reshape(*levels.shape[:2], -1, factor).mean(axis=3)

    excess = np.concatenate(map_blocks(compress, columns, 2**21 // rows), axis=1) - NOISE_LEVEL
    # The axes hold what is left of the gain and the bandpass.
    excess[:, :2] = excess[:, :, : -(-3 // factor)] = 0
    excess = uniform_filter(excess, _SMOOTHING)
    noise = max(_NOISE_RMS * np.sqrt(_PIXELS_PER_MODE / (factor * np.prod(_SMOOTHING))), 0.03)
    patches = label(excess > _EDGE_SIGMA * noise)[0]
    lit = np.isin(patches, patches[excess > _SEED_SIGMA * noise])
    doppler, delay = spec.doppler[-1], spec.delay[-1]
    if not lit.any():
        return LitRegion(doppler, delay, (delay / doppler**2).to(u.s**3))
    _, column, row = np.nonzero(lit)
    doppler = np.maximum(column, 1) * spec.doppler_step
    delay = (row + 0.5) * factor * spec.delay_step

    def quantile(values: u.Quantity, share: float, weights: np.ndarray) -> u.Quantity:
        return (
            np.quantile(values.value, share, weights=weights, method="inverted_cdf") * values.unit
        )

    return LitRegion(
        quantile(doppler, _SHARE, excess[lit]),
        quantile(delay, _SHARE, excess[lit]),
        quantile((delay / doppler**2).to(u.s**3), 0.5, excess[lit] * (row + 0.5)),
    )
