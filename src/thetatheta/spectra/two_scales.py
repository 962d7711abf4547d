"""Find two scales of scintles in frequency, as light that has passed two screens can show.

Each screen adds a Lorentzian to the autocorrelation. A single screen's peak has wings, which a
second Lorentzian can fit too. But two screens' patterns multiply, and so the narrow peak is the
higher, whereas wings are most of theirs. Lags and widths are in channels.
"""

from dataclasses import dataclass

import numpy as np

# The wide scale must be this many times the narrow one.
_LEAST_RATIO = 6.0
# Two strong screens put two thirds of the peak into the narrow scale, less what chance takes away.
_LEAST_NARROW_SHARE = 0.45
# Any scale must hold this share of the peak.
_LEAST_SHARE = 0.1
# In σ, for the height of each.
_SIGNIFICANT = 5.0
# The widest scale that can be measured, as a share of the band.
_WIDEST = 0.15
# A wider one is a burst's own spectrum, if it is at least so many times the narrow one.
_LEAST_RATIO_OF_ENVELOPE = 20.0
# Lags are averaged in bins that grow by this factor, so that each octave counts the same.
_BIN_GROWTH = 1.25
_FEWEST_BINS = 12
_TRIAL_GROWTH = 1.05


@dataclass(frozen=True)
class TwoScales:
    """The half-``widths`` of the narrow and of the wide scintles, and their relative ``errors``.

    The second width is NaN if it is too wide to measure.
    """

    widths: np.ndarray
    errors: np.ndarray


def two_scales(
    products: np.ndarray, pairs: np.ndarray, span: int, spectra: float
) -> TwoScales | None:
    """Return the two scales in an autocorrelation, or None if it shows only one.

    ``products`` and ``pairs`` are the weighted sums at each lag from 0. They stem from so many
    independent ``spectra``, of ``span`` channels.
    """
    lags, values = _binned(products, pairs)
    if lags.size < _FEWEST_BINS:
        return None
    widths, heights = _two_peaks(lags, values, span)
    is_measured = widths[1] < _WIDEST * span
    least_ratio = _LEAST_RATIO if is_measured else _LEAST_RATIO_OF_ENVELOPE
    if not (heights.min() > 0 and 1 < widths[0] < widths[1] / least_ratio):
        return None
    least_share = _LEAST_NARROW_SHARE if is_measured else _LEAST_SHARE
    if not least_share < heights[0] / heights.sum() < 1 - _LEAST_SHARE:
        return None
    # What is finer than a scale is noise to it, once averaged over one of its scintles.
    noise = max(products[0] / pairs[0] - heights.sum(), 0) / np.pi
    finer = np.array([noise, noise + heights[0] * widths[0]]) / widths
    chance = np.sqrt(2 * np.pi * widths / (span * spectra))
    if np.any(heights < _SIGNIFICANT * finer * chance):
        return None
    # The narrow scintles count most where the wide ones are bright, and so as fewer.
    errors = np.hypot(chance * (1 + finer / heights), is_measured * chance[1] / 2)
    return TwoScales(np.where([True, is_measured], widths, np.nan), errors)


def _binned(products: np.ndarray, pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the lags and the autocorrelation in growing bins, without the noise at lag 0."""
    count = int(np.log(products.size) / np.log(_BIN_GROWTH))
    starts = np.unique((_BIN_GROWTH ** np.arange(count)).astype(int))
    sums, weights, moments = (
        np.add.reduceat(each, starts) for each in (products, pairs, pairs * np.arange(pairs.size))
    )
    is_known = weights > 0.5
    return moments[is_known] / weights[is_known], sums[is_known] / weights[is_known]


def _two_peaks(lags: np.ndarray, values: np.ndarray, span: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the widths and the heights of the best two Lorentzians.

    A constant is fitted too, since the mean flux is not known.
    """
    trials = 0.5 * _TRIAL_GROWTH ** np.arange(np.log(span) / np.log(_TRIAL_GROWTH))
    shapes = 1 / (1 + (lags / trials[:, None]) ** 2)
    shapes, values = shapes - shapes.mean(axis=1, keepdims=True), values - values.mean()
    both = np.column_stack(np.triu_indices(trials.size, 1))
    overlaps = (shapes @ shapes.T)[both[:, :, None], both[:, None]]
    matches = (shapes @ values)[both]
    heights = np.linalg.solve(overlaps + 1e-12 * np.eye(2), matches[..., None])[..., 0]
    best = np.argmax(np.sum(heights * matches, axis=1) * (heights > 0).all(axis=1))
    return trials[both[best]], heights[best]
