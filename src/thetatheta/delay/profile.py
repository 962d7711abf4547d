"""The bins in which the power against delay is given."""

import astropy.units as u
import numpy as np

from thetatheta.core.delay import DelayProfile

_BINS = 64


def bin_edges(limit: float) -> np.ndarray:
    """Return edges from 0 to ``limit``. They are even in angle, and so finer at short delays."""
    return limit * np.linspace(0, 1, _BINS + 1) ** 2


def profile_of(delays: np.ndarray, power: np.ndarray, limit: float) -> DelayProfile:
    """Bin the ``power`` of rays by their ``delays``, in µs. Early ones go into the first bin."""
    edges = bin_edges(limit)
    sums = np.histogram(delays.clip(0), edges, weights=power)[0]
    return DelayProfile(edges * u.us, sums / sums.sum())
