"""One step of Newton's method, for parameters that have limits."""

import numpy as np
import scipy.linalg
from scipy.optimize import nnls

# Some weights can all but stand in for each other. A step takes no direction as flatter than this.
_FLATTEST = 1e-5


def newton_step(
    vector: np.ndarray, limits: np.ndarray, gradient: np.ndarray, fisher: np.ndarray
) -> np.ndarray:
    """Return the move of a ``vector`` that maximises a quadratic model of ln L within its limits.

    ``limits`` is [(low, high, largest step), parameter].
    """
    low, high, largest = limits
    # Where the data say little, this keeps a step to about the largest that is allowed.
    matrix = fisher + np.diag(largest**-2.0)
    scale = np.sqrt(np.diag(matrix))
    matrix = matrix / np.outer(scale, scale) + _FLATTEST * np.eye(scale.size)
    least = np.maximum(low - vector, -largest) * scale
    most = np.minimum(high - vector, largest) * scale
    move, is_free = np.zeros(scale.size), low < high
    # `nnls` knows only lower limits. So what overshoots an upper one is held there, one at a time.
    while True:
        pull = gradient / scale - matrix[:, ~is_free] @ move[~is_free]
        root = scipy.linalg.cholesky(matrix[is_free][:, is_free], check_finite=False)
        target = scipy.linalg.solve_triangular(root, pull[is_free], trans="T", check_finite=False)
        beyond_least = nnls(root, target - root @ least[is_free], maxiter=30 * len(root))[0]
        move[is_free] = least[is_free] + beyond_least
        overshoot = np.where(move > most, move / most.clip(1e-30), 0)
        if not overshoot.any():
            # Rounding must not leave a parameter just off its limit.
            is_lowest = (move == least) & (low - vector >= -largest)
            return np.where(is_lowest, low - vector, move / scale)
        worst = overshoot.argmax()
        move[worst], is_free[worst] = most[worst], False
