"""How noisy a dynamic spectrum is, and whether it still has its mean."""

from dataclasses import replace

import numpy as np

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.spectra.missing import (
    MAD_TO_SIGMA,
    mean_present,
    median_present,
    quantiles_present,
    thinned,
)

# A line this many times noisier than the rest weighs as nine of them in a sum, and adds one.
USELESS_NOISE = 3.0
# Noise or interference below this share of the flux's variance costs less than a gap would.
HARMLESS_NOISE = 0.1
# A flux beyond ten to plus or minus this power is rescaled.
_MAX_EXPONENT = 9


def kinks(flux: np.ndarray) -> np.ndarray:
    """Return the second differences along both axes, scaled to the rms of white noise.

    Resolved scintillation, a gain and a bandpass all but cancel in them.
    """
    return np.diff(np.diff(flux, 2, axis=0), 2, axis=1) / 6


def noise_level(flux: np.ndarray) -> float:
    """Return the typical rms of the noise, or 0 if there are too few samples side by side."""
    channels = flux.shape[1]
    width = min(channels, max(16, 2**16 // len(flux)))
    starts = np.linspace(0, channels - width, min(8, channels // width)).astype(int)
    sizes = np.abs([kinks(flux[:, start : start + width]) for start in starts])
    return float(np.nan_to_num(MAD_TO_SIGMA * median_present(sizes)))


def in_usual_units(dyn: DynamicSpectrum) -> DynamicSpectrum:
    """Rescale by a power of ten a flux whose power would leave the range of single precision."""
    sample = np.abs(thinned(dyn.flux, 2**18), dtype=float)
    sample = sample[sample > 0]
    exponent = round(np.log10(np.median(sample))) if sample.size else 0
    if abs(exponent) <= _MAX_EXPONENT:
        return dyn
    flux = (dyn.flux / np.float64(10) ** exponent).astype(dyn.flux.dtype)
    note = f"the cleaned flux is in units of 1e{exponent} of the input's"
    noise = dyn.noise and dyn.noise.scaled(10.0**-exponent)
    return replace(dyn, flux=flux, notes=(*dyn.notes, note), noise=noise)


def has_mean(flux: np.ndarray) -> bool:
    """Return whether the flux counts from zero. Only noise can take a true one below that."""
    sample = thinned(flux, 2**18)
    low = quantiles_present(sample.reshape(1, -1), [0.16]).item()
    rms = np.sqrt(mean_present(sample**2))
    return bool(mean_present(sample) > 0.05 * rms and low > -1.5 * noise_level(flux) - 0.05 * rms)
