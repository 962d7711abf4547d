"""The scintillation timescale, bandwidth and tilt.

The autocorrelation along each axis says whether the scintles are resolved, and starts the 2-D fit.
Each product of two samples counts by their weights, so that noisy rows do not drown the others.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import astropy.units as u
import numpy as np
import scipy.fft
from scipy.ndimage import uniform_filter1d

from thetatheta.core.arguments import checked
from thetatheta.core.dynamic import DynamicSpectrum, not_measured
from thetatheta.core.errors import InputError
from thetatheta.core.sampling import completed_axis, nearest_grid
from thetatheta.core.scintles import Autocorrelation, Scintles
from thetatheta.spectra.autocorrelation import fit_peak, lag_sums, unit_variance
from thetatheta.spectra.cleaning.clean import MIN_SAMPLES, ready_to_measure
from thetatheta.spectra.cleaning.zeros import without_zapped
from thetatheta.spectra.missing import mean_present, thinned
from thetatheta.spectra.noise import has_mean
from thetatheta.spectra.two_scales import two_scales
from thetatheta.spectra.weights import LineWeights, line_weights

# The share of the plane that scintles fill (Cordes & Lazio 1991, ApJ 376, 123), for the error of
# one size when the other is unknown.
_FILLING = 0.2
# Large eddies focus and bend the image, and change the scintles' sizes for days. In units of
# (bandwidth ÷ frequency)^⅓, this is the rms change of the timescale and of the bandwidth, from
# benchmarks/scintles.py.
_REFRACTION = np.array([0.6, 1.4])
# In σ: neighbouring samples must be correlated by this much for a scintle to be resolved.
_MIN_SIGNIFICANCE = 6.0
# The widest scintle that is reported, as a share of its axis, if so many lie along the other axis.
_MAX_SHARES_OF_SPAN = (0.2, 0.3)
_SCINTLES_ACROSS = (10, 25)
# A scintle of up to this share still helps to fit the other size.
_MAX_SHARE_TO_FIT = 0.4
# For the 2-D fit, data are averaged until a scintle has so many samples, and cut to this size.
_SAMPLES_PER_WIDTH = 8
_MAX_SAMPLES = 2**20
# The autocorrelation is kept out to so many widths, or so many lags if the width is unknown.
_SHOWN_WIDTHS = 4
_LAGS_WITHOUT_WIDTH = 48
_ONE_SUBINTEGRATION = "what lasts no longer than a subintegration could be interference"
_TWO_SCALES = "two scales in frequency, of which the bandwidth is the narrow one"
_SIZES = ("time", "bandwidth", "tilt", "wide_bandwidth")


@dataclass(frozen=True, eq=False)
class _Weighted:
    """A flux on even steps, the samples that are ``missing`` from it, and its lines' weights."""

    flux: np.ndarray
    missing: np.ndarray
    lines: LineWeights

    def part(self, rows: slice, columns: slice) -> tuple[np.ndarray, np.ndarray]:
        """Return the flux and the weights of some samples. Both are 0 where one is missing."""
        present = ~self.missing[rows, columns]
        weights = np.outer(self.lines.rows[rows], self.lines.channels[columns]).astype(np.float32)
        return np.where(present, self.flux[rows, columns], 0), weights * present

    def transposed(self) -> "_Weighted":
        return _Weighted(self.flux.T, self.missing.T, LineWeights(*self.lines[::-1]))

    def some_rows(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the `part` that is evenly spread whole rows, as many as are needed."""
        stride = -(-len(self.flux) // len(thinned(self.flux)))
        return self.part(slice(None, None, stride), slice(None))


@checked
def measure_scintles(dyn: DynamicSpectrum) -> Scintles:
    """Measure how long the scintles last, how wide they are in frequency, and how they lean.

    Scintles are the bright patches of a dynamic spectrum. Their sizes are those of the peak of its
    autocorrelation. The errors include the finite number of scintles, and refraction.

    Parameters
    ----------
    dyn : DynamicSpectrum
        It is cleaned first, unless it comes from `clean`. Fewer than eight subintegrations, such
        as a single burst's spectrum, cannot be cleaned and give only bandwidths.

    Returns
    -------
    Scintles
        A size that is unresolved or too wide is NaN, and ``flag`` says which.

    Examples
    --------
    >>> scintles = tt.measure_scintles(tt.simulate_observation("strong", seed=1))
    >>> scintles.time.unit, scintles.bandwidth.unit
    (Unit("s"), Unit("MHz"))
    >>> ax = scintles.plot()
    """
    dyn = _of_bursts(dyn) if dyn.time.size < MIN_SAMPLES else ready_to_measure(dyn)
    return with_autocorrelation(scintle_sizes(dyn), dyn)


def _of_bursts(dyn: DynamicSpectrum) -> DynamicSpectrum:
    """Return spectra that are too few to clean, each with a mean of 0 and a variance of 1."""
    measured = without_zapped(dyn).measured.astype(float)
    frequency, slots = completed_axis(dyn.frequency.value, "frequency")
    if np.isfinite(measured).any(axis=0).sum() < MIN_SAMPLES:
        raise InputError(f"fewer than {MIN_SAMPLES} channels hold data.")
    measured -= mean_present(measured, 1)[:, None]
    flux = np.full((dyn.time.size, frequency.size), np.nan, np.float32)
    flux[:, slots] = measured / np.sqrt(mean_present(measured**2, 1).clip(1e-300))[:, None]
    # They may be days apart, which does not matter to a bandwidth.
    time = np.arange(dyn.time.size) * u.s
    return replace(dyn, flux=flux, time=time, frequency=frequency * u.MHz, mask=None, noise=None)


def with_autocorrelation(scintles: Scintles, dyn: DynamicSpectrum) -> Scintles:
    """Add the autocorrelation of a cleaned observation, out to a few times the scintles' sizes."""
    data, time_step = _on_even_times(dyn)
    channel = np.median(np.diff(dyn.frequency))
    widths = np.array([float(scintles.time / time_step), float(scintles.bandwidth / channel)])
    flux, weights, factors = _reduced(data, np.nan_to_num(widths))
    reach = np.nan_to_num(np.ceil(_SHOWN_WIDTHS * widths / factors), nan=_LAGS_WITHOUT_WIDTH)
    reach[1] = np.fmax(reach[1], 2 * float(scintles.wide_bandwidth / channel) / factors[1])
    if dyn.time.size < MIN_SAMPLES:
        reach[0] = 0
    rows, columns = np.minimum(reach, np.array(flux.shape) // 2).astype(int)
    t, nu = np.mgrid[-rows : rows + 1, -columns : columns + 1]
    products, pairs = lag_sums(flux - _mean(flux, weights), weights, t, nu)
    is_known = (pairs > 0.5) & ((t != 0) | (nu != 0))
    values = np.divide(products, pairs, out=np.full(t.shape, np.nan), where=is_known)
    values /= np.max(np.abs(values), where=is_known, initial=np.finfo(float).tiny)
    lags = t[:, 0] * factors[0] * time_step, nu[0] * factors[1] * channel
    return replace(scintles, autocorrelation=Autocorrelation(values, *lags))


def scintle_sizes(dyn: DynamicSpectrum) -> Scintles:
    """Measure the scintles of a cleaned observation."""
    data, time_step = _on_even_times(dyn)
    widths, errors, modulation = _sizes(data)
    spans, flags = np.array(data.flux.shape), []
    across = np.where(widths[:2] > 1, spans / np.maximum(widths[:2], 1), 0)[::-1]
    widest = spans * np.interp(across, _SCINTLES_ACROSS, _MAX_SHARES_OF_SPAN)
    for index, name in enumerate(["time", "bandwidth"]):
        if not 1 < widths[index] < widest[index]:
            is_wide = widths[index] > 1
            flags.append(f"{name} {'too wide for the observation' if is_wide else 'unresolved'}")
            widths[[index, 2]] = errors[[index, 2]] = modulation = np.nan
    if flags == ["time unresolved"] and dyn.time.size > 1:
        flags.append(_ONE_SUBINTEGRATION)
    if np.isfinite(widths[3]):
        flags.append(_TWO_SCALES)
    if dyn.noise and dyn.noise.objection:
        flags = [dyn.noise.objection]
        widths[:] = errors[:] = modulation = np.nan
    if not has_mean(dyn.flux):
        modulation = np.nan
    channel = np.median(np.diff(dyn.frequency))
    if np.isfinite(widths[1]):
        refraction = _REFRACTION * float(widths[1] * channel / dyn.centre_frequency) ** (1 / 3)
        errors[:2] = np.hypot(errors[:2], refraction * widths[:2])
        errors[3] = np.hypot(errors[3], refraction[1] * widths[3] * np.cbrt(widths[3] / widths[1]))
    steps = time_step, channel, time_step / channel, channel
    sizes: dict[str, u.Quantity] = {}
    for index, (name, step) in enumerate(zip(_SIZES, steps, strict=True)):
        sizes |= {name: widths[index] * step, f"{name}_err": errors[index] * step}
    return Scintles(
        **sizes, modulation=float(modulation), flag="; ".join(flags), simulated=dyn.simulated
    )


def _sizes(data: _Weighted) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the four `_SIZES` in samples, their errors, and the modulation."""
    widths, errors, spans = np.full(4, np.nan), np.full(4, np.nan), np.array(data.flux.shape)
    widths[0], errors[0] = _timescale(*data.transposed().some_rows())
    flux, weights = data.some_rows()
    contrast = flux - _mean(flux, weights)
    widths[1], errors[1] = _half_width(contrast, weights, lambda x: 1 / (1 + x**2))
    rows = int(np.count_nonzero(weights.any(axis=1)))
    spectra = float(np.clip(spans[0] / max(2 * widths[0], 1), 1, max(rows, 1)))
    both = two_scales(*_lag_sums_along(contrast, weights), spans[1], spectra) if widths[1] else None
    # Only bursts, which are unrelated to each other, have an envelope of their own.
    if both and (np.isfinite(both.widths[1]) or widths[0] <= 1):
        widths[[1, 3]], errors[[1, 3]] = both.widths, both.errors
    if np.isfinite(widths[3]):
        widths[0], errors[0] = _timescale_of_narrow(data, widths[[1, 3]])
    is_resolved = np.all((widths[:2] > 1) & (widths[:2] < _MAX_SHARE_TO_FIT * spans))
    if np.isfinite(widths[3]) or not is_resolved:
        scintles = np.prod(1 + _FILLING * spans / np.maximum(widths[:2], 1))
        return widths, widths * np.hypot(errors, scintles**-0.5), np.nan
    flux, weights, factors = _reduced(data, widths[:2])
    mean = _mean(flux, weights)
    peak = fit_peak(flux - mean, weights, *widths[:2] / factors)
    scales = [*factors, np.divide(*factors)]
    modulation = np.sqrt(peak.height) / mean if mean > 0 else np.nan
    widths[:3], errors[:3] = peak.values * scales, peak.errors * scales
    return widths, errors, modulation


def _timescale(channels: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """Return it in rows and its relative error, from a flux [channel, row]."""
    return _half_width(
        channels - _mean(channels, weights), weights, lambda x: np.exp(-(x ** (5 / 3)))
    )


def _timescale_of_narrow(data: _Weighted, bandwidths: np.ndarray) -> tuple[float, float]:
    """Return the same for the narrow scintles alone, by taking the wide ones out."""
    flux, weights, factors = _reduced(data, np.array([0, bandwidths[0]]))
    length = round(2 * np.sqrt(bandwidths.prod()) / factors[1])
    totals, sums = (uniform_filter1d(each, length) for each in (flux * weights, weights))
    return _timescale((flux - totals / sums.clip(1e-6)).T, weights.T)


def _mean(flux: np.ndarray, weights: np.ndarray) -> float:
    """Return the weighted mean, or 0 if there is no weight."""
    return float(np.sum(flux * weights, dtype=float) / max(weights.sum(dtype=float), 1e-30))


def _on_even_times(dyn: DynamicSpectrum) -> tuple[_Weighted, u.Quantity]:
    """Return the data, and their step in time. Uneven rows are averaged in the nearest step."""
    missing = not_measured(dyn)
    if dyn.time.size < MIN_SAMPLES:
        return _Weighted(dyn.flux, missing, LineWeights(*map(np.ones, missing.shape))), 1 * u.s
    data, grid = _Weighted(dyn.flux, missing, line_weights(dyn)), nearest_grid(dyn.time.value)
    if grid.is_close and grid.size == dyn.time.size:
        return data, grid.step * dyn.time.unit
    totals, sums = np.zeros((2, grid.size, dyn.frequency.size), np.float32)
    for row, (slot, weight) in enumerate(zip(grid.slots, data.lines.rows, strict=True)):
        totals[slot] += weight * np.where(missing[row], 0, dyn.flux[row])
        sums[slot] += weight * ~missing[row]
    flux = np.divide(totals, sums, out=totals, where=sums > 0)
    lines = LineWeights(sums.max(axis=1), data.lines.channels)
    return _Weighted(flux, sums == 0, lines), grid.step * dyn.time.unit


def _reduced(data: _Weighted, widths: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the middle of a large observation, averaged as far as its scintles allow.

    The three arrays are the flux, its weights, and how many rows and channels were averaged.
    """
    shape = data.flux.shape
    factors = np.maximum(widths // _SAMPLES_PER_WIDTH, 1).astype(int)
    rows = min(shape[0] // factors[0], _MAX_SAMPLES // 256)
    counts = np.array([rows, min(shape[1] // factors[1], _MAX_SAMPLES // rows)])
    firsts = (shape - counts * factors) // 2
    columns = slice(firsts[1], firsts[1] + counts[1] * factors[1])
    totals, sums = np.zeros((2, *counts))
    for index, first in enumerate(firsts[0] + factors[0] * np.arange(rows)):
        flux, weights = data.part(slice(first, first + factors[0]), columns)
        totals[index], sums[index] = (
            each.sum(axis=0).reshape(-1, factors[1]).sum(axis=1)
            for each in (flux * weights, weights)
        )
    return np.divide(totals, sums, out=totals, where=sums > 0), sums / factors.prod(), factors


def _lag_sums_along(rows: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the weighted sums of products at each lag along the rows, and those of the weights."""
    size = rows.shape[1]
    products, pairs = (
        scipy.fft.irfft(np.sum(np.abs(scipy.fft.rfft(values, 2 * size)) ** 2, axis=0))[: size // 2]
        for values in (rows * weights.astype(float), weights.astype(float))
    )
    return products, pairs


def _half_width(
    rows: np.ndarray, weights: np.ndarray, shape: Callable[[np.ndarray], np.ndarray]
) -> tuple[float, float]:
    """Fit A × ``shape``(lag ÷ width) beyond lag 0, which holds the noise.

    Return the width in samples, or 0 if no scintle is resolved, and its relative error.
    """
    size, (products, pairs) = rows.shape[1], _lag_sums_along(rows, weights)
    lags = np.flatnonzero(pairs > 0.5)[1:]
    if lags.size < 3:
        return 0.0, np.nan
    correlation = products[lags] / pairs[lags]
    noise = unit_variance(rows, weights) / np.sqrt(pairs[lags[0]])
    if not correlation[0] > _MIN_SIGNIFICANCE * noise:
        return 0.0, np.nan
    # Further out, the autocorrelation is mostly chance alignments of scintles.
    near = slice(max(3, int(np.argmax(np.append(correlation < 0.2 * correlation[0], True)))))
    trials = np.geomspace(0.3, size, 1500)
    lags, correlation = lags[near], correlation[near]
    stride = 1 + lags.size // 500
    shapes = shape(lags[::stride] / trials[:, None])
    chi2 = (
        -((shapes @ correlation[::stride]) ** 2) / np.sum(shapes**2, axis=1).clip(1e-30) / noise**2
    )
    allowed = trials[chi2 <= chi2.min() + 1]
    return float(trials[chi2.argmin()]), float(np.log(allowed[-1] / allowed[0]) / 2)
