"""One damped step of Newton's method, for parameters that have limits.

The likelihood has long curved valleys, which a full step overshoots. Damping shortens a step most
along the valley, and still takes it to the floor. A step that is merely cut short does not get
there, and the zigzag that follows magnifies rounding errors until they decide where a fit ends.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg
from scipy.optimize import nnls

# Some weights can all but stand in for each other. A step takes no direction as flatter than this.
_FLATTEST = 1e-5
# The factors by which one step may lower the damping, and by which a failed one may shrink.
_FASTEST_RELEASE = 4.0
_FASTEST_SHRINKING = 30.0


@dataclass(frozen=True, eq=False)
class Paraboloid:
    """ln L around one point, to second order. A damping is a share of the ``fisher``'s diagonal."""

    gradient: np.ndarray
    fisher: np.ndarray

    def promise(self, move: np.ndarray) -> float:
        """Return the gain in ln L that a move should bring."""
        return float(self.gradient @ move - move @ self.fisher @ move / 2)

    def best_move(self, vector: np.ndarray, limits: np.ndarray, damping: float) -> np.ndarray:
        """Return the `newton_step` from a ``vector``, with this damping."""
        damped = self.fisher + damping * np.diag(np.diag(self.fisher))
        return newton_step(vector, limits, self.gradient, damped)

    def damping_after_success(self, move: np.ndarray, gain: float, damping: float) -> float:
        """Return the damping for the next step: that which would have foretold this ``gain``."""
        shortfall = self.promise(move) - gain
        return max(self._damping_worth(shortfall, move), damping / _FASTEST_RELEASE)

    def damping_after_failure(self, move: np.ndarray, gain: float, damping: float) -> float:
        """Return the damping with which to try a step again. It is at least doubled."""
        shortfall = self.promise(move) - gain
        stiffness = damping + self._damping_worth(move @ self.fisher @ move / 2, move)
        wanted = max(self._damping_worth(shortfall, move), 2 * damping)
        return min(wanted, _FASTEST_SHRINKING * stiffness)

    def _damping_worth(self, loss: float, move: np.ndarray) -> float:
        """Return the damping that takes a ``loss`` off the promise of a move."""
        return float(2 * loss / (move**2 @ np.diag(self.fisher) + 1e-30))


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
