"""Give arcs to tracks. Whatever predicts the tracks, this is the one rule by which that is done.

An arc goes to the track that makes it likeliest, and a track has one arc in an observation.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import linear_sum_assignment

from thetatheta.core.campaign import Measurements


@dataclass(frozen=True, eq=False)
class Match:
    """How well each arc fits each track. The arrays are [track, arc].

    ``misses`` are the arcs' velocities less the tracks', and ``sigma`` their errors. No track takes
    an arc that is ``outlier_sigma`` away. ``log_odds`` is what else speaks for it, such as a tilt.
    """

    misses: np.ndarray
    sigma: np.ndarray | float = 1.0
    outlier_sigma: float = np.inf
    log_odds: np.ndarray | float = 0.0

    @cached_property
    def costs(self) -> np.ndarray:
        """−2 ln L."""
        return (self.misses / self.sigma) ** 2 + 2 * np.log(self.sigma) - 2 * self.log_odds

    @cached_property
    def is_near(self) -> np.ndarray:
        return np.abs(self.misses) < self.outlier_sigma * self.sigma

    @cached_property
    def nearest(self) -> np.ndarray:
        """Each arc's likeliest track, however far that is and whatever the other arcs take."""
        return self.costs.argmin(axis=0)

    def one_each(self, arcs: np.ndarray, tracks: np.ndarray) -> np.ndarray:
        """Return which of the ``tracks`` each of one observation's ``arcs`` gets, or −1."""
        cells = np.ix_(tracks, arcs)
        chosen, taken = linear_sum_assignment(self._capped_costs[cells])
        found = np.full(arcs.size, -1)
        found[taken] = np.where(self.is_near[cells][chosen, taken], tracks[chosen], -1)
        return found

    def assigned(self, data: Measurements, before: np.ndarray) -> np.ndarray:
        """Return each arc's track, or −1. An arc with a label keeps the track it had ``before``."""
        is_free, tracks = data.label == "", np.arange(len(self.costs))
        wanted = np.where(self.is_near.any(axis=0), self._capped_costs.argmin(axis=0), -1)
        track = np.where(is_free, wanted, before)
        # Only where two arcs want one track is there anything to settle.
        observation = np.unique(data.observation, return_inverse=True)[1]
        claims = np.bincount((observation * tracks.size + track)[track >= 0])
        for number in np.unique(np.flatnonzero(claims > 1) // tracks.size):
            here = observation == number
            arcs = np.flatnonzero(here & is_free)
            track[arcs] = self.one_each(arcs, np.setdiff1d(tracks, track[here & ~is_free]))
        return track

    @cached_property
    def _capped_costs(self) -> np.ndarray:
        """An arc that a track cannot have costs more than any that it can."""
        return np.where(self.is_near, self.costs, self.costs[self.is_near].max(initial=0) + 1)
