"""What some screens say of the parameters that all screens share."""

from dataclasses import dataclass

import numpy as np

from thetatheta.epochs.models import CampaignModel


@dataclass(frozen=True, eq=False)
class SharedPulls:
    """Pulls that are linear in the shared parameters, and so stand for a normal likelihood.

    They have the ``values`` [pull] at the ``centre``, and the ``slopes`` [parameter, pull].
    """

    centre: np.ndarray
    values: np.ndarray
    slopes: np.ndarray

    @classmethod
    def holding(cls, centre: np.ndarray, width: float) -> "SharedPulls":
        """Return pulls that hold each shared parameter within ``width`` of the ``centre``."""
        size = centre.shape[-1]
        return cls(centre, np.zeros(size), np.eye(size) / width)

    @classmethod
    def joined(cls, centre: np.ndarray, parts: list["SharedPulls"]) -> "SharedPulls":
        """Return as few pulls as say the same as all the ``parts``, which have this ``centre``."""
        size = centre.size
        rows = [np.vstack([part.slopes, part.values]).T for part in parts]
        reduced = np.linalg.qr(np.vstack([*rows, np.zeros((size, size + 1))])).R[:size]
        return cls(centre, reduced[:, size], reduced[:, :size].T)

    def pulls(self, model: CampaignModel, parameters: np.ndarray) -> np.ndarray:
        """Return the pulls at ``parameters``, as [..., pull]."""
        apart = parameters[..., : model.shared_count] - self.centre
        if (node := model.index("node")) is not None:
            apart[..., node] = (apart[..., node] + np.pi) % (2 * np.pi) - np.pi
        return self.values + apart @ self.slopes
