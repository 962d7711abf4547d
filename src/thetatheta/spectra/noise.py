"""How noisy a dynamic spectrum is, and whether it still has its mean."""

import numpy as np

from thetatheta.spectra.missing import MAD_TO_SIGMA, mean_present, quantiles_present, thinned

# A line this many times noisier than the rest weighs as nine of them in a sum, and adds one.
USELESS_NOISE = 3.0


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
    sizes = np.abs([kinks(flux[:, start : start + width]) for start in starts]).reshape(1, -1)
    return float(np.nan_to_num(MAD_TO_SIGMA * quantiles_present(sizes, [0.5]).item()))


def has_mean(flux: np.ndarray) -> bool:
    """Return whether the flux counts from zero. Only noise can take a true one below that."""
    sample = thinned(flux, 2**18)
    low = quantiles_present(sample.reshape(1, -1), [0.16]).item()
    rms = np.sqrt(mean_present(sample**2))
    return bool(mean_present(sample) > 0.05 * rms and low > -1.5 * noise_level(flux) - 0.05 * rms)
