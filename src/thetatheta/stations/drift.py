"""How one screen's pattern drifts over the Earth, from its lags on all baselines.

The pattern's slowness is the vector s = n / V∥ on the sky, for the screen's axis n. A telescope
that lies further along the baseline b sees the pattern later by −b · s. That is linear in s, so
one least-squares fit gives it. Units are km and s.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

# In σ. A clock is taken as right unless the data show this clearly that it is not.
_WRONG_CLOCK = 3.0
# In s/km: the slowness of 0.01 km/s. It keeps the fit finite where a baseline says nothing.
_ANY_SLOWNESS = 100.0


@dataclass(frozen=True, eq=False)
class Lags:
    """Measured lags, and offsets of clocks, which count as lags on a baseline of no length.

    ``baseline`` is [row, (east, north)], and ``since`` the time from when the arc was seen.
    ``clocks`` is [row, telescope]: +1 for the second one's and −1 for the first's, or all 0 for a
    visibility, whose correlator has removed any offset. ``pair`` numbers the cross-spectra, and is
    −1 for an offset.
    """

    value: np.ndarray
    error: np.ndarray
    baseline: np.ndarray
    since: np.ndarray
    clocks: np.ndarray
    pair: np.ndarray


@dataclass(frozen=True, eq=False)
class Drift:
    """The fit to some ``lags``, in which the clocks of the telescopes ``off`` are free.

    ``change`` is how fast the velocity may change, as a share of itself per second.
    """

    lags: Lags
    change: float = 0.0
    off: tuple[int, ...] = ()

    @property
    def slowness(self) -> np.ndarray:
        """s, as (east, north)."""
        return self._solution[:2]

    @property
    def covariance(self) -> np.ndarray:
        """That of the `slowness`."""
        return self._covariance[:2, :2]

    @property
    def clock_offsets(self) -> dict[int, tuple[float, float]]:
        """How far each free clock is ahead, with the error."""
        errors = np.sqrt(np.diag(self._covariance))
        return {which: (self._solution[i], errors[i]) for i, which in enumerate(self.off, 3)}

    @cached_property
    def model(self) -> np.ndarray:
        """The fitted value of each row."""
        return self._design @ self._solution

    @cached_property
    def chi2(self) -> float:
        misses = (self.lags.value - self.model) / self.lags.error
        return float(misses @ misses + np.sum((self._priors * self._solution) ** 2))

    @property
    def reduced_chi2(self) -> float:
        """NaN if there are no rows to spare."""
        spare = self.lags.value.size - 2 - len(self.off)
        return self.chi2 / spare if spare > 0 else np.nan

    def with_wrong_clocks(self) -> "Drift":
        """Free one clock after another, for as long as that fits clearly better."""
        tried = np.flatnonzero(self.lags.clocks.any(axis=0)).tolist()
        rivals = [Drift(self.lags, self.change, (*self.off, i)) for i in tried if i not in self.off]
        if len(rivals) < 2:
            return self
        best = min(rivals, key=lambda each: each.chi2)
        if self.chi2 - best.chi2 > _WRONG_CLOCK**2 * best._misfit:
            return best.with_wrong_clocks()
        return self

    def effect_of_one_second(self) -> float:
        """Return the largest share by which 1 s on any held clock would change the speed."""
        weighted = self.lags.clocks / self.lags.error[:, None]
        moves = (self._solver[:, : len(weighted)] @ weighted)[:2]
        return float(np.abs(self.slowness @ moves).max() / (self.slowness @ self.slowness))

    def closure(self) -> tuple[float, float]:
        """Return the sum of the lags around the triangle that closes worst, and its error.

        Neither a screen nor a clock can keep it from 0. It is NaN if there is no triangle.
        """
        lags, sides = self.lags, {}
        for pair in np.unique(lags.pair[(lags.pair >= 0) & lags.clocks.any(axis=1)]):
            rows = lags.pair == pair
            # The pairs overlap at different times, so the misses of the model are summed.
            miss, weight = np.average(
                (lags.value - self.model)[rows], weights=lags.error[rows] ** -2, returned=True
            )
            first, second = lags.clocks[rows][0].argmin(), lags.clocks[rows][0].argmax()
            sides[first, second] = miss, 1 / weight
            sides[second, first] = -miss, 1 / weight
        sums = []
        for a, b, c in combinations(range(lags.clocks.shape[1]), 3):
            if {(a, b), (b, c), (c, a)} <= sides.keys():
                total, variance = np.sum([sides[a, b], sides[b, c], sides[c, a]], axis=0)
                sums.append((float(total), float(np.sqrt(variance))))
        return max(sums, key=lambda each: abs(each[0]) / each[1], default=(np.nan, np.nan))

    @cached_property
    def _design(self) -> np.ndarray:
        """[row, parameter] for s, the velocity's change in σ, and the free clocks."""
        lags = self.lags
        changing = lags.value * lags.since * self.change * (lags.pair >= 0)
        return np.column_stack([-lags.baseline, changing, lags.clocks[:, list(self.off)]])

    @property
    def _priors(self) -> np.ndarray:
        """The inverse of each parameter's size."""
        return np.array([1 / _ANY_SLOWNESS, 1 / _ANY_SLOWNESS, 1, *[1e-9] * len(self.off)])

    @cached_property
    def _solver(self) -> np.ndarray:
        """The matrix that takes the rows in σ, and then the priors, to the parameters."""
        rows = np.vstack([self._design / self.lags.error[:, None], np.diag(self._priors)])
        return np.linalg.pinv(rows)

    @cached_property
    def _solution(self) -> np.ndarray:
        return self._solver[:, : self.lags.value.size] @ (self.lags.value / self.lags.error)

    @property
    def _misfit(self) -> float:
        """The factor on all variances, where the rows scatter by more than their errors."""
        return float(np.fmax(self.reduced_chi2, 1))

    @cached_property
    def _covariance(self) -> np.ndarray:
        return self._solver @ self._solver.T * self._misfit
