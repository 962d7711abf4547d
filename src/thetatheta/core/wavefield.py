"""The complex field behind a dynamic spectrum."""

from dataclasses import dataclass

import astropy.units as u
import numpy as np


@dataclass(frozen=True, eq=False)
class Wavefield:
    """``values[time, frequency]``, whose squared modulus models the flux, up to one overall phase.

    Images at positive delay turn as exp(+2πi τ ν). It is NaN where too little was measured.
    """

    values: np.ndarray
    time: u.Quantity
    frequency: u.Quantity
