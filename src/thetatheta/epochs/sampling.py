"""Sample a posterior with several peaks, or with a curved ridge, by sequential Monte Carlo.

A population starts in wide clouds about the minima that were found, and is led to the posterior in
steps of reweighting and differential evolution (ter Braak 2006). So each peak gets its true share.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import logsumexp

_POPULATION = 2000
# The clouds are Student's distributions.
_FREEDOM = 6
# A step keeps this share of the population effective.
_KEPT = 0.6
_MOVES_PER_STEP = 8
_MAX_STEPS = 40


def sample(
    log_density: Callable[[np.ndarray], np.ndarray],
    centres: np.ndarray,
    precisions: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Draw from a density, given each of its peaks' place and inverse covariance.

    The result is [sample, parameter].
    """
    roots, size = np.linalg.cholesky(precisions), centres.shape[1]
    heights = np.log(np.einsum("kii->ki", roots)).sum(axis=1)[:, None]

    def densities(points: np.ndarray) -> np.ndarray:
        squares = np.sum(((points - centres[:, None]) @ roots) ** 2, axis=2)
        clouds = heights - (_FREEDOM + size) / 2 * np.log1p(squares / _FREEDOM)
        return np.array([logsumexp(clouds, axis=0), log_density(points)])

    cloud = np.arange(_POPULATION) * len(centres) // _POPULATION
    draws = rng.standard_normal((_POPULATION, 1, size))
    draws /= np.sqrt(rng.chisquare(_FREEDOM, (_POPULATION, 1, 1)) / _FREEDOM)
    points = centres[cloud] + (draws @ np.linalg.inv(roots)[cloud])[:, 0]
    known, share = densities(points), 0.0
    for count in range(_MAX_STEPS):
        step, weights = _longest_step(known[1] - known[0], 1 - share, count == _MAX_STEPS - 1)
        # Systematic resampling keeps the order, so neighbours mostly share a peak.
        marks = (np.arange(_POPULATION) + rng.random()) / _POPULATION
        chosen = np.searchsorted(np.cumsum(weights), marks * weights.sum() * (1 - 1e-12))
        points, known, is_last = points[chosen], known[:, chosen], step == 1 - share
        share += step
        for _ in range(_MOVES_PER_STEP):
            trial = points + _leaps(points, rng)
            there = densities(trial)
            gain = (1 - share) * (there[0] - known[0]) + share * (there[1] - known[1])
            taken = gain > -rng.exponential(size=_POPULATION)
            points[taken], known[:, taken] = trial[taken], there[:, taken]
        if is_last:
            break
    return points


def _longest_step(log_ratio: np.ndarray, step: float, forced: bool) -> tuple[float, np.ndarray]:
    """Shorten a step towards the posterior until enough points keep weight, and return both."""
    log_ratio, alive = log_ratio - log_ratio.max(), np.isfinite(log_ratio).sum()
    while True:
        weights = np.exp(step * log_ratio)
        if forced or weights.sum() ** 2 >= _KEPT * alive * (weights @ weights):
            return step, weights
        step *= 0.8


def _leaps(points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Propose a move for each point: a multiple of the difference between two others."""
    count, size = points.shape
    reach = count // 2 ** rng.integers(1, 6, count)
    one, other = (np.arange(count) + rng.integers(-reach, reach + 1, (2, count))) % count
    lengths = 2 / np.sqrt(2 * size) * 10 ** rng.uniform(-1, 0.2, (count, 1))
    return lengths * (points[one] - points[other])
