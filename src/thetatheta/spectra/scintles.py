"""The scintillation timescale, bandwidth and tilt.

The autocorrelation along each axis says whether the scintles are resolved, and starts the 2-D fit.
"""

import astropy.units as u
import numpy as np
import scipy.fft

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.fit import Scintles
from thetatheta.spectra.autocorrelation import fit_peak
from thetatheta.spectra.cleaning import clean
from thetatheta.spectra.missing import mean_present, thinned
from thetatheta.spectra.noise import has_mean, in_usual_units

# The share of the plane that scintles fill (Cordes & Lazio 1991, ApJ 376, 123), for the error of
# one size when the other is unknown.
_FILLING = 0.2
_MIN_SIGNIFICANCE = 6.0
_MAX_SHARE_OF_SPAN = 0.2
_SAMPLES_PER_WIDTH, _MAX_SAMPLES = 8, 2**20


def measure_scintles(dyn: DynamicSpectrum) -> Scintles:
    """Measure the scintles' timescale, bandwidth and tilt.

    ``dyn`` is cleaned first, unless it comes from `clean`. The errors include the finite number
    of scintles. A size that is unresolved or too wide is NaN, and ``flag`` says which.
    """
    dyn = clean(dyn) if dyn.mask is None else in_usual_units(dyn)
    mask = np.isnan(dyn.flux) if dyn.mask is None else dyn.mask
    mean = mean_present(np.where(thinned(mask), np.nan, thinned(dyn.flux)))
    widths, errors, flags, count = np.full(3, np.nan), np.full(3, np.nan), [], 1.0
    for index, (name, flux, missing, power, level) in enumerate(
        [("time", dyn.flux.T, mask.T, 5 / 3, 1.0), ("bandwidth", dyn.flux, mask, 1.0, np.log(2))]
    ):
        sample = np.where(thinned(missing), np.nan, thinned(flux) - mean)
        width, errors[index] = _half_width(sample, power, level)
        count *= 1 + _FILLING * flux.shape[1] / max(width, 1)
        if 1 < width < _MAX_SHARE_OF_SPAN * flux.shape[1]:
            widths[index] = width
        else:
            flags.append(f"{name} {'too wide for the observation' if width > 1 else 'unresolved'}")
    errors, modulation = widths * np.hypot(errors, count**-0.5), np.nan
    if not flags:
        flux, factors = _reduced(dyn.flux, mask, widths[:2])
        mean = mean_present(flux)
        peak, scales = fit_peak(flux - mean, *widths[:2] / factors), [*factors, np.divide(*factors)]
        widths, errors = peak.values * scales, peak.errors * scales
        modulation = np.sqrt(peak.height) / mean if has_mean(dyn.flux) else np.nan
    time, band = (np.median(np.diff(axis)) for axis in (dyn.time, dyn.frequency))
    sizes: dict[str, u.Quantity] = {}
    for index, (name, step) in enumerate(
        {"time": time, "bandwidth": band, "tilt": time / band}.items()
    ):
        sizes |= {name: widths[index] * step, f"{name}_err": errors[index] * step}
    return Scintles(**sizes, modulation=float(modulation), flag="; ".join(flags))


def _reduced(
    flux: np.ndarray, mask: np.ndarray, widths: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the middle of a large observation, averaged as far as its scintles allow."""
    factors = np.maximum(widths // _SAMPLES_PER_WIDTH, 1).astype(int)
    rows = min(len(flux) // factors[0], _MAX_SAMPLES // 256)
    counts = np.array([rows, min(flux.shape[1] // factors[1], _MAX_SAMPLES // rows)])
    firsts = (flux.shape - counts * factors) // 2
    part = tuple(map(slice, firsts, firsts + counts * factors))
    blocks = np.column_stack([counts, factors]).ravel()
    measured = ~mask[part].reshape(blocks)
    sums = flux[part].reshape(blocks).sum(axis=(1, 3), dtype=float, where=measured)
    present = measured.sum(axis=(1, 3))
    return sums / np.where(present > 0, present, np.nan), factors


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
