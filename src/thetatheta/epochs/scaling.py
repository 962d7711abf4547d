"""How delay, bandwidth and timescale change with frequency, from bands observed together.

Each is fitted as a power law, frequency^index. Scattering changes from day to day, so each moment
has a level of its own, and only the differences between its bands count.
"""

from dataclasses import dataclass

import numpy as np
from astropy.table import QTable

from thetatheta.epochs.bands import moments

# The columns that are fitted, and their indices in strong scattering by Kolmogorov turbulence.
KOLMOGOROV_INDICES = {
    "scattering_delay": -4.4,
    "scintillation_bandwidth": 4.4,
    "scintillation_time": 1.2,
}
# Bands that fix an index no better than this are too close together to say anything.
_LARGEST_ERROR = 3.0


@dataclass(frozen=True, eq=False)
class PowerLaw:
    """The fit to one ``column`` of the observations.

    Attributes
    ----------
    index, index_err : float
        The error grows if the bands scatter about the law by more than their errors.
    chi2, freedom
        Of that scatter.
    frequency : array
        Of each band that was used, in MHz.
    relative, relative_err : array
        The logarithm of its value over what the law gives for its moment at the ``pivot``.
    pivot : float
        The bands' typical frequency.
    """

    column: str
    index: float
    index_err: float
    chi2: float
    freedom: int
    frequency: np.ndarray
    relative: np.ndarray
    relative_err: np.ndarray
    pivot: float


def power_laws(observations: QTable) -> list[PowerLaw]:
    """Return the laws that one source's rows of ``curvatures.ecsv`` allow. There may be none."""
    rows = observations[np.isfinite(observations["mjd"]) & ~observations["excluded"]]
    rows.sort("mjd")
    frequency, moment, laws = np.asarray(rows["frequency"]), moments(rows), []
    for column in KOLMOGOROV_INDICES:
        value, error = np.asarray(rows[column]), np.asarray(rows[f"{column}_err"])
        laws.append(power_law(column, frequency, value, error, moment))
    return list(filter(None, laws))


def power_law(
    column: str, frequency: np.ndarray, value: np.ndarray, error: np.ndarray, moment: np.ndarray
) -> PowerLaw | None:
    """Fit values as a power of the frequency, with a level for each ``moment``.

    Return None if the moments' bands are too close together to say anything.
    """
    used = (value > 0) & (error > 0)
    # A moment tells of the index only if it has two frequencies.
    pairs = np.unique([moment[used], frequency[used]], axis=1)
    numbers, bands = np.unique(pairs[0], return_counts=True)
    used &= np.isin(moment, numbers[bands > 1])
    if not used.any():
        return None
    moment = np.unique(moment[used], return_inverse=True)[1]
    x, y, sigma = np.log(frequency[used]), np.log(value[used]), error[used] / value[used]

    def less_its_moment(values: np.ndarray) -> np.ndarray:
        means = np.bincount(moment, values / sigma**2) / np.bincount(moment, sigma**-2)
        return values - means[moment]

    lever, rise = less_its_moment(x) / sigma, less_its_moment(y) / sigma
    index = lever @ rise / (lever @ lever)
    misses = rise - index * lever
    chi2, freedom = misses @ misses, x.size - (moment.max() + 1) - 1
    index_err = float(np.sqrt(max(chi2 / max(freedom, 1), 1) / (lever @ lever)))
    if not index_err < _LARGEST_ERROR:
        return None
    return PowerLaw(
        column=column,
        index=float(index),
        index_err=index_err,
        chi2=float(chi2),
        freedom=int(freedom),
        frequency=frequency[used],
        relative=misses * sigma + index * (x - x.mean()),
        relative_err=sigma,
        pivot=float(np.exp(x.mean())),
    )
