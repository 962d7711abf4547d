"""Fit the peak of a dynamic spectrum's 2-D autocorrelation. Lags and widths are in samples."""

from dataclasses import dataclass

import numpy as np
import scipy.fft
from scipy.optimize import least_squares

# Lags are fitted out to this many widths. Further out are mostly chance alignments of scintles.
_REACH = 1.6
# The priors on α, β and γ span Kolmogorov's and Gaussian images, round and thin.
_EXPONENTS = np.array([1.8, 1.6, 0.75])
_EXPONENT_SPREAD = np.array([0.2, 0.4, 0.2])
# An observation resolves only about T/τ + B/ν_d rays of an elongated image, whose brightnesses are
# random. These are the errors that one would leave, from benchmarks/scintles.py.
_CHANCE = np.array([1.3, 2.0, 2.0])


@dataclass(frozen=True)
class AutocorrelationPeak:
    """The fitted peak of an autocorrelation.

    ``values`` and ``errors`` hold its 1/e width in time, its half-width in frequency, and its tilt
    in time per frequency.
    """

    height: float
    values: np.ndarray
    errors: np.ndarray


def shape(parameters: np.ndarray, t: np.ndarray, nu: np.ndarray) -> np.ndarray:
    """Return A s^−γ exp −|(t − kν) / (τ √s)|^α with s = 1 + (ν/w)^β, for ν ≥ 0.

    With α = β = 2 that is exact for a Gaussian image: a round one has γ = 1, and a thin one ½.
    The parameters are A, ln τ, ln w, kw/τ, α, β and γ.
    """
    height, log_time, log_band, lean, alpha, beta, gamma = parameters
    x = nu / np.exp(log_band)
    spread = 1 + x**beta
    moved = np.abs(t / np.exp(log_time) - lean * x) / np.sqrt(spread)
    return height * spread**-gamma * np.exp(-(moved**alpha))


def unit_variance(flux: np.ndarray, weights: np.ndarray) -> float:
    """Return the variance of a sample of weight 1, in a ``flux`` that has no mean."""
    return float(np.sum(weights * flux**2, dtype=float) / np.count_nonzero(weights))


def lag_sums(
    flux: np.ndarray, weights: np.ndarray, t: np.ndarray, nu: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the weighted sum of the flux's products at each lag (t, ν), and that of the weights.

    Their ratio is the autocorrelation.
    """
    # Padding by the largest lag keeps the transform from wrapping one edge round to the other.
    size = [
        scipy.fft.next_fast_len(int(length + np.abs(lags).max()), real=True)
        for length, lags in zip(flux.shape, (t, nu), strict=True)
    ]
    products, pairs = (
        scipy.fft.irfft2(np.abs(scipy.fft.rfft2(each, size)) ** 2, size)[t, nu]
        for each in (flux * weights, weights)
    )
    return products, pairs


def fit_peak(
    flux: np.ndarray, weights: np.ndarray, time: float, bandwidth: float
) -> AutocorrelationPeak:
    """Fit ``flux``, which has no mean, from first guesses at the widths.

    ``weights`` are in proportion to the samples' inverse variances, and 0 where one is missing.
    """
    reach = np.minimum(np.ceil(_REACH * np.array([time, bandwidth])) + 1, np.array(flux.shape) // 2)
    t, nu = np.mgrid[-int(reach[0]) : int(reach[0]) + 1, : int(reach[1]) + 1]
    products, pairs = lag_sums(flux, weights, t, nu)
    # Lag 0 holds the noise, and the negative times at ν = 0 repeat the positive ones.
    fitted = (pairs > 0.5) & ((nu > 0) | (t > 0))
    t, nu, pairs = t[fitted], nu[fitted], pairs[fitted]
    measured = products[fitted] / pairs
    unit, variance = np.abs(measured).max(), unit_variance(flux, weights)
    # Noise and the finite number of scintles, in each lag.
    sigma = np.sqrt(((variance / unit) ** 2 + 0.02**2 * pairs.max()) / pairs)

    def misses(parameters: np.ndarray) -> np.ndarray:
        """Return each lag's miss in σ, and then those of the exponents from their priors."""
        # Taking the mean away takes the peak's own share of the plane with it.
        lost = 4 * parameters[0] * np.exp(parameters[1] + parameters[2]) / flux.size
        found = (shape(parameters, t, nu) - lost - measured / unit) / sigma
        return np.append(found, (parameters[4:] - _EXPONENTS) / _EXPONENT_SPREAD)

    start = np.array([1, np.log(time), np.log(bandwidth), 0, *_EXPONENTS])
    room = np.array([1, 2, 2, 3, 0.7, 0.9, 0.5])
    fit = least_squares(misses, start, bounds=(start - room, start + room * [9, 1, 1, 1, 1, 1, 2]))
    nudged = np.array([_widths(fit.x + step) for step in 1e-6 * np.eye(8, 7, -1)])
    # How far each lag's product moves each result.
    influence = (nudged[1:] - nudged[0]).T / 1e-6 @ np.linalg.pinv(fit.jac)[:, : t.size]
    height, (time, bandwidth, _) = fit.x[0] * unit, nudged[0]
    noise = max(variance - height, 0) / (unit * sigma * np.sqrt(pairs))
    chance = (
        _CHANCE * [time, bandwidth, time / bandwidth] / np.sqrt(np.sum(flux.shape / nudged[0, :2]))
    )
    return AutocorrelationPeak(
        float(height), nudged[0], np.hypot(np.linalg.norm(influence * noise, axis=1), chance)
    )


def _widths(parameters: np.ndarray) -> np.ndarray:
    """Return the timescale, bandwidth and tilt that the parameters of `shape` stand for."""
    time, scale = np.exp(parameters[1:3])
    lags = scale * np.geomspace(0.01, 100, 2000)
    fall = 1 - shape(parameters, np.zeros(1), lags) / parameters[0]
    return np.array([time, np.interp(0.5, fall, lags), parameters[3] * time / scale])
