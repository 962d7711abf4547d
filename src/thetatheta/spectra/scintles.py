"""The scintillation timescale and bandwidth, from the autocorrelation along each axis."""

import numpy as np
import scipy.fft

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.fit import Scintles
from thetatheta.spectra.missing import mean_present, thinned

# The share of the plane that scintles fill (Cordes & Lazio 1991, ApJ 376, 123).
_FILLING = 0.2
_MIN_SIGNIFICANCE = 6.0
_MAX_SHARE_OF_SPAN = 0.2


def measure_scintles(dyn: DynamicSpectrum) -> Scintles:
    """Measure a cleaned dynamic spectrum. The errors include the finite number of scintles."""
    mask = np.isnan(dyn.flux) if dyn.mask is None else dyn.mask
    mean = mean_present(np.where(thinned(mask), np.nan, thinned(dyn.flux)))
    widths, errors, flags, count = [], [], [], 1.0
    for name, flux, missing, axis, power, level in [
        ("time", dyn.flux.T, mask.T, dyn.time, 5 / 3, 1.0),
        ("bandwidth", dyn.flux, mask, dyn.frequency, 1.0, np.log(2)),
    ]:
        sample = np.where(thinned(missing), np.nan, thinned(flux) - mean)
        width, error = _half_width(sample, power, level)
        count *= 1 + _FILLING * axis.size / (width if width > 1 else 1)
        if not 1 < width < _MAX_SHARE_OF_SPAN * axis.size:
            flags.append(f"{name} {'too wide for the observation' if width > 1 else 'unresolved'}")
            width = np.nan
        widths.append(width * np.median(np.diff(axis)))
        errors.append(error)
    time_err, bandwidth_err = (
        w * np.hypot(e, count**-0.5) for w, e in zip(widths, errors, strict=True)
    )
    return Scintles(widths[0], time_err, widths[1], bandwidth_err, "; ".join(flags))


def _half_width(rows: np.ndarray, power: float, level: float) -> tuple[float, float]:
    """Fit A exp(−level (lag / width)^power) beyond lag 0, which holds the noise.

    Return the width in samples, or 0 if no scintle is resolved, and its relative error.
    """
    size = rows.shape[1]
    products, pairs = (
        scipy.fft.irfft(np.sum(np.abs(scipy.fft.rfft(values, 2 * size)) ** 2, axis=0))[: size // 2]
        for values in (np.nan_to_num(rows), np.isfinite(rows).astype(float))
    )
    lags = np.flatnonzero(pairs > 0.5)[1:]
    if lags.size < 3:
        return 0.0, np.nan
    correlation, noise = (
        products[lags] / pairs[lags],
        products[0] / pairs[0] / np.sqrt(pairs[lags[0]]),
    )
    if not correlation[0] > _MIN_SIGNIFICANCE * noise:
        return 0.0, np.nan
    # Further out, the autocorrelation is mostly chance alignments of scintles.
    near = slice(max(3, int(np.argmax(np.append(correlation < 0.2 * correlation[0], True)))))
    trials = np.geomspace(0.3, size, 1500)
    lags, correlation = lags[near], correlation[near]
    stride = 1 + lags.size // 500
    shapes = np.exp(-level * (lags[::stride] / trials[:, None]) ** power)
    chi2 = (
        -((shapes @ correlation[::stride]) ** 2) / np.sum(shapes**2, axis=1).clip(1e-30) / noise**2
    )
    allowed = trials[chi2 <= chi2.min() + 1]
    return float(trials[chi2.argmin()]), float(np.log(allowed[-1] / allowed[0]) / 2)
