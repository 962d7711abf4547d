"""The one rule by which all models are compared: the better fit, less a price for complexity."""

from itertools import combinations

import numpy as np

from thetatheta.curvature.likelihood.fit import SpectrumFit
from thetatheta.curvature.likelihood.model import SpectrumModel
from thetatheta.curvature.likelihood.screens import LumpyScreen

# In χ², for each parameter in use: between the penalties of Akaike's and Schwarz's criteria.
PENALTY = 4.0
# What a tilt needs in weak scintillation, and in strong. There one observation sees a few bright
# patches of the image, and in simulations of aligned screens those fake tilts of up to 5.7σ.
_TILT_SIGMAS = (3.0, 5.7)
# The width in ln η of a 1-D screen's ridge, on the few pixels of the periodogram.
_THINNEST_RIDGE = 0.1
# About so many of a smooth screen's weights are in use.
_WEIGHTS_OF_SMOOTH_PROFILE = 5


def gain(fit: SpectrumFit, other: SpectrumFit) -> float:
    """Return by how much ``fit`` follows the data more closely than ``other``, in χ².

    Pixels are not independent, so 2 Δln L is divided by the closer fit's dispersion.
    """
    return 2 * (other.cost - fit.cost) / _closer(fit, other).dispersion


def advantage(
    fit: SpectrumFit, other: SpectrumFit, threshold: float, tilt_is_free: bool = False
) -> float:
    """Return by how much one model with an arc is to be preferred to another, in χ².

    It is the `gain`, less `PENALTY` for each further parameter, and a price for each further part:
    ``threshold`` σ for a screen, and `_TILT_SIGMAS` for a tilt. Where even the closer fit
    misses the data, a false part has more to gain by patching it up, and so pays more.
    """
    closer = _closer(fit, other)
    tilt_threshold = (
        0 if tilt_is_free else np.interp(closer.modulation_squared, (0, 1), _TILT_SIGMAS)
    )
    screens = len(fit.model.screens) - len(other.model.screens)
    parts = threshold**2 * screens + tilt_threshold**2 * (_tilts(fit) - _tilts(other))
    price = PENALTY * (_parameters(fit) - _parameters(other))
    return gain(fit, other) - price - parts * closer.misfit**0.5


def evidence_for_arc(fit: SpectrumFit, no_arc: SpectrumFit) -> float:
    """Return the `gain` over plain scintles, less `PENALTY` for every further number in use."""
    return gain(fit, no_arc) - PENALTY * (fit.active.sum() - no_arc.active.sum())


def significance(fit: SpectrumFit, no_arc: SpectrumFit) -> float:
    """Return the `evidence_for_arc` in standard deviations, or 0 if there is none."""
    return float(np.sqrt(max(evidence_for_arc(fit, no_arc), 0)))


def are_resolved(model: SpectrumModel) -> bool:
    """Return whether each screen has an arc of its own, without which a model does not compete.

    Two screens whose ridges overlap describe one arc that is not quite that of an ellipse.
    """
    for one, other in combinations(model.screens, 2):
        width = _THINNEST_RIDGE + min(max(one.scatter, other.scatter), 0.5) / 2
        if abs(one.log_eta - other.log_eta) < width:
            return False
    return True


def _closer(fit: SpectrumFit, other: SpectrumFit) -> SpectrumFit:
    return min(fit, other, key=lambda each: each.cost)


def _tilts(fit: SpectrumFit) -> int:
    return sum(screen.is_tilted for screen in fit.model.screens)


def _parameters(fit: SpectrumFit) -> int:
    """Count the screens' free parameters. A smooth profile is part of a screen's own price."""
    count = 0
    for screen in fit.model.screens:
        count += sum(allowed.is_free for allowed in screen.ranges.values())
        if isinstance(screen, LumpyScreen):
            count += int(np.count_nonzero(screen.weights)) - _WEIGHTS_OF_SMOOTH_PROFILE
    return count
