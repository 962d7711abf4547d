"""Whether bands that were observed at the same time give the same velocity, as they must."""

from dataclasses import dataclass

import numpy as np
from astropy.table import QTable
from scipy.special import chdtrc

from thetatheta.epochs.aggregation import comparable_velocities, random_errors

# In days. Observations whose middles are closer than five minutes were taken together.
_TOGETHER = 5 / 1440
# The chance of a 3σ deviation.
_UNLIKELY = 0.0027


@dataclass(frozen=True, eq=False)
class SimultaneousBands:
    """A series' arcs that another band saw at the same time.

    Attributes
    ----------
    rows : array of int
        Their places in the series.
    means : array
        For each of them, the weighted mean of the bands' scaled velocities.
    errors : array
        The random errors of their own velocities.
    chi2, freedom
        Of the velocities about those means.
    """

    rows: np.ndarray
    means: np.ndarray
    errors: np.ndarray
    chi2: float
    freedom: int

    @property
    def verdict(self) -> str:
        """A sentence on whether the bands agree, or nothing if none can be compared."""
        if not self.freedom:
            return ""
        chance_of_worse = chdtrc(self.freedom, self.chi2)
        word = "agree" if chance_of_worse > _UNLIKELY else "disagree"
        degrees = "degree" if self.freedom == 1 else "degrees"
        return (
            f"Simultaneous bands {word}: χ² = {self.chi2:.1f} "
            f"for {self.freedom} {degrees} of freedom."
        )


def moments(series: QTable) -> np.ndarray:
    """Return a number for each row of a table in order of time. Simultaneous ones share it."""
    mjd = np.asarray(series["mjd"])
    return np.cumsum(np.diff(mjd, prepend=mjd[:1]) > _TOGETHER)


def simultaneous_bands(series: QTable) -> SimultaneousBands:
    """Compare the bands of each moment. Only the main track's arcs count, each kind apart.

    An error that the bands share cannot make them differ, so only the random errors count.
    """
    velocity, error, kinds = comparable_velocities(series)
    error = random_errors(series, velocity, error)
    frequency = np.asarray(series["observed_frequency"])
    groups: dict[tuple[int, str], list[int]] = {}
    for row, key in enumerate(zip(moments(series), kinds, strict=True)):
        groups.setdefault(key, []).append(row)
    wanted = np.asarray(series["track"] == 1) & ~np.asarray(series["excluded"])
    means, freedom = np.full(len(series), np.nan), 0
    for group in groups.values():
        rows = np.array(group)[wanted[group]]
        if np.unique(frequency[rows]).size > 1:
            means[rows] = np.average(velocity[rows], weights=error[rows] ** -2.0)
            freedom += rows.size - 1
    rows = np.flatnonzero(np.isfinite(means))
    chi2 = np.sum(((velocity - means) / error)[rows] ** 2)
    return SimultaneousBands(rows, means[rows], error[rows], float(chi2), freedom)
