"""Fit parabolas to the images: that of the main screen, and any further ones with their own apex.

Everything here is in resolution elements, and ``places`` are [(f_D, τ), image].
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter
from scipy.optimize import least_squares
from scipy.stats import binom

# Images follow a parabola exactly if most are nearer to it than this.
EXACT = 0.15
# An image that is further than this from the main line is off it. That line is the running median
# of so many neighbours, and may leave its parabola by so much.
_OFF_LINE = 3.0
_NEIGHBOURS = 21
_FURTHEST_BEND = 8.0
# One is on a further parabola if it is nearer than the first, and beside it up to the second.
_ON = 0.5
_BESIDE = 2.5
_TRIALS = 3000
# The chance of so many images on a parabola and so few beside it. The best of the trials reaches
# about a thousandth by luck.
_UNLIKELY = 1e-6
_FEWEST_IMAGES = 6
# Up to this Doppler rate from the apex, the two arms are not resolved.
_BLENDED = 1.5
_NARROWINGS = 4


class Parabola(NamedTuple):
    """τ = ``delay`` + ``eta`` (f_D − ``doppler``)²."""

    eta: float
    doppler: float
    delay: float

    def distance(self, places: np.ndarray) -> np.ndarray:
        """Return how far each image lies inside the parabola, at right angles to it."""
        rate = places[0] - self.doppler
        height = places[1] - self.delay
        # The slope is taken halfway to the curve, which keeps this true far from it too.
        slope = self.eta * (np.abs(rate) + np.sqrt(np.maximum(height, 0) / self.eta))
        return (height - self.eta * rate**2) / np.hypot(1, slope)


def main_parabola(places: np.ndarray, eta: float) -> Parabola:
    """Return the parabola of the main screen, whose curvature is about ``eta``.

    A line that bends, or that is thick, has no curvature of its own. Then only the apex is fitted.
    """
    start = Parabola(eta, 0.0, 0.0)
    own = fit_parabola(places, start)
    if places.size and np.median(np.abs(own.distance(places))) < EXACT:
        return own
    return fit_parabola(places, start, holds_eta=True)


def fit_parabola(places: np.ndarray, start: Parabola, holds_eta: bool = False) -> Parabola:
    """Return the parabola near a ``start`` that most of the images follow."""
    # Next to the apex the two arms blend, and a blend's peak lies inside the parabola.
    places = places[:, np.abs(places[0] - start.doppler) > _BLENDED]
    if places.shape[1] < _FEWEST_IMAGES:
        return start

    def parabola(values: np.ndarray) -> Parabola:
        eta = start.eta if holds_eta else start.eta * np.exp(values[2])
        return Parabola(float(eta), float(values[0]), float(values[1]))

    def distances(values: np.ndarray) -> np.ndarray:
        return parabola(values).distance(places)

    values = np.array([start.doppler, start.delay, 0][: 2 if holds_eta else 3])
    # First all images pull, and then mainly the nearer half, which are no blends.
    width = _OFF_LINE
    for _ in range(_NARROWINGS):
        values = least_squares(distances, values, loss="cauchy", f_scale=width).x
        width = np.median(np.abs(distances(values))) + 1e-6
    return parabola(values)


def assign_parabolas(places: np.ndarray, main: Parabola) -> tuple[list[Parabola], np.ndarray]:
    """Return the ``main`` parabola and any further ones, and each image's number, or 0 for none."""
    found, numbers = [main], _are_on_line(places, main).astype(int)
    while further := _best_further_parabola(places[:, numbers == 0]):
        found.append(further)
        distance = np.abs(further.distance(places))
        # Where it runs beside the main line, it takes the images that lie on it and are nearer.
        is_taken = (numbers == 1) & (distance < np.abs(main.distance(places)).clip(max=_ON))
        numbers[is_taken | (numbers == 0) & (distance < _BESIDE)] = len(found)
    return found, numbers


def _are_on_line(places: np.ndarray, main: Parabola) -> np.ndarray:
    """Return which images belong to the main screen's line, following it where it bends."""
    distance = main.distance(places)
    near = np.flatnonzero(np.abs(distance) < _FURTHEST_BEND)
    if not near.size:
        return np.zeros(distance.size, bool)
    along = np.copysign(np.hypot(*places), places[0])
    near = near[np.argsort(along[near])]
    bend = median_filter(distance[near], _NEIGHBOURS, mode="mirror")
    return np.abs(distance - np.interp(along, along[near], bend)) < _OFF_LINE


def _best_further_parabola(places: np.ndarray) -> Parabola | None:
    """Try the parabolas through many sets of three images, and return one that is no chance.

    A clump has as many images beside any curve as on it, and a line of images has not.
    """
    if places.shape[1] < _FEWEST_IMAGES:
        return None
    rng = np.random.default_rng(0)
    x, y = places[:, rng.integers(places.shape[1], size=(_TRIALS, 3))]
    powers = x[..., None] ** np.arange(3)
    is_solvable = np.abs(np.linalg.det(powers)) > 1
    constant, linear, eta = np.linalg.solve(powers[is_solvable], y[is_solvable, :, None])[..., 0].T
    trials = [
        Parabola(a, -b / (2 * a), c - b**2 / (4 * a))
        for a, b, c in zip(eta, linear, constant, strict=True)
        if a > 0
    ]
    if not trials:
        return None
    distances = np.abs([each.distance(places) for each in trials])
    # Three of the images lie on each trial by its making.
    on, near = (np.sum(distances < limit, axis=1) - 3 for limit in (_ON, _BESIDE))
    chances = binom.sf(on - 1, near, _ON / _BESIDE)
    best = int(chances.argmin())
    if chances[best] > _UNLIKELY:
        return None
    return fit_parabola(places[:, distances[best] < _BESIDE], trials[best])
