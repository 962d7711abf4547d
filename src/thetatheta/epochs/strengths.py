"""The strength of the scattering, which can differ from one visit to the next.

A timescale is the size of a scintle over the velocity. Without a bandwidth, that size is unknown,
and where it changes, all the velocities of one visit are off by a common factor. The logarithms of
those factors are taken to be normal, and are solved for exactly wherever a model is evaluated.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

# In days. Epochs that are closer than this see the same patch of a screen, and err alike.
ONE_VISIT = 0.25
# The limit of the factors' rms, in the logarithm.
_MOST_SCATTER = 2.0


@dataclass(frozen=True, eq=False)
class Visits:
    """Each measurement's ``visit``, and its ``lever``: how it moves with the factor's logarithm."""

    visit: np.ndarray
    lever: np.ndarray

    @classmethod
    def of(cls, mjd: np.ndarray, lever: np.ndarray) -> "Visits":
        ordered = np.sort(mjd)
        starts = ordered[1:][np.diff(ordered) > ONE_VISIT]
        return cls(np.searchsorted(starts, mjd, side="right"), lever)

    def split(
        self, misses: np.ndarray, sigma: np.ndarray, scatter: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return what the likeliest factors leave of ``misses[..., measurement]``, and their pulls.

        ``scatter`` is the factors' rms, and ``sigma`` each measurement's own error.
        """
        precision = self._precision(sigma) + scatter**-2
        factors = self._sums(misses * (self.lever / sigma**2)) / precision
        return misses - factors[..., self.visit] * self.lever, factors / scatter

    def price(self, misses: np.ndarray, sigma: np.ndarray, scatter: float) -> float:
        """Return what the factors add to −2 ln L, beside the χ² of what they leave."""
        pulls = self.split(misses, sigma, scatter)[1]
        return float(pulls @ pulls + np.log1p(scatter**2 * self._precision(sigma)).sum())

    def fitted(self, sigma: np.ndarray, scatter: float) -> float:
        """Return as how many free parameters the factors count."""
        measured = scatter**2 * self._precision(sigma)
        return float(np.sum(measured / (1 + measured)))

    def likeliest_scatter(self, misses: np.ndarray, errors: np.ndarray) -> tuple[float, float]:
        """Return the factors' rms, and by how much it lowers −2 ln L from that of a steady fit.

        Either way the measurements may also scatter by more than their ``errors``, one by one.
        """

        def deviance(scatter: float) -> float:
            def with_excess(excess: float) -> float:
                sigma = np.hypot(errors, excess)
                left = self.split(misses, sigma, scatter)[0]
                own = np.sum((left / sigma) ** 2 + 2 * np.log(sigma))
                return own + self.price(misses, sigma, scatter)

            return minimize_scalar(with_excess, bounds=(0, np.abs(misses).max() + 1e-9)).fun

        best = minimize_scalar(deviance, bounds=(1e-6, _MOST_SCATTER))
        return float(best.x), float(deviance(1e-6) - best.fun)

    def _precision(self, sigma: np.ndarray) -> np.ndarray:
        """Return the inverse variance with which each visit measures its factor."""
        return self._sums((self.lever / sigma) ** 2)

    def _sums(self, values: np.ndarray) -> np.ndarray:
        order = np.argsort(self.visit, kind="stable")
        starts = np.flatnonzero(np.diff(self.visit[order], prepend=-1))
        return np.add.reduceat(values[..., order], starts, axis=-1)
