"""The slope of the stripes in an image, from the direction in which its FFT is brightest."""

from dataclasses import dataclass

import numpy as np
import scipy.fft
from scipy.ndimage import gaussian_filter, gaussian_filter1d, map_coordinates

from thetatheta.core.threads import available_threads
from thetatheta.spectra.missing import MAD_TO_SIGMA
from thetatheta.spectra.secondary import taper_at

# The image is padded by this factor, so that its FFT can be interpolated along rays.
_PADDING = 3
# The slowest modes hold the image's outline, and are passed over.
_FIRST_MODE = 2
# Each ray is summed in this many stretches, whose scatter gives the error.
_GROUPS = 12
# A region counts as lit once its mean level, in decades above the threshold, passes this.
_LIT = 0.2
# A mode's surroundings: in radians, and as a share of the largest radius.
_BACKGROUND_ANGLE = 0.25
_BACKGROUND_RADIUS = 0.05
_BACKGROUND_RAYS = 720


@dataclass(frozen=True, eq=False)
class StripeSearch:
    """How strongly an image has stripes of each of some ``slopes``.

    ``moduli[x, y ≥ 0]`` is the FFT, with x = 0 in the middle, and ``scores`` its line sums.

    ``share`` is how far towards the Nyquist frequency the sums reach.
    """

    moduli: np.ndarray
    slopes: np.ndarray
    scores: np.ndarray
    share: float
    # The scores of separate stretches of each line, as [stretch, slope]; their mean is ``scores``.
    parts: np.ndarray


def fine_detail(level: np.ndarray, weight: np.ndarray, width: float) -> np.ndarray:
    """Return a logarithmic image less its envelope, faded out where nothing is lit.

    The outline of a lumpy screen has directions of its own, far brighter than those of its stripes.
    ``level`` is 0 where dismissed, and ``width`` the smoothing in pixels that leaves the envelope.
    """
    envelope = gaussian_filter(level * weight, width) / gaussian_filter(weight, width).clip(1e-6)
    return (level - envelope) * weight * -np.expm1(-envelope / _LIT)


def search_stripes(image: np.ndarray, slopes: np.ndarray, share: float | None) -> StripeSearch:
    """Average |FFT|² along the ray that stripes y = slope × x + c would light, in pixels.

    Each mode counts relative to its surroundings, because speckle is brighter in some directions.
    """
    taper = np.outer(*(taper_at("tukey", (np.arange(n) + 0.5) / n - 0.5) for n in image.shape))
    shape = [2 * scipy.fft.next_fast_len(_PADDING * size // 2) for size in image.shape]
    # Padded one axis at a time, so that no row of zeros is transformed.
    workers = available_threads()
    transform = scipy.fft.rfft((image * taper).astype(np.float32), shape[1], workers=workers)
    transform = scipy.fft.fft(transform, shape[0], axis=0, workers=workers)
    moduli = scipy.fft.fftshift(np.abs(transform), 0)

    # Radii in cycles per pixel, one for each independent mode.
    radii = np.arange(_FIRST_MODE, max(image.shape) // 2) / max(image.shape)

    def along(angles: np.ndarray) -> np.ndarray:
        """Return |FFT|² as [radius, ray] on the rays that stripes at these angles would light."""
        x, y = -np.outer(radii, np.sin(angles)), np.outer(radii, np.cos(angles))
        places = [(x + 0.5) * shape[0], y * shape[1]]
        return map_coordinates(moduli, places, order=1, mode="nearest").astype(float) ** 2

    around = np.linspace(-np.pi / 2, np.pi / 2, _BACKGROUND_RAYS)
    widths = _BACKGROUND_RADIUS * radii.size, _BACKGROUND_ANGLE / (around[1] - around[0])
    background = gaussian_filter(along(around), widths, mode=("nearest", "wrap")) + 1e-30
    angles = np.arctan(slopes)
    samples = along(angles) / np.array([np.interp(angles, around, row) for row in background])
    if share is None:
        share = _lit_share(samples, radii)
    samples = samples[: max(_GROUPS, np.searchsorted(radii, share / 2))]
    groups = np.array_split(samples, min(_GROUPS, len(samples)))
    parts = np.array([group.mean(axis=0) for group in groups])
    return StripeSearch(moduli, slopes, parts.mean(axis=0), share, parts)


def _lit_share(samples: np.ndarray, radii: np.ndarray) -> float:
    """Return the reach at which the best ray stands out most against the noise of its sum."""
    best = np.cumsum(samples - 1, axis=0).max(axis=1) / np.sqrt(np.arange(len(radii)) + 10)
    return float(2 * radii[best.argmax()])


@dataclass(frozen=True)
class StripePeak:
    """A parabola through the highest score. ``error`` and ``half_width`` are in the axis's unit."""

    place: float
    error: float
    half_width: float
    parabola: np.polynomial.Polynomial
    # The scores as the parabola was fitted to them.
    smoothed: np.ndarray
    significance: float


def fit_peak(axis: np.ndarray, search: StripeSearch) -> StripePeak | None:
    """Fit the top of the peak over an even ``axis``. None if there is no peak within it."""
    excess = search.scores - np.median(search.scores)
    scatter = MAD_TO_SIGMA * np.median(np.abs(excess))
    significance = excess.max() / scatter if scatter > 0 else 0.0
    # Speckle splits a broad peak, so smooth it by a share of the width at which it stands out most.
    widths = np.geomspace(0.5, axis.size / 20, 16)
    width = max(widths, key=lambda width: gaussian_filter1d(excess, width).max() * width**0.25)
    excess = gaussian_filter1d(excess, width)
    best = int(excess.argmax())
    low = np.flatnonzero(excess < 0.5 * excess[best])
    if not (low < best).any() or not (low > best).any():
        return None
    reach = max(2, min(best - low[low < best].max(), low[low > best].min() - best))
    top = slice(max(0, best - reach), best + reach + 1)
    offsets = axis[top] - axis[best]
    constant, linear, quadratic = np.polynomial.polynomial.polyfit(
        offsets, gaussian_filter1d(search.parts, width)[:, top].T, 2
    )
    if not abs(linear.mean()) < -2 * quadratic.mean() * offsets[-1]:
        return None
    shift = -linear.mean() / (2 * quadratic.mean())
    pulls = linear + 2 * quadratic * shift
    error = pulls.std(ddof=1) / np.sqrt(pulls.size) / (-2 * quadratic.mean())
    parabola = np.polynomial.Polynomial([constant.mean(), linear.mean(), quadratic.mean()])
    return StripePeak(
        float(axis[best] + shift),
        float(error),
        float(reach * (axis[1] - axis[0])),
        parabola(np.polynomial.Polynomial([-axis[best], 1])),
        gaussian_filter1d(search.scores, width),
        float(significance),
    )
