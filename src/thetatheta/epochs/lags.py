"""How well a screen explains the lags between telescopes.

A curvature gives the scaled velocity W = V_eff / √D_eff, and a night's lags give V_eff itself. So
each such night fixes D_eff. Its lags come summed up as the two components of a slowness.
"""

from dataclasses import dataclass

import numpy as np

from thetatheta.core.campaign import Measurements
from thetatheta.epochs.tilts import heavy_tailed


@dataclass(frozen=True, eq=False)
class Lags:
    """Components of slownesses in s/km, each of the arc in one of the ``rows``.

    Predictions are arrays [..., component]. ``wander`` is the share by which a screen's velocity
    may depart from its track at each of those arcs, and its slowness with it.
    """

    rows: np.ndarray
    value: np.ndarray
    error: np.ndarray
    direction: np.ndarray
    rotation: np.ndarray

    @classmethod
    def of(cls, data: Measurements) -> "Lags":
        rows = np.flatnonzero(data.slowness.are_measured)
        own = data.slowness[rows]
        components = own.value.ravel(), own.error.ravel(), own.direction.ravel()
        return cls(rows.repeat(2), *components, own.rotation.repeat(2, axis=0))

    def misses(self, predicted: np.ndarray, wander: np.ndarray | float = 0.0) -> np.ndarray:
        """Return how far each component lies above the ``predicted`` one, in σ."""
        return (self.value - predicted) / self._sigma(wander)

    def pulls(self, predicted: np.ndarray, wander: np.ndarray) -> np.ndarray:
        """Return numbers whose squares are −2 ln L.

        A wrong clock can go unnoticed in one night. With heavy tails, the other epochs outvote it.
        """
        return heavy_tailed(self.misses(predicted, wander))

    def log_odds(self, predicted: np.ndarray, wander: np.ndarray) -> np.ndarray:
        """Return ln L of the ``predicted`` components, less that of any others of that size."""
        sharpness = np.log1p(np.abs(self.value) / self._sigma(wander))
        return sharpness - self.pulls(predicted, wander) ** 2 / 2

    def _sigma(self, wander: np.ndarray | float) -> np.ndarray:
        return np.hypot(self.error, wander * self.value)
