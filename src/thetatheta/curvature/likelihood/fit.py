"""The likelihood of a periodogram, and its maximum.

It is the debiased Whittle likelihood (Sykulski et al. 2019, Biometrika 106, 251) with heavier
tails: each pixel's true S may differ from the model's by a random factor. Power that the model
lacks then pulls by a bounded amount.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg
from scipy.optimize import nnls
from scipy.special import gammaincinv

from thetatheta.curvature.likelihood.data import Periodogram
from thetatheta.curvature.likelihood.expectation import Expectation, Predictor
from thetatheta.curvature.likelihood.model import SpectrumModel
from thetatheta.curvature.likelihood.screens import Screen

# The random factor has the variance 1/16: single screens depart from their mean by about a quarter.
_TAIL = 16.0
# Single precision leaves rounding at about this share of the brightest pixel.
_DYNAMIC_RANGE = 3e-8
# Pixels are correlated by the taper and along arclets, and blocks of this size hardly are.
_BLOCK = 4
# However much is averaged, a model that misses by a tenth in each pixel counts as fitting.
_GOOD_DISPERSION = 0.3
_CONVERGED = 0.4


class Whittle:
    """How well models describe one periodogram. ``used`` marks the pixels that count."""

    def __init__(self, data: Periodogram) -> None:
        self.data, self.predictor = data, Predictor(data)
        # Cleaning takes the scintillation's own share out of the two axes, with the gains.
        self.used = (data.delay[:, None] > 0) & (data.doppler != 0)
        self.used &= (data.delay[:, None] > 1) | (np.abs(data.doppler) > 1)
        self._floor = _DYNAMIC_RANGE * data.power.max() + 1e-30
        self._power = data.power[self.used] + self._floor
        self._tail = _TAIL / data.averaged
        self._pixels = np.nonzero(self.used)

    def cost(self, spectrum: np.ndarray) -> float:
        """Return −ln L, as if the pixels were independent."""
        expected = spectrum[self.used] + self._floor
        costs = np.log(expected) + (1 + self._tail) * np.log1p(
            self._power / (self._tail * expected)
        )
        return float(self.data.averaged * costs.sum())

    def residuals(self, spectrum: np.ndarray) -> np.ndarray:
        """Return the slope of ln L against ln S in each pixel that is used."""
        ratio = self._power / (spectrum[self.used] + self._floor)
        return _TAIL * (ratio - 1) / (self._tail + ratio)

    @property
    def information(self) -> float:
        """The variance of a residual, if the pixels were as assumed."""
        return self.data.averaged * _TAIL / (self.data.averaged + _TAIL + 1)

    @cached_property
    def least_dispersion(self) -> float:
        """The `SpectrumFit.dispersion` of an exact model, from speckle and the taper alone."""
        count = self.data.averaged
        ratio = gammaincinv(count, (np.arange(400) + 0.5) / 400) / count
        variance = np.var(_TAIL * (ratio - 1) / (self._tail + ratio))
        return variance / self.information * self.data.time.correlation * self.data.band.correlation

    def block_sums(self, values: np.ndarray) -> np.ndarray:
        """Return the sums of one value for each pixel, over blocks that are nearly independent."""
        rows, columns = self._pixels
        return np.bincount(
            (rows - 1) // _BLOCK * self.data.doppler.size + columns // _BLOCK, values
        )

    def maximise(self, model: SpectrumModel, steps: int, dispersion: float = 1.0) -> "SpectrumFit":
        """Fit a model, starting from its present values, by damped Fisher scoring.

        The fit ends after so many ``steps``, or once two gain little beside the ``dispersion``.
        """
        expectation, damping = self.predictor.expected(model), 1e-3
        cost = self.cost(expectation.spectrum)
        gains, has_converged = [np.inf, np.inf], True
        for _ in range(steps):
            slopes = self.slopes(expectation)
            gradient = slopes @ self.residuals(expectation.spectrum).astype(np.float32)
            fisher = self.information * (slopes @ slopes.T).astype(float)
            vector = model.vector
            for attempt in range(6):
                # S is quadratic in the weights, so a good direction may only need a shorter step.
                if attempt % 2 == 0:
                    move = _step(vector, model.step_limits, gradient, fisher, damping) - vector
                else:
                    move, damping = move / 3, max(10 * damping, 1e-4)
                trial = model.at(vector + move)
                expected = self.predictor.expected(trial)
                if (gain := cost - self.cost(expected.spectrum)) > 0:
                    break
            else:
                break
            model, expectation, cost, damping = trial, expected, cost - gain, damping / 5
            gains.append(gain)
            if sum(gains[-2:]) < _CONVERGED * min(dispersion, 3):
                break
        else:
            has_converged = False
        return SpectrumFit(self, model, expectation.spectrum, cost, has_converged)

    def slopes(self, expectation: Expectation) -> np.ndarray:
        """Return ∂ ln S/∂p as [parameter, pixel]."""
        slopes = expectation.derivatives()[:, self.used]
        return slopes / (expectation.spectrum[self.used] + self._floor).astype(np.float32)


def _step(
    vector: np.ndarray, limits: np.ndarray, gradient: np.ndarray, fisher: np.ndarray, damping: float
) -> np.ndarray:
    """Return the maximum of the quadratic model within the limits."""
    low, high, largest = limits
    scale = np.sqrt(np.diag(fisher) + largest**-2.0) + 1e-30
    free = (low < high) & ((vector < high) | (gradient < 0))
    matrix = (fisher + np.diag(largest**-2.0)) / np.outer(scale, scale)
    matrix = matrix[np.ix_(free, free)] + (damping + 1e-5) * np.eye(free.sum())
    least = (np.maximum(low - vector, -largest) * scale)[free]
    root = scipy.linalg.cholesky(matrix, check_finite=False)
    target = scipy.linalg.solve_triangular(root, (gradient / scale)[free], trans="T")
    move = np.zeros_like(vector)
    move[free] = (least + nnls(root, target - root @ least, maxiter=30 * len(root))[0]) / scale[
        free
    ]
    moved = np.clip(vector + np.minimum(move, largest), low, high)
    return np.where(moved - low < np.maximum(1e-6 / scale, 1e-12), low, moved)


@dataclass(frozen=True, eq=False)
class SpectrumFit:
    """A fitted model, the ``spectrum`` that it expects, and its ``cost``, which is −ln L."""

    likelihood: Whittle
    model: SpectrumModel
    spectrum: np.ndarray
    cost: float
    has_converged: bool

    @cached_property
    def slopes(self) -> np.ndarray:
        return self.likelihood.slopes(self.likelihood.predictor.expected(self.model))

    @cached_property
    def residuals(self) -> np.ndarray:
        return self.likelihood.residuals(self.spectrum)

    @cached_property
    def active(self) -> np.ndarray:
        """Which parameters the data have moved off their limits, in components with power."""
        low, high, _ = self.model.limits
        active = (self.model.vector > low + 1e-12) & (self.model.vector < high)
        for component in self.model.components:
            if not component.has_power:
                active[self.model.span_of(component)] = False
        return active

    @property
    def noise(self) -> float:
        """The level of the faintest pixels."""
        return float(np.quantile(self.spectrum, 0.05)) + 1e-30

    @cached_property
    def modulation_squared(self) -> float:
        """The scintillation's variance over the mean flux squared: up to 1, and 1 if unknown."""
        # The flux has a variance of 1, of which the faintest pixels give the noise's share.
        mean = self.likelihood.data.mean
        return float(np.clip((1 - self.noise) / mean**2, 0, 1)) if mean else 1.0

    @property
    def instrument_spectrum(self) -> np.ndarray:
        """The part of the ``spectrum`` that is noise, gain and bandpass."""
        return np.tensordot(self.model.instrument, self.likelihood.predictor.instrument, 1)

    @cached_property
    def signal_share(self) -> np.ndarray:
        """The share of each pixel that is scintillation."""
        return (1 - self.instrument_spectrum / self.spectrum.clip(1e-30)).clip(0)

    def brightness_of(self, screen: Screen) -> float:
        """Return about how many of the fitted pixels a screen lights.

        Its weights are no guide to that, since power near the origin is not fitted.
        """
        without = self.likelihood.predictor.expected(self.model.replacing(screen)).spectrum
        return float(np.sum((1 - without / self.spectrum.clip(1e-30))[self.likelihood.used]))

    @cached_property
    def brightest_screen(self) -> Screen:
        return max(self.model.screens, key=self.brightness_of)

    @cached_property
    def dispersion(self) -> float:
        """By how much correlation and misfit inflate differences of ln L, where there is signal."""
        share = self.signal_share[self.likelihood.used] + 0.05
        sums = self.likelihood.block_sums(share * self.residuals)
        measured = sums @ sums / (self.likelihood.information * share @ share)
        return float(max(measured, self.likelihood.least_dispersion))

    @property
    def misfit(self) -> float:
        """The residuals' variance over that of an exact model, or of one good to a tenth."""
        return max(self.dispersion / max(self.likelihood.least_dispersion, _GOOD_DISPERSION), 1)

    def error(self, index: int) -> float:
        """Return the standard error of one number in the model's vector."""
        return float(np.sqrt(self.covariance([index])[0, 0]))

    def covariance(self, indices: Sequence[int], held: Sequence[int] = ()) -> np.ndarray:
        """Return the covariance of some parameters, with all but the ``held`` ones free to follow.

        One estimate is Fisher's times the dispersion, and another the scatter of the blocks' own
        pulls. A misfit is shared between blocks, so it widens their mean once more.
        """
        likelihood, count = self.likelihood, len(indices)
        low, high, largest_step = self.model.limits
        # A shape at its limit is still free to leave it.
        others = self.active | (~self.model.is_weight & (low < high))
        others[[*indices, *held]] = False
        chosen = np.append(indices, np.flatnonzero(others))
        slopes = self.slopes[chosen].astype(float)
        fisher = likelihood.information * slopes @ slopes.T
        # What the data leave free is held to within a few of its largest steps.
        fisher += np.diag((3 * largest_step[chosen]) ** -2.0 + 1e-7 * np.diag(fisher))
        inverse = np.linalg.inv(fisher)[:count]

        formal = inverse[:, :count] * self.dispersion
        pulls = np.array([likelihood.block_sums(row) for row in inverse @ slopes * self.residuals])
        return (formal + pulls @ pulls.T) / 2 * self.misfit
