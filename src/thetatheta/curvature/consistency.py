"""How far the parts of an observation disagree about its curvature, and what that costs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

# The stated error counts as much as this many comparisons in which the parts agree. Without that,
# a chance difference of 1.5σ would widen an error by half.
_TRUST_IN_ERROR = 2


@dataclass(frozen=True)
class Difference:
    """The second part's ln η less the first's, and the error that is expected of that."""

    value: float
    error: float

    @property
    def sigmas(self) -> float:
        return abs(self.value) / self.error


def consistency(differences: Sequence[Difference]) -> float:
    """Return the largest of the differences in σ, or NaN if there are none."""
    return max((each.sigmas for each in differences), default=np.nan)


def extra_error(differences: Sequence[Difference]) -> float:
    """Return the error of ln η that the differences show beyond what was expected of them.

    The mean of two parts has half the error of their difference.
    """
    excess = sum(each.value**2 - each.error**2 for each in differences)
    return float(np.sqrt(max(excess, 0) / (len(differences) + _TRUST_IN_ERROR)) / 2)
