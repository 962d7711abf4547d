"""Figures 9 to 14: θ-θ diagrams, their fits, and the sky."""

import astropy.units as u
import numpy as np
from matplotlib.figure import Figure

from thetatheta.core.diagram import CurvedScreen, ScreenResult, ThetaTheta
from thetatheta.core.geometry import Geometry
from thetatheta.plots import style
from thetatheta.plots.screen import (
    Angles,
    colour_limits,
    draw_amplitudes,
    draw_curved_sky,
    draw_diagram,
    draw_lines,
)

_SIZE = (6.8, 5.7)


def whole_diagram(diagram: ThetaTheta, geometry: Geometry | None) -> Figure:
    """Draw figure 9, the θ-θ diagram, or figure 10 if its η is wrong."""
    figure = style.new_figure(*_SIZE)
    axes = figure.subplots()
    draw_diagram(axes, diagram.values, diagram.theta, Angles(geometry), colour_limits(diagram))
    axes.set_title(f"η = {diagram.eta.value:.4g} s³ at {diagram.frequency.value:.1f} MHz")
    return figure


def straight_fit(diagram: ThetaTheta, screen: ScreenResult) -> Figure:
    """Draw figure 11: the diagram, its 1-D model, and the amplitudes."""
    figure = style.new_figure(11, 7.6)
    panels = figure.subplot_mosaic("AB;CC", height_ratios=[2.4, 1])
    angles, limits, image = Angles(screen.geometry), colour_limits(diagram), screen.image
    draw_diagram(panels["A"], diagram.values, diagram.theta, angles, limits, image.mask)
    draw_diagram(panels["B"], image.model, diagram.theta, angles, limits)
    draw_amplitudes(panels["C"], image, angles)
    panels["A"].set_title("Data, masked")
    panels["B"].set_title("1-D model")
    return figure


def fitted_lines(diagram: ThetaTheta, screen: ScreenResult, feature: u.Quantity | None) -> Figure:
    """Draw figure 12: the diagram with the lines of single images.

    ``feature`` gives the inset's limits in θ̃, as [axis, (from, to)].
    """
    figure = style.new_figure(_SIZE[0], _SIZE[1] + 1.9 * (feature is not None))
    panels = [figure.subplots()] if feature is None else figure.subplots(2, height_ratios=[3.6, 1])
    main, inset = panels[0], panels[-1]
    angles, limits = Angles(screen.geometry), colour_limits(diagram)
    shown = _lines_to_show(screen)
    for axes in panels:
        draw_diagram(axes, diagram.values, diagram.theta, angles, limits, colour_bar=axes is main)
        draw_lines(
            axes, screen.line_theta[shown], screen.line_gamma[shown], angles, diagram.theta[-1]
        )
    if feature is None:
        return figure
    x, y = np.sort(angles(feature))
    inset.set(xlim=x, ylim=y, aspect="auto")
    inset.spines[:].set(color=style.ACCENT, linewidth=1.5)
    main.plot(
        x[[0, 1, 1, 0, 0]], y[[0, 0, 1, 1, 0]], color=style.ACCENT, scalex=False, scaley=False
    )
    return figure


def _lines_to_show(screen: ScreenResult) -> list[int]:
    """Return the brightest lines, far enough apart to leave the diagram in view."""
    places = screen.line_theta.value / screen.image.theta[-1].value
    shown: list[int] = []
    for index in np.argsort(-screen.free.line_amplitude).tolist() if screen.free else []:
        crowded = np.abs(places[shown] - places[index]) < 0.03
        if not (
            crowded & (np.abs(screen.line_gamma[shown] - screen.line_gamma[index]) < 0.02)
        ).any():
            shown.append(index)
    return shown[:60]


def curved_fit(diagram: ThetaTheta, curved: CurvedScreen, geometry: Geometry | None) -> Figure:
    """Draw figure 13: the diagram and its 2-D model, before and after straightening."""
    figure = style.new_figure(11, 9.4)
    panels = {
        "Data": (diagram.values, None),
        "2-D model, mapped back": (curved.model, None),
        "Data, corrected and masked": (curved.corrected.values, curved.image.mask),
        "Model of the corrected data": (curved.image.model, None),
    }
    limits = colour_limits(diagram)
    for axes, (title, (values, mask)) in zip(
        figure.subplots(2, 2).flat, panels.items(), strict=True
    ):
        draw_diagram(axes, values, diagram.theta, Angles(geometry), limits, mask)
        axes.set_title(title)
    return figure


def sky(curved: CurvedScreen, screen: ScreenResult) -> Figure:
    """Draw figure 14: the 2-D screen on the sky."""
    figure = style.new_figure(*_SIZE)
    draw_curved_sky(figure.subplots(), curved, screen.geometry, screen.beta)
    return figure
