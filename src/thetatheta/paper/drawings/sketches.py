"""The four sketches: figures 1, 2, 3 and 8."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from thetatheta.diagram.mapping import diagram_coordinates
from thetatheta.plots import style

_IMAGES = {-0.75: "#0072b2", 0.0: "0.2", 0.45: "#009e73", 0.9: "#cc79a7"}
_ORANGE = "#e69f00"
_DOPPLER = r"$f_\mathrm{D}$"
_DELAY = r"$\tau$"


def representations() -> Figure:
    """Draw figure 1: four images, and how their pairs lie in each of three planes."""
    figure = style.new_figure(7.5, 7.2)
    (screen, secondary), (linear, diagram) = figure.subplots(2, 2)
    screen.axhline(0, color="0.7", lw=1, zorder=0)
    screen.scatter(list(_IMAGES), np.zeros(len(_IMAGES)), 130, list(_IMAGES.values()))
    views = {
        secondary: lambda one, two: (one - two, one**2 - two**2),
        linear: lambda one, two: (one - two, one + two),
        diagram: lambda one, two: (one, two),
    }
    along = np.linspace(-1.1, 1.1, 200)
    for axes, view in views.items():
        for theta, colour in _IMAGES.items():
            fixed = np.full_like(along, theta)
            axes.plot(*view(fixed, along), color=colour, lw=1.2)
            axes.plot(*view(along, fixed), color=colour, lw=1.2, ls="--")
    for one, first_colour in _IMAGES.items():
        for two, second_colour in _IMAGES.items():
            secondary.plot(
                *views[secondary](one, two), "o", ms=8, mew=0, fillstyle="left",
                mfc=first_colour, mfcalt=second_colour,
            )  # fmt: skip
    singular, noisy = {"color": style.ACCENT}, {"color": _ORANGE, "ls": "-."}
    for axes in (secondary, linear):
        axes.axvline(0, **singular)
        axes.axhline(0, **noisy)
    diagram.plot(along, along, label=f"singular: {_DOPPLER} = 0", **singular)
    diagram.plot(along, -along, label=f"noisy: {_DELAY} = 0", **noisy)
    diagram.plot([], [], color="0.5", label="same first image")
    diagram.plot([], [], color="0.5", ls="--", label="same second image")
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    _bare(screen, "Screen", r"$\theta_\parallel$", r"$\theta_\perp$")
    _bare(secondary, "Secondary spectrum", _DOPPLER, _DELAY)
    _bare(linear, "Linearised spectrum", _DOPPLER, f"{_DELAY} / {_DOPPLER}")
    _bare(diagram, "θ-θ diagram", r"$\theta_1$", r"$\theta_2$")
    screen.set_xlim(-1.1, 1.1)
    return figure


def physical_model() -> Figure:
    """Draw figure 2: two paths from a moving pulsar through a moving screen."""
    figure, axes = _canvas()
    before, after = "#0072b2", style.ACCENT
    for (pulsar, screen, earth), colour, dashes in [
        ((0, 0, 0), before, "-"),
        ((0.5, 0.15, -0.3), after, "--"),
    ]:
        for height in (1.2, -0.8):
            axes.plot(
                [0, 6, 10],
                [pulsar, height + screen, earth],
                color=colour,
                ls=dashes,
                marker="o",
                ms=4,
            )
    axes.plot([0, 10], [0, 0], color="0.6", ls=":")
    axes.axvline(6, 0.2, 0.9, color="0.85", lw=12, zorder=0)
    axes.plot(0, 0, "*", color="k", ms=16)
    axes.plot(10, 0, "o", color="k", ms=9)
    for x, y, text in [
        (0, -0.45, "pulsar"),
        (6, 2.2, "screen"),
        (10, 0.35, "observer"),
        (3.8, 1.3, "path 1"),
        (3.4, -0.85, "path 2"),
    ]:
        axes.text(x, y, text, ha="center")
    _arrow(axes, (-0.4, 0), (-0.4, 0.9), r"$V_\mathrm{psr}$", (-0.4, 1.05))
    _arrow(axes, (6.45, 1.35), (6.45, 1.85), r"$V_\mathrm{scr}$", (6.95, 1.55))
    _arrow(axes, (10.4, 0), (10.4, -0.7), r"$V_\oplus$", (10.4, -1))
    _arrow(axes, (6, -1.6), (10, -1.6), r"$d_\mathrm{scr}$", (8, -1.5), "<->")
    _arrow(axes, (0, -2.05), (10, -2.05), r"$d_\mathrm{psr}$", (3, -1.95), "<->")
    axes.plot([], [], color=before, label="at first")
    axes.plot([], [], color=after, ls="--", label="a little later")
    axes.legend(frameon=False, loc="upper left", ncols=2)
    return figure


def effective_model() -> Figure:
    """Draw figure 3: the same as fixed images at D_eff, seen by an observer at V_eff."""
    figure, axes = _canvas()
    axes.axvline(1, 0.2, 0.9, color="0.85", lw=12, zorder=0)
    axes.plot([1, 9], [0, 0], color="0.6", ls=":")
    for index, (height, colour) in enumerate([(1.6, "#0072b2"), (-1.0, "#009e73")], 1):
        axes.plot([1, 9], [height, 0], color=colour)
        axes.plot(1, height, "*", color=colour, ms=15)
        axes.text(0.6, height, f"image {index}", ha="right", va="center")
        turn = np.linspace(0, np.arctan(height / 8), 20)
        radius = 3 + index
        axes.plot(9 - radius * np.cos(turn), radius * np.sin(turn), color=colour, lw=0.8)
        axes.text(8.55 - radius, radius * turn[-1] / 2, rf"$\theta_{index}$", va="center")
    axes.plot(9, 0, "o", color="k", ms=9)
    axes.text(9, -0.5, "observer", ha="center")
    _arrow(axes, (9, 0), (9, 1.2), r"$V_\mathrm{eff}$", (9, 1.35))
    _arrow(axes, (1, -1.8), (9, -1.8), r"$D_\mathrm{eff}$", (5, -1.7), "<->")
    return figure


def pixel_distortion() -> Figure:
    """Draw figure 8: the secondary spectrum's pixels, and what the θ-θ map makes of them."""
    figure = style.new_figure(8, 4.1)
    secondary, diagram = figure.subplots(1, 2)
    edges = (np.arange(-7, 7) + 0.5) / 5
    fine = np.concatenate(
        [np.linspace(edges[0], -1e-3, 400), [np.nan], np.linspace(1e-3, edges[-1], 400)]
    )
    for edge in edges:
        for doppler, square in [(fine, np.full_like(fine, edge)), (np.full_like(fine, edge), fine)]:
            secondary.plot(doppler, square, color="0.45", lw=0.6)
            diagram.plot(*diagram_coordinates(doppler, square), color="0.45", lw=0.6)
    for sign, colour, name in [
        (1, style.ACCENT, r"$\theta_2 = 0$"),
        (-1, _ORANGE, r"$\theta_1 = 0$"),
    ]:
        arc = fine[fine**2 <= edges[-1]]
        secondary.plot(arc, sign * arc**2, color=colour, lw=2, label=name)
        diagram.plot(*diagram_coordinates(arc, sign * arc**2), color=colour, lw=2)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    _bare(secondary, "Pixels of the secondary spectrum", _DOPPLER, _DELAY)
    _bare(diagram, "The same pixels in the θ-θ diagram", r"$\theta_1$", r"$\theta_2$")
    secondary.set(xlim=edges[[0, -1]], ylim=edges[[0, -1]], aspect="equal")
    diagram.set(xlim=(-1.5, 1.5), ylim=(-1.5, 1.5), aspect="equal")
    return figure


def _bare(axes: Axes, title: str, x: str, y: str) -> None:
    """Label axes that have no scale."""
    axes.set(title=title, xlabel=x, ylabel=y, xticks=[], yticks=[])


def _canvas() -> tuple[Figure, Axes]:
    """Return a figure for a sketch, and its invisible axes."""
    figure = style.new_figure(7, 3.4)
    axes = figure.subplots()
    axes.set(xlim=(-0.9, 10.9), ylim=(-2.3, 2.5))
    axes.set_axis_off()
    return figure, axes


def _arrow(
    axes: Axes,
    start: tuple[float, float],
    end: tuple[float, float],
    text: str,
    place: tuple[float, float],
    shape: str = "->",
) -> None:
    """Draw an arrow, with its ``text`` at ``place``."""
    axes.annotate("", end, start, arrowprops={"arrowstyle": shape, "shrinkA": 0, "shrinkB": 0})
    axes.text(*place, text, ha="center")
