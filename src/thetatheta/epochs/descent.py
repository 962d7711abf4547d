"""Levenberg-Marquardt from many starts at once, which scipy would take one by one."""

from collections.abc import Callable

import numpy as np

from thetatheta.core.threads import map_blocks

# Takes parameters [start, trial, parameter] to pulls [start, trial, pull].
Pulls = Callable[[np.ndarray], np.ndarray]

_NUDGE = 1e-6
_DAMPINGS = np.array([0.02, 1, 50])
_LONGEST_STEP = 1.5
_CACHED_VALUES = 2**17


def linearised(pulls: Pulls, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the pulls [start, pull] and their slopes [start, parameter, pull]."""
    size = parameters.shape[-1]
    values = pulls(parameters[:, None] + _NUDGE * np.eye(size + 1, size, -1))
    return values[:, 0], (values[:, 1:] - values[:, :1]) / _NUDGE


def descend(pulls: Pulls, starts: np.ndarray, steps: int = 40) -> tuple[np.ndarray, np.ndarray]:
    """Return where each start ends, and its χ² there."""
    parameters, rows, identity = starts.copy(), np.arange(len(starts)), np.eye(starts.shape[1])
    damping, stalled = np.ones(len(starts)), 0
    for _ in range(steps):
        values, slopes = linearised(pulls, parameters)
        chi2, curvature = np.sum(values**2, axis=1), slopes @ slopes.swapaxes(1, 2)
        # Damping below this would be lost to rounding.
        damping = np.clip(damping, 1e-2 + 1e-11 * curvature.max(axis=(1, 2)), 1e30)
        tried = damping[:, None] * _DAMPINGS
        matrices = curvature[:, None] + tried[..., None, None] * identity
        moves = -np.linalg.solve(matrices, (slopes @ values[..., None])[:, None])[..., 0]
        moves /= np.maximum(np.abs(moves).max(axis=2, keepdims=True) / _LONGEST_STEP, 1)
        costs = np.sum(pulls(parameters[:, None] + moves) ** 2, axis=2)
        best = costs.argmin(axis=1)
        gain = np.maximum(chi2 - costs[rows, best], 0)
        parameters += moves[rows, best] * (gain > 0)[:, None]
        damping = np.where(gain > 0, tried[rows, best] / 3, damping * 1e3)
        chi2 -= gain
        stalled = stalled + 1 if gain.max() < 3e-3 else 0
        if stalled > 2:
            break
    return parameters, chi2


def descend_in_blocks(
    pulls_of: Callable[[slice], Pulls], starts: np.ndarray, steps: int, measurements: int
) -> tuple[np.ndarray, np.ndarray]:
    """Do what `descend` does, to blocks of starts that fit in the cache, and in threads.

    ``pulls_of`` takes a block's slice of the starts, each of which may have a problem of its own.
    """
    length = _CACHED_VALUES // max(measurements * starts.shape[1], 1)
    ends = map_blocks(
        lambda part: descend(pulls_of(part), starts[part], steps), len(starts), length
    )
    return np.concatenate([end[0] for end in ends]), np.concatenate([end[1] for end in ends])


def precision(pulls: Pulls, parameters: np.ndarray) -> np.ndarray:
    """Return the inverse covariances, in which nothing is freer than by about its own size."""
    slopes = linearised(pulls, parameters)[1]
    return slopes @ slopes.swapaxes(1, 2) + np.eye(parameters.shape[1]) / 2
