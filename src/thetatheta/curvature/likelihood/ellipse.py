"""The scattered image as an ellipse on the sky, in the astronomer's terms and in the fit's.

An astronomer describes it by its axial ratio R, the tilt ψ between its long axis and the velocity,
and two curvatures. η_edge is that of the power's outer edge, and measures the whole velocity.
η_axis = η_edge / cos²ψ measures the velocity along the axis.

These make poor parameters: a round image has no ψ or η_axis, and a thin one shows no η_edge. So the
fit describes the image by its *midline*, which joins the mean places of the rays of each Doppler
rate. The midline of a thin image is its axis, and that of a round one lies along the velocity.

eta
    The curvature of the rays on the midline. Every screen shows it.
scatter
    The share of the mean delay that is due to rays lying off the midline. It is 0 for a thin image
    and ½ for a round one, and above ½ for one that lies across the velocity.
slant
    sin² of the angle between the midline and the velocity.

All functions here take numbers or arrays.
"""

from typing import Any

import numpy as np

# An image this much longer than wide counts as one-dimensional.
THINNEST_RATIO = 100.0


def scatter_and_slant(axial_ratio: Any, tilt: Any) -> tuple[Any, Any]:
    """Return the fit's terms for an image of this axial ratio and ``tilt``, in radians."""
    long_share = 1 / (1 + axial_ratio**-2.0)
    along_velocity = edge_share(axial_ratio, tilt)
    scatter = long_share * (1 - long_share) / along_velocity
    return scatter, 1 - along_velocity / (1 - scatter)


def ratio_and_tilt(scatter: Any, slant: Any) -> tuple[Any, Any]:
    """Return the axial ratio and the tilt in radians: the inverse of `scatter_and_slant`."""
    along_velocity = (1 - scatter) * (1 - slant)
    # The long axis's share of the image's variance, less the short one's.
    elongation = np.sqrt(np.clip(1 - 4 * scatter * along_velocity, 1e-12, 1 - 1e-12))
    cosine = np.clip((2 * along_velocity - 1) / elongation, -1, 1)
    return np.sqrt((1 + elongation) / (1 - elongation)), np.arccos(cosine) / 2


def edge_share(axial_ratio: Any, tilt: Any) -> Any:
    """Return the share of the image's variance that lies along the velocity.

    It is also η_edge over the mean curvature, ⟨τ⟩/⟨f_D²⟩.
    """
    return (np.cos(tilt) ** 2 + (np.sin(tilt) / axial_ratio) ** 2) / (1 + axial_ratio**-2.0)
