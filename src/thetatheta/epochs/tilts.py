"""How well a screen's axis and velocity explain the tilts that the epochs measured.

An epoch gives either a tilt with its error, or only limits on it, or nothing.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from thetatheta.core.campaign import Measurements

# A real image is no exact ellipse, so the misses have the heavy tails of Student's distribution.
_FREEDOM = 6
# Between 2σ limits the likelihood is flat. It falls off beside each, with this share of their
# distance as its σ.
_WALL_WIDTH = 0.2
# A tilt that misses by more σ than this says no more about the velocity's error.
_FURTHEST_CORRELATED = 3.0
_STRONGEST_CORRELATION = 0.9
# The same screen's axial ratio differs by about this share from one fit to the next.
_RATIO_SCATTER = 0.1


@dataclass(frozen=True, eq=False)
class Tilts:
    """The tilts of some ``data``, in degrees. Predictions are arrays [..., measurement]."""

    data: Measurements

    @cached_property
    def is_measured(self) -> np.ndarray:
        return np.isfinite(self.data.shapes.tilt + self.data.shapes.tilt_err)

    @cached_property
    def correlation(self) -> np.ndarray:
        known = np.nan_to_num(self.data.shapes.correlation) * self.is_measured
        return known.clip(-_STRONGEST_CORRELATION, _STRONGEST_CORRELATION)

    def misses(self, predicted: np.ndarray) -> np.ndarray:
        """Return how far each epoch's tilt lies above the ``predicted`` one, in σ."""
        low, high, sigma = self._flat_range
        return (np.clip(predicted, low, high) - predicted) / sigma

    def velocity_shift(self, predicted: np.ndarray) -> np.ndarray:
        """Return the error that each velocity is expected to have, given that of its tilt."""
        bounded = _FURTHEST_CORRELATED * np.tanh(self.misses(predicted) / _FURTHEST_CORRELATED)
        return self.correlation * self.data.error * bounded

    def pulls(self, predicted: np.ndarray, weight: np.ndarray | float) -> np.ndarray:
        """Return numbers whose squares are −2 ln L, if the errors are divided by ``weight``."""
        return heavy_tailed(self.misses(predicted) * weight)

    def log_odds(self, predicted: np.ndarray, weight: np.ndarray | float) -> np.ndarray:
        """Return ln L of the ``predicted`` tilts, less that of a tilt drawn at random."""
        low, high, sigma = self._flat_range
        # The area under the likelihood, as far as it lies between 0 and 90°.
        tail = 1.3 * sigma / np.maximum(weight, 1e-9)
        area = np.minimum(high + tail, 90) - np.maximum(low - tail, 0)
        return np.log(90 / area) - self.pulls(predicted, weight) ** 2 / 2

    def ratio_pulls(self, roundness: np.ndarray, weight: np.ndarray | float) -> np.ndarray:
        """Return the pulls of the measured axial ratios, against a predicted inverse ratio."""
        ratio, error = self.data.shapes.axial_ratio, self.data.shapes.axial_ratio_err
        known = ratio > error
        ratio, error = np.where(known, ratio, 1), np.where(known, error, 0)
        sigma = np.hypot(1 / (ratio - error) - 1 / ratio, _RATIO_SCATTER / ratio)
        return heavy_tailed((1 / ratio - roundness) / sigma * known * weight)

    @cached_property
    def _flat_range(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The tilts between which the likelihood is flat, and the σ with which it falls outside."""
        shapes = self.data.shapes
        least, most = np.nan_to_num(shapes.tilt_min), np.nan_to_num(shapes.tilt_max, nan=90)
        wall = _WALL_WIDTH * np.maximum(most - least, 1)
        low = np.where(least > 0, least + 2 * wall, 0)
        high = np.where(most < 90, most - 2 * wall, 90)
        return (
            np.where(self.is_measured, shapes.tilt, low),
            np.where(self.is_measured, shapes.tilt, high),
            np.where(self.is_measured, shapes.tilt_err, wall),
        )


def heavy_tailed(misses: np.ndarray) -> np.ndarray:
    """Return the pulls of misses in σ that follow Student's distribution."""
    return np.copysign(np.sqrt((_FREEDOM + 1) * np.log1p(misses**2 / _FREEDOM)), misses)
