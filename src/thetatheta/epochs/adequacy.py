"""Whether a screen's track follows its epochs as closely as they follow each other.

A large χ² has two causes. The stated errors may be too small, which the excess scatter allows for.
Or the model is wrong, and then its misses run smoothly with the date, the season or the orbit.
Differences between neighbouring epochs tell the two apart, since they cancel what is smooth.
"""

import numpy as np

from thetatheta.epochs.folds import folds
from thetatheta.epochs.model_fit import ModelFit
from thetatheta.epochs.strengths import ONE_VISIT

# A fit that misses by more than this many times the epochs' own scatter is of a wrong model.
WORST_MISFIT = 3.0
_LEAST_PAIRS = 10


def misfit(fit: ModelFit, screen: int) -> float:
    """Return a screen's rms miss over its epochs' own scatter, or NaN if they are too few.

    That scatter is taken to be at least the stated errors.
    """
    rows, problem = fit.used & (fit.screen == screen), fit.problem
    mjd, pulls = problem.data.mjd[rows], (fit.misses / fit.sigma)[rows]
    if mjd.size <= _LEAST_PAIRS:
        return np.nan
    places = [mjd, *folds(problem.model.pulsar, mjd, barycentric=False).values()]
    own = min(_variance_between_neighbours(pulls, mjd, place) for place in places)
    stated = np.mean((problem.errors / fit.sigma)[rows] ** 2)
    return float(np.sqrt(np.mean(pulls**2) / max(own, stated)))


def _variance_between_neighbours(pulls: np.ndarray, mjd: np.ndarray, place: np.ndarray) -> float:
    """Return the variance of the ``pulls`` that shows between epochs adjacent in ``place``."""
    order = np.argsort(place)
    steps = np.diff(pulls[order])
    are_apart = np.abs(np.diff(mjd[order])) > ONE_VISIT
    if are_apart.sum() >= _LEAST_PAIRS:
        steps = steps[are_apart]
    return float(np.mean(steps**2) / 2)
