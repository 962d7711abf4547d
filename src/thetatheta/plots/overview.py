"""One observation at a glance: its spectra, the search for the arc, and the screen."""

import astropy.units as u
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from thetatheta.core.delay import ScatteringDelay
from thetatheta.core.diagram import ScreenResult, ThetaTheta
from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.fit import CurvatureFit
from thetatheta.plots import style
from thetatheta.plots.curvature import draw_curvature
from thetatheta.plots.delay import draw_delay
from thetatheta.plots.dynamic import FLUX_LABEL, draw_dynamic
from thetatheta.plots.frames import framed
from thetatheta.plots.screen import (
    DIAGRAM_LABEL,
    Angles,
    colour_limits,
    draw_amplitudes,
    draw_diagram,
    draw_sky,
    label_sky,
)
from thetatheta.plots.secondary import POWER_LABEL, SpectrumView, draw_secondary

# The θ-θ panels show at least so many to either side of the origin.
_FEWEST_PIXELS = 8
# In inches.
_WIDTH = 14.5
_DELAY_WIDTH = 2.7


def overview_figure(
    name: str,
    dyn: DynamicSpectrum,
    view: SpectrumView,
    fit: CurvatureFit,
    threshold: float,
    mapped: tuple[ThetaTheta, ScreenResult] | None,
    delay: ScatteringDelay,
    is_png: bool = True,
) -> Figure:
    """Draw a row of panels for the curvature and, if ``mapped`` is given, one for the screen.

    The ``delay`` gets a column beside them.
    """
    epoch = None if dyn.mid_mjd is None else f"MJD {dyn.mid_mjd:.3f}"
    title = " · ".join(part for part in (name, dyn.source, epoch) if part)
    rows = 2 if mapped else 1
    height = 0.4 + rows * 4.4
    # Fixed places, because an automatic layout would double the time that each figure takes.
    whole = _WIDTH + _DELAY_WIDTH
    scale = _WIDTH / whole
    figure = style.new_figure(whole, height, title, dyn.simulated, layout=None)
    panels = [
        figure.add_axes((scale * start, (0.55 + 4.4 * row) / height, scale * width, 3.45 / height))
        for row in reversed(range(rows))
        for start, width in [(0.055, 0.235), (0.41, 0.25), (0.77, 0.215)]
    ]
    draw_dynamic(panels[0], dyn, colour_bar=False)
    framed(panels[0], is_png, FLUX_LABEL)
    draw_secondary(panels[1], view, colour_bar=False)
    framed(panels[1], is_png, POWER_LABEL)
    draw_curvature(panels[2], fit, threshold)
    for axes in list(figure.axes):
        if axes is panels[2] or axes not in panels:
            framed(axes, is_png)
    if mapped:
        _draw_screen(panels[3:], *mapped, _lit_reach(view, mapped[0]), is_png)
    axes = figure.add_axes(((_WIDTH + 0.6) / whole, 0.55 / height, 1.8 / whole, 1 - 1.35 / height))
    draw_delay(axes, delay)
    framed(axes, is_png)
    return figure


def _lit_reach(view: SpectrumView, diagram: ThetaTheta) -> float:
    """Return the |θ̃| in mHz at which the arc leaves the part of the spectrum that has power."""
    theta = diagram.theta.to_value(u.mHz)
    reach = min(view.doppler[-1], np.sqrt(view.delay[-1] / diagram.eta.value))
    return float(min(max(reach, _FEWEST_PIXELS * (theta[1] - theta[0])), theta[-1]))


def _draw_screen(
    panels: list[Axes], diagram: ThetaTheta, screen: ScreenResult, reach: float, is_png: bool
) -> None:
    """Draw the θ-θ diagram, its model and the screen, out to ``reach`` in mHz."""
    angles, limits, free = Angles(screen.geometry), colour_limits(diagram, reach), screen.free
    span = np.sort(angles([-reach, reach] * u.mHz))
    draw_diagram(panels[0], diagram.values, diagram.theta, angles, limits, colour_bar=False)
    panels[0].set_title("θ-θ diagram")
    model, mask = (free.model, None) if free else (screen.image.model, screen.image.mask)
    draw_diagram(panels[1], model, diagram.theta, angles, limits, mask, colour_bar=False)
    panels[1].set_title("2-D model" if free else "1-D model (mask grey)")
    for axes in panels[:2]:
        axes.set(xlim=span, ylim=span)
        framed(axes, is_png, DIAGRAM_LABEL)
    if free:
        images = screen.line_theta, screen.line_gamma, free.line_amplitude
        draw_sky(panels[2], *images, screen.beta, angles)
        label_sky(panels[2], angles, diagram.theta[-1])
    else:
        draw_amplitudes(panels[2], screen.image, angles)
        panels[2].set_xlim(*span)
        framed(panels[2], is_png)
    panels[2].set_title("The screen")
