"""A wrong curvature shears the θ-θ diagram, and the shear gives the right one."""

import astropy.units as u
import numpy as np

from thetatheta.core.arguments import checked
from thetatheta.core.diagram import ThetaTheta
from thetatheta.core.errors import InputError
from thetatheta.diagram.stripes import fine_detail, fit_peak, search_stripes

_MAX_SHEAR = 0.5
# In σ of the noise: fainter pixels are dismissed.
_THRESHOLD = 3.0
# In pixels: structure that is smoother than this is the screen's outline, and not its lines.
_ENVELOPE = 3.0


@checked
def measure_shear(diagram: ThetaTheta) -> float:
    """Measure how far the lines of a θ-θ diagram lean, which they do if its curvature is wrong.

    Parameters
    ----------
    diagram : ThetaTheta
        It must show the lines of single images.

    Returns
    -------
    float
        The lines' slope against the axes, between −0.5 and 0.5. Give it to `unsheared_curvature`.

    Raises
    ------
    InputError
        If the diagram shows no lines.

    Examples
    --------
    >>> dyn = tt.simulate_observation("arclets", shape=(256, 1024), seed=1)
    >>> spec = tt.secondary_spectrum(tt.clean(dyn), window="tukey")
    >>> too_high = 1.2 * dyn.truth.eta
    >>> shear = tt.measure_shear(tt.theta_theta(spec, too_high))
    >>> print(f"{tt.unsheared_curvature(too_high, shear):.3f}")
    0.020 s3
    """
    threshold = _THRESHOLD * np.median(diagram.noise[diagram.area > 0])
    image = np.log10(np.maximum((diagram.values - diagram.floor) / max(threshold, 1e-30), 1))
    detail = fine_detail(image, 1.0 * (diagram.area > 0), _ENVELOPE)
    slopes = np.linspace(-_MAX_SHEAR, _MAX_SHEAR, 4 * diagram.theta.size + 1)
    peak = fit_peak(slopes, search_stripes(detail, slopes, None))
    if peak is None:
        raise InputError("the θ-θ diagram shows no lines to measure a shear from.")
    return peak.place


@checked
def unsheared_curvature(eta: u.Quantity, shear: float | np.ndarray) -> u.Quantity:
    """Return the true curvature, given a θ-θ diagram's own and the shear that it shows.

    Parameters
    ----------
    eta : Quantity
        The curvature η′ that the diagram was made with.
    shear : float or array
        The slope a of its lines, from `measure_shear`.

    Returns
    -------
    Quantity
        η′(1 + a)/(1 − a).

    Examples
    --------
    >>> print(f"{tt.unsheared_curvature(0.6 * u.s**3, -0.0782):.3f}")
    0.513 s3
    """
    return eta * (1 + shear) / (1 - shear)
