"""What a dynamic spectrum keeps beside its flux, for comparing it with another telescope's.

Both have axes of their own, in s and MHz, so that they stay valid when the flux is cropped.
"""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Visibility:
    """E₁ E₂* of two telescopes, as ``values[time, frequency]``. The axes ascend."""

    time: np.ndarray
    frequency: np.ndarray
    values: np.ndarray


@dataclass(frozen=True, eq=False)
class Pulses:
    """The mean ``flux`` of each subintegration, before cleaning took out the pulsar's variation."""

    time: np.ndarray
    flux: np.ndarray
