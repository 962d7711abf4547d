"""A screen's curvature and its error budget, from all the models that fit.

Each model gives a `Reading` of the screen. The curvature is their weighted mean. Its variance is
the mean of their own variances, plus the variance between them.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from thetatheta.core.budget import Budget
from thetatheta.curvature.likelihood.fit import SpectrumFit
from thetatheta.curvature.likelihood.screens import FREE_SHAPE, Screen
from thetatheta.curvature.likelihood.shape import (
    ShapeSamples,
    Valley,
    blur_of,
    sample_imposed_shape,
    sample_shape,
)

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
        blur = blur_of(self.fit, self.screen)
        if self.screen.imposed.holds_tilt:
            return sample_imposed_shape(self.valley.start, self.screen.imposed, blur)
        return sample_shape(self.valley.stops, blur)

    @property
    def is_taken_as_aligned(self) -> bool:
        """Whether the screen had to earn a tilt, and did not."""
        return self.screen.imposed == FREE_SHAPE and not self.screen.is_tilted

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
        if self.is_taken_as_aligned and (kind == "edge" or shows_edge):
            return aligned
        return float(np.median(self.draws(kind)))

    def variances(self, kind: str) -> dict[str, float]:
        """Return the variance of ln η in this model, by its causes."""
        whole = spread(self.draws(kind), self.value(kind)) ** 2
        # A tilt that is fitted moves with the noise. One that is held errs the same way each time.
        random = whole if self.screen.is_tilted else min(self.valley.variance_at_one_shape, whole)
        # The misfit counts twice: the residuals are larger, and neighbours share them.
        noise = random / self.fit.misfit**2
        return {
            "noise": noise,
            "misfit": random - noise,
            "shape": whole - random,
            "bright_patches": error_of_patches(self.fit, self.screen) ** 2,
        }


def curvature_of(readings: list[Reading], kind: str) -> tuple[float, Budget]:
    """Return ln η of the ``"edge"`` or the ``"axis"``, and its budget."""
    weights = [each.weight for each in readings]
    values = np.array([each.value(kind) for each in readings])
    value = float(np.average(values, weights=weights))
    variances = [each.variances(kind) for each in readings]
    terms = {cause: [each[cause] for each in variances] for cause in variances[0]}
    terms["other_models"] = list((values - value) ** 2)
    return value, {
        cause: float(np.sqrt(np.average(each, weights=weights))) for cause, each in terms.items()
    }
