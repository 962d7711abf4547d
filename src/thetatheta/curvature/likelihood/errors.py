"""A screen's curvature and its error budget, from all the models that fit.

Each model gives a `Reading` of the screen. The curvature is their weighted mean. Its error comes
from the draws of all of them together, and from how far their values differ.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from thetatheta.core.budget import Budget
from thetatheta.curvature.likelihood.fit import SpectrumFit
from thetatheta.curvature.likelihood.screens import Screen
from thetatheta.curvature.likelihood.shape import ShapeSamples, Valley, blur_of, sample_shape

# The model is a mean over many screens. One observation sees a few bright patches, which can lie
# anywhere across the ridge. In strong scintillation they move η by this share of its thickness.
_SHARE_OF_THICKNESS = 0.05


def spread(draws: np.ndarray, value: float) -> float:
    """Return how far from a ``value`` the draws of a posterior lie.

    That covers 68% of them. Where the tails are long it is up to doubled, so that twice the spread
    comes nearer to covering 95%.
    """
    one_sigma, two_sigma = np.percentile(np.abs(draws - value), [68.27, 95.45])
    return float(np.clip(two_sigma / 2, one_sigma, 2 * one_sigma))


def error_of_patches(fit: SpectrumFit, screen: Screen) -> float:
    """Return the error in ln η that is left where the pixels' noise is negligible."""
    thickness = np.sqrt(max(screen.scatter, blur_of(fit, screen)))
    return float(_SHARE_OF_THICKNESS * thickness * fit.modulation_squared)


@dataclass(frozen=True, eq=False)
class Reading:
    """What one model, which has this ``weight``, says of one of its screens."""

    fit: SpectrumFit
    screen: Screen
    valley: Valley
    weight: float

    @cached_property
    def shape(self) -> ShapeSamples:
        return sample_shape(self.valley.stops, blur_of(self.fit, self.screen))

    def draws(self, kind: str) -> np.ndarray:
        """Return the draws of ln η of the ``"edge"`` or the ``"axis"``."""
        return self.shape.log_eta_edge if kind == "edge" else self.shape.log_eta_axis

    def value(self, kind: str) -> float:
        """Return ln η: the median of its draws, unless the screen is 2-D and shows no tilt.

        A faint second screen, or an image that is no exact ellipse, can pass for a slight tilt. So
        a tilt that has not earned its price widens the error, but does not move the value.
        """
        aligned = self.screen.log_eta
        shows_edge = spread(self.draws("edge"), aligned) < spread(self.draws("axis"), aligned)
        if not self.screen.is_tilted and (kind == "edge" or shows_edge):
            return aligned
        return float(np.median(self.draws(kind)))

    def deviations(self, kind: str) -> np.ndarray:
        """Return the `draws`, counted from the `value`."""
        return self.draws(kind) - self.value(kind)

    def random_variance(self, kind: str) -> float:
        """Return the part of the variance of ln η that differs between observations."""
        whole = spread(self.deviations(kind), 0) ** 2
        # A tilt that is fitted moves with the noise. One that is held errs the same way each time.
        return whole if self.screen.is_tilted else min(self.valley.variance_at_one_shape, whole)


def pooled(readings: list[Reading], draws: list[np.ndarray]) -> np.ndarray:
    """Return one set of draws, to which each reading adds its own in proportion to its weight."""
    pairs = zip(readings, draws, strict=True)
    return np.concatenate([own[: round(each.weight * own.size)] for each, own in pairs])


def curvature_of(readings: list[Reading], kind: str) -> tuple[float, Budget]:
    """Return ln η of the ``"edge"`` or the ``"axis"``, and its budget."""

    def mean(values: list[float]) -> float:
        return float(np.average(values, weights=[each.weight for each in readings]))

    value = mean([each.value(kind) for each in readings])
    # A model that gives only a limit has no variance but its prior's. So the draws are pooled.
    whole = spread(pooled(readings, [each.deviations(kind) for each in readings]), 0) ** 2
    random = min(mean([each.random_variance(kind) for each in readings]), whole)
    # The misfit counts twice: the residuals are larger, and neighbours share them.
    noise = random * mean([each.fit.misfit**-2 for each in readings])
    variances = {
        "noise": noise,
        "misfit": max(random - noise, 0),
        "shape": whole - random,
        "bright_patches": mean([error_of_patches(each.fit, each.screen) ** 2 for each in readings]),
        "other_models": mean([(each.value(kind) - value) ** 2 for each in readings]),
    }
    return value, {cause: variance**0.5 for cause, variance in variances.items()}
