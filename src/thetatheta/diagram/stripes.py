"""The slope of the stripes in an image, from the direction in which its FFT is brightest."""

from dataclasses import dataclass

import numpy as np
import scipy.fft
from scipy.ndimage import map_coordinates, uniform_filter1d

from thetatheta.spectra.missing import MAD_TO_SIGMA
from thetatheta.spectra.secondary import taper_at

_PADDING = 3
_FIRST_MODE = 2
_GROUPS = 12


@dataclass(frozen=True, eq=False)
class StripeSearch:
    """``moduli[x, y ≥ 0]`` is the FFT, with x = 0 in the middle, and ``scores`` its line sums.

    ``share`` is how far towards the Nyquist frequency the sums reach.
    """

    moduli: np.ndarray
    slopes: np.ndarray
    scores: np.ndarray
    share: float
    # The scores of separate stretches of each line, as [stretch, slope]; their mean is ``scores``.
    parts: np.ndarray


def search_stripes(image: np.ndarray, slopes: np.ndarray, share: float | None) -> StripeSearch:
    """Average log₁₀|FFT| along the line that stripes y = slope × x + c would light, in pixels."""
    taper = np.outer(
        *(taper_at("hann", (np.arange(n) + 0.5) / n - 0.5) ** 0.5 for n in image.shape)
    )
    tapered = (image - np.average(image, weights=taper)) * taper
    shape = [2 * scipy.fft.next_fast_len(_PADDING * size // 2) for size in image.shape]
    moduli = np.abs(scipy.fft.fftshift(scipy.fft.rfft2(tapered.astype(np.float32), shape), 0))
    logarithm = np.log10(moduli + 1e-30)

    # Radii in cycles per pixel, one for each independent mode.
    radii = np.arange(_FIRST_MODE, max(image.shape) // 2) / max(image.shape)
    angles = np.arctan(slopes)
    x, y = -np.outer(radii, np.sin(angles)), np.outer(radii, np.cos(angles))
    samples = map_coordinates(
        logarithm, [(x + 0.5) * shape[0], y * shape[1]], order=1, mode="nearest"
    )
    if share is None:
        share = _lit_share(samples, radii)
    samples = samples[: max(_GROUPS, np.searchsorted(radii, share / 2))]
    groups = np.array_split(samples, min(_GROUPS, len(samples)))
    parts = np.array([group.mean(axis=0) for group in groups])
    return StripeSearch(moduli, slopes, parts.mean(axis=0), share, parts)


def _lit_share(samples: np.ndarray, radii: np.ndarray) -> float:
    """Return the reach at which the best line stands out most against the noise of its sum."""
    smooth = uniform_filter1d(samples, max(3, samples.shape[1] // 8), axis=1)
    best = np.cumsum(samples - smooth, axis=0).max(axis=1) / np.sqrt(np.arange(len(radii)) + 10)
    return float(2 * radii[best.argmax()])


@dataclass(frozen=True)
class Peak:
    """A parabola through the highest score. ``error`` and ``half_width`` are in the axis's unit."""

    place: float
    error: float
    half_width: float
    parabola: np.polynomial.Polynomial
    significance: float


def fit_peak(axis: np.ndarray, search: StripeSearch) -> Peak | None:
    """Fit the top of the peak over an even ``axis``. None if there is no peak within it."""
    baseline = uniform_filter1d(search.scores, max(3, axis.size // 3), mode="nearest")
    excess = search.scores - baseline
    best = int(excess.argmax())
    low = np.flatnonzero(excess < 0.5 * excess[best])
    if not (low < best).any() or not (low > best).any():
        return None
    reach = max(2, min(best - low[low < best].max(), low[low > best].min() - best))
    top = slice(max(0, best - reach), best + reach + 1)
    offsets = axis[top] - axis[best]
    constant, linear, quadratic = np.polynomial.polynomial.polyfit(
        offsets, search.parts[:, top].T, 2
    )
    if not abs(linear.mean()) < -2 * quadratic.mean() * offsets[-1]:
        return None
    shift = -linear.mean() / (2 * quadratic.mean())
    pulls = linear + 2 * quadratic * shift
    error = pulls.std(ddof=1) / np.sqrt(pulls.size) / (-2 * quadratic.mean())
    parabola = np.polynomial.Polynomial([constant.mean(), linear.mean(), quadratic.mean()])
    scatter = MAD_TO_SIGMA * np.median(np.abs(excess - np.median(excess)))
    return Peak(
        float(axis[best] + shift),
        float(error),
        float(reach * (axis[1] - axis[0])),
        parabola(np.polynomial.Polynomial([-axis[best], 1])),
        float(excess[best] / scatter),
    )
