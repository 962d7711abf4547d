"""How the curvature changes with frequency within one night, where it should go as ν⁻².

Bands that were observed together form a *group*. Within a group the velocity is the same, but the
bands are often close. Groups of one night can lie further apart, but the velocity may have changed.
So the index is fitted in both ways.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from astropy.table import QTable

from thetatheta.core.numbers import plus_minus
from thetatheta.epochs.aggregation import comparable_velocities, random_errors
from thetatheta.epochs.bands import moments
from thetatheta.epochs.scaling import PowerLaw, power_law

EXPECTED_INDEX = -2
# In days. A longer pause than six hours ends a night.
_PAUSE = 0.25


@dataclass(frozen=True, eq=False)
class Points:
    """Curvatures, each as ln η ν² less its night's mean, at a ``frequency`` in MHz.

    ``random`` and ``whole`` are their errors. ``group`` and ``night`` number them from 0.
    """

    frequency: np.ndarray
    offset: np.ndarray
    random: np.ndarray
    whole: np.ndarray
    group: np.ndarray
    night: np.ndarray

    def law(self, error: np.ndarray, levels: np.ndarray) -> PowerLaw | None:
        """Fit η as a power of the frequency, with one of the ``levels`` for each point."""
        eta = np.exp(self.offset) * self.frequency ** float(EXPECTED_INDEX)
        return power_law("eta", self.frequency, eta, eta * error, levels)


@dataclass(frozen=True, eq=False)
class Nights:
    """The main track's ``bands``, and the mean of each of their ``groups``."""

    bands: Points
    groups: Points

    @cached_property
    def within_groups(self) -> PowerLaw | None:
        return self.bands.law(self.bands.random, self.bands.group)

    @cached_property
    def between_groups(self) -> PowerLaw | None:
        """Bands that lie far apart light other images, and need not share any of their error."""
        return self.groups.law(self.groups.whole, self.groups.night)

    @property
    def difference(self) -> str:
        """A sentence on the two groups of one night that lie furthest apart in frequency."""
        if self.between_groups is None:
            return ""
        groups = self.groups
        nights = [np.flatnonzero(groups.night == each) for each in np.unique(groups.night)]
        widest = max(nights, key=lambda rows: np.ptp(np.log(groups.frequency[rows])))
        low, high = widest[np.argsort(groups.frequency[widest])[[0, -1]]]
        change = np.expm1(groups.offset[low] - groups.offset[high])
        random, whole = (np.hypot(*each[[low, high]]) for each in (groups.random, groups.whole))
        return (
            f"In one night, η ν² at {groups.frequency[low]:.0f} MHz differs from that at "
            f"{groups.frequency[high]:.0f} MHz by {change:+.1%} "
            f"(random error {random:.1%}, whole error {whole:.1%})."
        )

    @property
    def laws(self) -> dict[str, PowerLaw]:
        """Those fits of the index that the bands allow, by what they compare."""
        laws = {
            "simultaneous bands": self.within_groups,
            "groups of one night": self.between_groups,
        }
        return {name: law for name, law in laws.items() if law}

    @property
    def sentences(self) -> list[str]:
        """What the report says of them."""
        found = [self.difference] if self.difference else []
        for name, law in self.laws.items():
            condition = ", if the velocity was steady" if law is self.between_groups else ""
            found.append(
                f"By {name}, η goes as frequency to the power "
                f"{plus_minus(law.index, law.index_err)}{condition}; {EXPECTED_INDEX} is expected."
            )
        return found


def nights_of(series: QTable) -> Nights:
    """Return the main track of a series in order of time. Edges and axes are never mixed."""
    series = series[np.asarray(series["track"] == 1) & ~np.asarray(series["excluded"])]
    velocity, error, kinds = comparable_velocities(series)
    mjd, kind = np.asarray(series["mjd"]), np.unique(kinds, return_inverse=True)[1]
    night, group = (
        np.unique(np.column_stack([number, kind]), axis=0, return_inverse=True)[1].ravel()
        for number in (np.cumsum(np.diff(mjd, prepend=mjd[:1]) > _PAUSE), moments(series))
    )
    # The scaled velocity goes as (η ν²)^−½.
    level, whole = -2 * np.log(velocity), 2 * error / velocity
    random = 2 * random_errors(series, velocity, error) / velocity
    weight, frequency = random**-2.0, np.asarray(series["observed_frequency"], float)

    def mean(values: np.ndarray, of: np.ndarray) -> np.ndarray:
        return np.bincount(of, weight * values) / np.bincount(of, weight)

    offset = level - mean(level, night)[night]
    of_group = np.bincount(group, weight) ** -0.5
    shared = mean(np.sqrt(np.maximum(whole**2 - random**2, 0)), group)
    firsts = np.unique(group, return_index=True)[1]
    groups = Points(
        frequency=np.exp(mean(np.log(frequency), group)),
        offset=mean(offset, group),
        random=of_group,
        whole=np.hypot(of_group, shared),
        group=group[firsts],
        night=night[firsts],
    )
    return Nights(Points(frequency, offset, random, whole, group, night), groups)
