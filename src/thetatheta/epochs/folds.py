"""Where epochs fall in the year and in the orbit."""

import numpy as np

from thetatheta.core.motions import motions
from thetatheta.core.pulsar import Pulsar

YEAR = 365.2422
_NEW_YEAR_2000 = 51544.0


def folds(pulsar: Pulsar, mjd: np.ndarray, barycentric: bool) -> dict[str, np.ndarray]:
    """Return each epoch's place on every axis, by the axis's label."""
    places = {"Day of the year": (mjd - _NEW_YEAR_2000) % YEAR}
    if (phase := motions(pulsar, mjd, barycentric).phase) is not None:
        places["Orbital phase from the ascending node"] = phase
    return places
