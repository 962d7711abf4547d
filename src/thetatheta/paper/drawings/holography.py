"""A figure that goes beyond the paper: the wavefield's images, beside the lines of figure 12."""

import astropy.units as u
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from thetatheta.core.diagram import ScreenResult
from thetatheta.core.errors import InputError
from thetatheta.core.wavefield import Wavefield
from thetatheta.plots import style
from thetatheta.plots.screen import Angles
from thetatheta.plots.wavefield import draw_conjugate

# Nearer to the apex than this share of the arc, γ is too poorly known to be worth showing.
_NEAR_APEX = 0.1


def images_beside_lines(field: Wavefield, screen: ScreenResult, eta: u.Quantity) -> Figure:
    """Draw the conjugate wavefield, and γ against θ̃ for the curvature of the lines' diagram."""
    if not (field.trusted and field.images):
        raise InputError(field.message or "the wavefield has no images")
    figure = style.new_figure(12, 5.2)
    conjugate, beside = figure.subplots(1, 2)
    draw_conjugate(conjugate, field)
    _draw_gammas(beside, field, screen, eta)
    return figure


def _draw_gammas(axes: Axes, field: Wavefield, screen: ScreenResult, eta: u.Quantity) -> None:
    assert field.images is not None
    near = _NEAR_APEX * screen.image.theta[-1]
    images = field.images[field.images["delay"] > eta * near**2]
    theta = np.sign(images["doppler"].value) * np.sqrt(images["delay"] / eta).to(u.mHz)
    gamma = (images["doppler"] / theta).to_value(u.one)
    axes.plot(theta.value, gamma, ".", color=style.ink(), ms=4, label="images in the wavefield")
    if (far := np.abs(screen.line_theta) > near).any():
        places = screen.line_theta[far].to_value(u.mHz), screen.line_gamma[far]
        axes.plot(*places, "o", color=style.ACCENT, mfc="none", label="lines in the θ-θ diagram")
    axes.axhline(1, color="0.6", lw=0.8, zorder=0)
    axes.set(xlabel=Angles(None).label(), ylabel=r"$\gamma$", title="With phases, and without")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.13), ncols=2, frameon=False)
