"""Search the secondary spectrum for ridges along |f_D| = c τ^exponent, in pixel units.

A ridge is brighter than the strips on both sides of it. That sets an arc apart from the central
blob of arcless scintillation, which only ever fades away from f_D = 0.
"""

from dataclasses import dataclass

import numpy as np

from thetatheta.core.compiled import kernel
from thetatheta.curvature.crest.plane import LEVEL_STEP, speckle_variances
from thetatheta.curvature.parabolas import THINNEST, Plane

_WIDTH_FACTOR = 1.6
# Over a shorter range of delay, a parabola cannot be told from any other streak.
_MIN_BANDS = 3


@dataclass(frozen=True, eq=False)
class Ridges:
    """For one half-width, each trial c's significance and the row where its ridge starts."""

    half_width: float
    coefficient: np.ndarray
    significance: np.ndarray
    first_row: np.ndarray
    # What is left of the significance without the one stretch that adds most.
    support: np.ndarray
    # The row after the ridge's last.
    end_row: np.ndarray
    # How many times the variance of independent pixels the contrasts have.
    correlation: float


def search_ridges(plane: Plane, exponent: float) -> list[Ridges]:
    """Try every curve that the plane can show, at every width."""
    found, half_width = [], THINNEST
    while can_show_ridges(plane, half_width):
        found.append(search_width(plane, exponent, half_width))
        half_width *= _WIDTH_FACTOR
    return found


def can_show_ridges(plane: Plane, half_width: float) -> bool:
    """Return whether the plane is large enough for a ridge of this width."""
    return plane.band_starts.size >= _MIN_BANDS and 5 * half_width < plane.last_column


def search_width(plane: Plane, exponent: float, half_width: float, apex: float = 0.0) -> Ridges:
    """Try every curve at one width. A parabola through the origin may have its apex off it."""
    band_starts = plane.band_starts
    lowest = 2 * half_width / plane.delay[-1] ** exponent
    highest = plane.last_column / plane.delay[band_starts[_MIN_BANDS - 1]] ** exponent
    step = np.clip(0.7 * half_width / plane.last_column, 0.003, 0.03)
    coefficient = np.exp(np.arange(np.log(lowest), np.log(highest) + step, step))
    # Each has the shape [side, arm, band, trial].
    contrast, variance = plane.contrasts_along(
        coefficient, apex, exponent, half_width, speckle_variances(), LEVEL_STEP
    )
    correlation = _correlation_factor(contrast, variance)
    variance *= correlation

    significance, (first, end) = np.zeros(coefficient.size), np.zeros((2, coefficient.size), int)
    _best_ranges(contrast.sum(axis=1), variance.sum(axis=1), significance, first, end)

    bands = np.arange(band_starts.size)[:, None]
    used = (bands >= first) & (bands < end)
    contrast, variance = contrast * used, variance * used
    without_each = _weaker_side(
        contrast.sum(axis=(1, 2), keepdims=True) - contrast,
        variance.sum(axis=(1, 2), keepdims=True) - variance,
    )
    return Ridges(
        half_width=half_width,
        coefficient=coefficient,
        significance=significance,
        first_row=band_starts[first],
        support=without_each.min(axis=(0, 1)),
        end_row=np.append(band_starts, plane.delay.size)[end],
        correlation=correlation,
    )


@kernel()
def _best_ranges(
    contrast: np.ndarray, variance: np.ndarray, best: np.ndarray, start: np.ndarray, end: np.ndarray
) -> None:
    """Write each trial's highest score over runs of bands, as arcs fade, and the run's limits.

    The three outputs come in as zeros: making them here would take long to compile.
    """
    _, bands, trials = contrast.shape
    for trial, first in np.ndindex(trials, bands):
        inner = outer = inner_variance = outer_variance = 0.0
        for band in range(first, bands):
            if variance[0, band, trial] == 0:
                break
            inner += contrast[0, band, trial]
            outer += contrast[1, band, trial]
            inner_variance += variance[0, band, trial]
            outer_variance += variance[1, band, trial]
            score = min(inner / np.sqrt(inner_variance), outer / np.sqrt(outer_variance))
            if band - first + 1 >= _MIN_BANDS and score > best[trial]:
                best[trial], start[trial], end[trial] = score, first, band + 1


def _weaker_side(contrast: np.ndarray, variance: np.ndarray) -> np.ndarray:
    return (contrast / np.sqrt(np.maximum(variance, 1e-9))).min(axis=0)


def _correlation_factor(contrast: np.ndarray, variance: np.ndarray) -> float:
    """Return by how much the variance is too low, because tapers and gaps correlate pixels."""
    usable = variance[0] > 0
    if not usable.any():
        return 1.0
    # The sum of the two sides does not feel a smooth slope, and has three times the variance.
    scores = contrast.sum(axis=0)[usable] / np.sqrt(1.5 * variance.sum(axis=0)[usable])
    return max(1.0, float(np.median(scores**2)) / 0.455)
