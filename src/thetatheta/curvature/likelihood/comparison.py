"""The one rule by which all models are compared: the better fit, less a price for complexity."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from thetatheta.curvature.likelihood.fit import SpectrumFit
from thetatheta.curvature.likelihood.model import SpectrumModel
from thetatheta.curvature.likelihood.request import Request
from thetatheta.curvature.likelihood.screens import (
    BEYOND_PLANE,
    FREE_SHAPE,
    LumpyScreen,
    Screen,
    ridges_overlap,
)

# In χ², for each parameter in use: between the penalties of Akaike's and Schwarz's criteria.
PENALTY = 4.0
# What a tilt needs in weak scintillation, and in strong. There one observation sees a few bright
# patches of the image, and in simulations of aligned screens those fake tilts of up to 5.7σ.
_TILT_SIGMAS = (3.0, 5.7)
# A model whose `Judge.lag` is more than this has no weight, and is given up.
IN_THE_RUNNING = 24.0
# Sharp arclets, which no model follows, can give a misfit of hundreds, and all models would then
# tie. The value is not derived: it lies just above the misfits of 3 to 4 at which the doubt helped.
_MOST_DOUBT = 5.0
# About so many of a smooth screen's weights are in use.
_WEIGHTS_OF_SMOOTH_PROFILE = 5
# In χ². How well the others must adapt to a screen that is taken away.
_ROUGHLY = 4.0
# In χ², more than any fit can gain. It is finite, so that a model which is nearer still wins.
_FORBIDDEN = 1e9


@dataclass(frozen=True, eq=False)
class Judge:
    """Scores models of one periodogram, in χ². The lowest score is the best.

    The first four numbers are those of the fit that is closest to the data, and say how much a
    difference in ln L is worth. The prices follow from the ``request``.
    """

    cost: float
    dispersion: float
    misfit: float
    modulation_squared: float
    request: Request

    @classmethod
    def of(cls, fits: Sequence[SpectrumFit], request: Request) -> "Judge":
        fit = min(fits, key=lambda each: each.cost)
        return cls(fit.cost, fit.dispersion, fit.misfit, fit.modulation_squared, request)

    def score(self, fit: SpectrumFit) -> float:
        """Return a fit's χ², counted from that of the closest, plus its price."""
        return self.chi2(fit) + self._price(fit.model) + PENALTY * _lumps(fit)

    def chi2(self, fit: SpectrumFit) -> float:
        return 2 * (fit.cost - self.cost) / self.dispersion

    def lag(self, fit: SpectrumFit, leader: SpectrumFit) -> float:
        """Return how far a fit is behind the ``leader``, in χ²."""
        return (self.score(fit) - self.score(leader)) / self._doubt

    @property
    def _doubt(self) -> float:
        """The factor by which a lead counts less where even the closest fit misses the data."""
        return min(self.misfit, _MOST_DOUBT)

    def cost_in_the_running(self, model: SpectrumModel, leader: SpectrumFit) -> float:
        """Return the cost that a model must get below, to have any weight beside the ``leader``.

        The model may be just what the leader lacks, and then the misfit goes.
        """
        hopeful = replace(self, dispersion=self.dispersion / self.misfit, misfit=1.0)
        return self.cost + max(judge._allowance(model, leader) for judge in (self, hopeful))

    def _allowance(self, model: SpectrumModel, leader: SpectrumFit) -> float:
        """Return the extra cost at which a model's `lag` reaches `IN_THE_RUNNING`."""
        chi2 = self.score(leader) + IN_THE_RUNNING * self._doubt - self._price(model)
        return chi2 * self.dispersion / 2

    def _price(self, model: SpectrumModel) -> float:
        """Return what a model pays for its parameters, its screens and their tilts.

        Where even the closest fit misses the data, a false screen or tilt has more to gain by
        patching it up, and so pays more.
        """
        tilt_sigma = np.interp(self.modulation_squared, (0, 1), _TILT_SIGMAS)
        # A user who asks for an anisotropic screen expects a tilt, which then need not be earned.
        tilts = sum(each.is_tilted and each.imposed == FREE_SHAPE for each in model.screens)
        parts = self.request.threshold**2 * len(model.screens) + tilt_sigma**2 * tilts
        free = sum(each.is_free for screen in model.screens for each in screen.ranges.values())
        return PENALTY * free + parts * self.misfit + _FORBIDDEN * self.request.miscount(model)


def evidence_for_arc(fit: SpectrumFit, no_arc: SpectrumFit) -> float:
    """Return the gain in χ² over plain scintles, less `PENALTY` for every further number in use."""
    closer = min(fit, no_arc, key=lambda each: each.cost)
    gain = 2 * (no_arc.cost - fit.cost) / closer.dispersion
    return gain - PENALTY * (fit.active.sum() - no_arc.active.sum())


def significance(fit: SpectrumFit, no_arc: SpectrumFit) -> float:
    """Return the `evidence_for_arc` in standard deviations, or 0 if there is none."""
    return float(np.sqrt(max(evidence_for_arc(fit, no_arc), 0)))


def share_of_evidence(fit: SpectrumFit, screen: Screen) -> float:
    """Return, in σ, how much worse the fit is without this screen, once the others adapt."""
    if len(fit.model.screens) == 1:
        return np.inf
    model = fit.model.replacing(screen)
    held = tuple(each.with_fixed(*each.ranges) for each in model.components)
    without = fit.likelihood.maximise(
        replace(model, components=held), fit.dispersion, tolerance=_ROUGHLY
    )
    return float(np.sqrt(max(2 * (without.cost - fit.cost) / fit.dispersion, 0)))


def are_resolved(model: SpectrumModel) -> bool:
    """Return whether each screen has an arc of its own, without which a model does not compete.

    Two screens whose ridges overlap describe one arc that is not quite that of an ellipse. And a
    further screen whose η is beyond what the plane can show describes power along an axis.
    """
    for screen in model.screens[1:]:
        low, high, _ = screen.ranges["log_eta"]
        if not low + BEYOND_PLANE < screen.log_eta < high - BEYOND_PLANE:
            return False
    return not any(ridges_overlap(*pair) for pair in combinations(model.screens, 2))


def _lumps(fit: SpectrumFit) -> float:
    """Count the lumps that are in use. A smooth profile is part of a screen's own price.

    One that is below its own error counts in proportion, so that the count does not jump.
    """
    model, count = fit.model, 0.0
    for screen in model.screens:
        if isinstance(screen, LumpyScreen):
            information = np.diag(fit.fisher)[model.span_of(screen)][-screen.weights.size :]
            sigmas = screen.weights * np.sqrt(information / fit.dispersion)
            count += np.minimum(sigmas, 1).sum() - _WEIGHTS_OF_SMOOTH_PROFILE
    return count
