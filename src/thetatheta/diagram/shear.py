"""A wrong curvature shears the θ-θ diagram, and the shear gives the right one."""

import astropy.units as u
import numpy as np

from thetatheta.core.diagram import ThetaTheta
from thetatheta.core.errors import InputError
from thetatheta.diagram.stripes import fine_detail, fit_peak, search_stripes

_MAX_SHEAR = 0.5
# In σ of the noise: fainter pixels are dismissed.
_THRESHOLD = 3.0
# In pixels: structure that is smoother than this is the screen's outline, and not its lines.
_ENVELOPE = 3.0


def measure_shear(diagram: ThetaTheta) -> float:
    """Return the slope a of the diagram's lines against its axes, for |a| below 0.5."""
    threshold = _THRESHOLD * np.median(diagram.noise[diagram.area > 0])
    image = np.log10(np.maximum((diagram.values - diagram.floor) / max(threshold, 1e-30), 1))
    detail = fine_detail(image, 1.0 * (diagram.area > 0), _ENVELOPE)
    slopes = np.linspace(-_MAX_SHEAR, _MAX_SHEAR, 4 * diagram.theta.size + 1)
    peak = fit_peak(slopes, search_stripes(detail, slopes, None))
    if peak is None:
        raise InputError("the θ-θ diagram shows no lines to measure a shear from.")
    return peak.place


def unsheared_curvature(eta: u.Quantity, shear: float) -> u.Quantity:
    """Return η = η′(1 + a)/(1 − a), for a diagram made with ``eta`` = η′ that has the shear a."""
    return eta * (1 + shear) / (1 - shear)
