"""The likelihood of a periodogram, and its maximum.

It is the debiased Whittle likelihood (Sykulski et al. 2019, Biometrika 106, 251) with heavier
tails: each pixel's true S may differ from the model's by a random factor. Power that the model
lacks then pulls by a bounded amount.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter
from scipy.special import gammaincinv

from thetatheta.core.errors import InputError
from thetatheta.curvature.likelihood.data import Periodogram
from thetatheta.curvature.likelihood.expectation import Expectation, Predictor
from thetatheta.curvature.likelihood.model import SpectrumModel
from thetatheta.curvature.likelihood.newton import Paraboloid
from thetatheta.curvature.likelihood.screens import Screen

# The random factor has the variance 1/16: single screens depart from their mean by about a quarter.
_TAIL = 16.0
# The window is cut off, which leaves ripples at about this share of the brightest pixel.
_DYNAMIC_RANGE = 3e-8
# Pixels are correlated by the taper and along arclets, and blocks of this size hardly are.
_BLOCK = 4
# However much is averaged, a model that misses by a tenth in each pixel counts as fitting.
_GOOD_DISPERSION = 0.3
# In χ². The step that is taken after this leaves far less.
_CONVERGED = 0.1
# Only a guard against an endless fit. A core that has far to go takes a step for each pixel.
_MOST_STEPS = 200
# A step is damped further until it gains this share of what it promised.
_FAIR_GAIN = 0.1
_MOST_ATTEMPTS = 8
# The rest of a fit seldom gains more than this many times its last step and its next.
_OPTIMISM = 4.0


class Whittle:
    """How well models describe one periodogram. ``used`` marks the pixels that count."""

    def __init__(self, data: Periodogram) -> None:
        self.data, self.predictor = data, Predictor(data)
        # Cleaning takes the scintillation's own share out of the two axes, with the gains.
        self.used = (data.delay[:, None] > 0) & (data.doppler != 0)
        self.used &= (data.delay[:, None] > 1) | (np.abs(data.doppler) > 1)
        if not data.pixels.are_all:
            self.used &= data.is_wanted
            self._require_enough_pixels()
        self._pixels = np.array(np.nonzero(self.used)) - [[0], [data.time.pixels]]
        self._instrument = self.predictor.instrument[:, self.used]
        self._floor = _DYNAMIC_RANGE * data.power.max() + 1e-30
        self._power = data.power[self.used] + self._floor
        self._tail = _TAIL / data.averaged

    def _require_enough_pixels(self) -> None:
        """Refuse limits that leave too little of the plane to show a parabola."""
        if min(self.used.any(axis=0).sum(), self.used.any(axis=1).sum()) < _BLOCK:
            delay, doppler = self.data.delay_step, self.data.doppler_step
            raise InputError(
                "the limits on the delay and the Doppler rate leave too few pixels to fit. Those "
                f"are {delay.value:.2g} µs by {doppler.value:.2g} mHz, and end at "
                f"{self.data.delay[-1] * delay.value:.3g} µs and "
                f"{self.data.doppler[-1] * doppler.value:.3g} mHz."
            )

    def cost(self, spectrum: np.ndarray) -> float:
        """Return −ln L, as if the pixels were independent."""
        expected = spectrum[self.used] + self._floor
        costs = np.log(expected) + (1 + self._tail) * np.log1p(
            self._power / (self._tail * expected)
        )
        return float(self.data.averaged * costs.sum())

    def cost_of(self, model: SpectrumModel) -> float:
        """Return the `cost` of a model as it stands."""
        return self.cost(self.predictor.expected(model).spectrum)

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

    def scatter_of_sums(self, values: np.ndarray) -> np.ndarray:
        """Return the covariance of the sums of ``values[sum, pixel]``, from their own scatter.

        The pixels are first added up in blocks, which are nearly independent. All placings of the
        blocks count alike, so that neither arm of an arc is favoured.
        """
        blocks = np.zeros((len(values), *np.add(self.used.shape, 2 * _BLOCK)))
        blocks[:, _BLOCK:-_BLOCK, _BLOCK:-_BLOCK][:, self.used] = values
        blocks = uniform_filter(blocks, _BLOCK, axes=(1, 2)).reshape(len(values), -1)
        return _BLOCK**2 * blocks @ blocks.T

    def maximise(
        self,
        model: SpectrumModel,
        dispersion: float,
        worth_beating: float = np.inf,
        tolerance: float = _CONVERGED,
        known: "KnownSlopes | None" = None,
    ) -> "SpectrumFit":
        """Fit a model by Fisher scoring with Marquardt's damping, from its present values.

        The fit ends with the step that promises less than the ``tolerance``, in χ² for this
        ``dispersion`` and for its own. It is given up as soon as it has no hope of a cost below
        ``worth_beating``.
        """
        expectation, limits = self.predictor.expected(model), model.limits
        cost, gain, damping = self.cost(expectation.spectrum), np.inf, 0.0
        for _ in range(_MOST_STEPS):
            slopes = self.slopes(expectation, known)
            fisher = self.fisher(slopes)
            around = Paraboloid(slopes @ self.residuals(expectation.spectrum), fisher)
            move = around.best_move(model.vector, model.step_limits, damping)
            if cost - _OPTIMISM * (around.promise(move) + gain) > worth_beating:
                return SpectrumFit(self, model, expectation.spectrum, cost, slopes, fisher, False)
            for _ in range(_MOST_ATTEMPTS):
                trial = model.at(np.clip(model.vector + move, *limits[:2]))
                expected = self.predictor.expected(trial)
                gain = cost - self.cost(expected.spectrum)
                if gain > _FAIR_GAIN * around.promise(move):
                    break
                damping = around.damping_after_failure(move, gain, damping)
                move = around.best_move(model.vector, model.step_limits, damping)
            else:
                break
            model, expectation, cost = trial, expected, cost - gain
            if 2 * around.promise(move) < tolerance * dispersion:
                fit = SpectrumFit(self, model, expectation.spectrum, cost, slopes, fisher, True)
                # A model that fits far better than the last one is judged more finely too.
                dispersion = min(dispersion, fit.dispersion)
                if 2 * around.promise(move) < tolerance * dispersion:
                    return fit
            damping = around.damping_after_success(move, gain, damping)
        return SpectrumFit(self, model, expectation.spectrum, cost, slopes, fisher, True)

    def evaluated(self, model: SpectrumModel) -> "SpectrumFit":
        """Return a model that is already fitted, with all that follows from it."""
        expected = self.predictor.expected(model)
        cost, slopes = self.cost(expected.spectrum), self.slopes(expected)
        return SpectrumFit(self, model, expected.spectrum, cost, slopes, self.fisher(slopes), True)

    def fisher(self, slopes: np.ndarray) -> np.ndarray:
        """Return the parameters' information matrix, as if the pixels were independent."""
        return self.information * (slopes @ slopes.T)

    def slopes(self, expectation: Expectation, known: "KnownSlopes | None" = None) -> np.ndarray:
        """Return ∂ ln S/∂p as [parameter, pixel]. It is 0 for a shape that is fixed."""
        model, scales = expectation.model, 1 / (expectation.spectrum[self.used] + self._floor)
        if known:
            slopes = known.slopes.copy()
            expectation.write_derivatives(known.but_for, self._pixels, scales, slopes)
            return slopes
        slopes = np.zeros((model.vector.size, scales.size))
        for place in range(len(model.components)):
            expectation.write_derivatives(place, self._pixels, scales, slopes)
        slopes[-len(self._instrument) :] = self._instrument * scales
        return slopes


class KnownSlopes(NamedTuple):
    """The ``slopes`` of an earlier fit, which still hold ``but_for`` one component's."""

    slopes: np.ndarray
    but_for: int


@dataclass(frozen=True, eq=False)
class SpectrumFit:
    """A fitted model, the ``spectrum`` that it expects, and its ``cost``, which is −ln L.

    ``slopes`` and ``fisher`` are those of `Whittle` at the last step. A fit that was given up is
    not ``is_complete``.
    """

    likelihood: Whittle
    model: SpectrumModel
    spectrum: np.ndarray
    cost: float
    slopes: np.ndarray
    fisher: np.ndarray
    is_complete: bool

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
        scatter = self.likelihood.scatter_of_sums(share * self.residuals[None]).item()
        measured = scatter / (self.likelihood.information * share @ share)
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

        It is measured from how much blocks of pixels disagree about them, which is called the
        sandwich estimate. A misfit is shared between blocks, so it widens that once more.
        """
        likelihood, count = self.likelihood, len(indices)
        low, high, largest_step = self.model.limits
        # A shape at its limit is still free to leave it.
        others = self.active | (~self.model.is_weight & (low < high))
        others[[*indices, *held]] = False
        chosen = np.append(indices, np.flatnonzero(others))
        fisher = self.fisher[np.ix_(chosen, chosen)]
        # What the data leave free is held to within a few of its largest steps. A weight is held to
        # a few times itself, so that the errors do not jump when it reaches 0.
        reach = np.where(self.model.is_weight, self.model.vector, largest_step)[chosen]
        fisher += np.diag((3 * reach) ** -2.0 + 1e-7 * np.diag(fisher))
        inverse = np.zeros((count, len(self.slopes)))
        inverse[:, chosen] = np.linalg.inv(fisher)[:count]
        return likelihood.scatter_of_sums(inverse @ self.slopes * self.residuals) * self.misfit
