"""Panels that show θ-θ diagrams and the screen."""

from dataclasses import dataclass

import astropy.units as u
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from thetatheta.core.diagram import CurvedScreen, ScreenImage, ThetaTheta
from thetatheta.core.geometry import Geometry
from thetatheta.plots import style
from thetatheta.screen.lines import trace_line

DIAGRAM_LABEL = r"log$_{10}\,\Theta$ (arbitrary units)"


@dataclass(frozen=True)
class Angles:
    """How a figure shows θ̃: in mas if the geometry is known, and else as it is."""

    geometry: Geometry | None

    def __call__(self, theta: u.Quantity) -> np.ndarray:
        return (self.geometry.to_angle(theta) if self.geometry else theta.to(u.mHz)).value

    def label(self, index: str = "") -> str:
        symbol, unit = (r"\theta", "mas") if self.geometry else (r"\tilde\theta", "mHz")
        return f"${symbol}{'_' + index if index else ''}$ ({unit})"


def colour_limits(diagram: ThetaTheta, reach: float = np.inf) -> tuple[float, float]:
    """Return log₁₀ limits from the noise to the brightest pixels away from the diagonal.

    Only the part within ``reach``, in mHz, counts.
    """
    theta = diagram.theta.to_value(u.mHz)
    shown = np.abs(theta) <= reach
    away = np.abs(np.subtract.outer(theta, theta)) > 0.08 * theta[shown][-1]
    away &= np.outer(shown, shown) & (diagram.area > 0)
    high = max(np.percentile(diagram.values[away], 99.8), 1e-30)
    low = np.clip(np.median((diagram.noise + diagram.floor)[away]), high / 30, high / 5)
    return np.log10(low), np.log10(high)


def draw_diagram(
    axes: Axes,
    values: np.ndarray,
    theta: u.Quantity,
    angles: Angles,
    limits: tuple[float, float],
    mask: np.ndarray | None = None,
    colour_bar: bool = True,
) -> None:
    """Draw log₁₀ of a θ-θ diagram or of its model, with the pixels of ``mask`` in grey."""
    shown = np.log10(np.maximum(values, 10.0 ** limits[0]))
    if mask is not None:
        shown[mask] = np.nan
    place = angles(theta)
    order = np.argsort(place)
    label = DIAGRAM_LABEL if colour_bar else None
    style.show_image(axes, shown[np.ix_(order, order)], place[order], place[order], label, limits)
    axes.set(xlabel=angles.label("1"), ylabel=angles.label("2"), aspect="equal")


def draw_amplitudes(axes: Axes, image: ScreenImage, angles: Angles) -> None:
    """Draw the amplitude along the screen, with a band for its error."""
    known = np.isfinite(image.amplitude_err)
    peak = max(image.amplitude.max(), 1e-30)
    amplitude, error = (
        np.where(known, v / peak, np.nan) for v in (image.amplitude, image.amplitude_err)
    )
    place = angles(image.theta)
    axes.fill_between(
        place, amplitude - error, amplitude + error, color="C0", alpha=0.35, lw=0, label="±1σ"
    )
    axes.plot(place, amplitude, color="C0", lw=0.8, label="fit")
    axes.set(xlabel=angles.label(), ylabel="Field amplitude $B$ (peak = 1)", ylim=(0, 1.15))
    axes.margins(x=0)
    axes.legend(frameon=False, loc="upper right")


def line_in_diagram(theta: float, gamma: float, limit: float) -> u.Quantity:
    """Return [(θ̃₁, θ̃₂), point] along a line, with a break where it diverges at the diagonal."""
    offsets = np.geomspace(1e-3, 2.5, 200) * limit
    along = gamma * theta + np.concatenate([-offsets[::-1], [np.nan], offsets])
    return np.array(trace_line(theta, gamma, along)) * u.mHz


def draw_lines(
    axes: Axes, thetas: u.Quantity, gammas: np.ndarray, angles: Angles, limit: u.Quantity
) -> None:
    """Draw over a θ-θ diagram the line of each image (θ̃, γ), out to the θ̃ ``limit``."""
    for theta, gamma in zip(thetas.to_value(u.mHz), gammas, strict=True):
        x, y = angles(line_in_diagram(theta, gamma, limit.to_value(u.mHz)))
        axes.plot(x, y, color="white", lw=0.35, alpha=0.8, scalex=False, scaley=False)


def sky_places(
    theta: u.Quantity, gamma: np.ndarray, beta: u.Quantity, angles: Angles
) -> np.ndarray:
    """Return [solution, (along, across), image] in the unit of ``angles``."""
    # The directions depend on β alone.
    alphas = Geometry(1 * u.km / u.s, beta, 1 * u.MHz).alphas(gamma)
    return angles(theta) * np.stack([np.cos(alphas).value, np.sin(alphas).value], axis=1)


def draw_curved_sky(
    axes: Axes, curved: CurvedScreen, geometry: Geometry | None, beta: u.Quantity
) -> None:
    """Draw on the sky those places of a curved screen whose amplitude is over 3σ."""
    image, angles = curved.image, Angles(geometry)
    lit = image.amplitude > 3 * image.amplitude_err
    draw_sky(
        axes, image.theta[lit], curved.corrected.gamma[lit], image.amplitude[lit], beta, angles
    )
    label_sky(axes, angles, image.theta[-1])


def draw_sky(
    axes: Axes,
    theta: u.Quantity,
    gamma: np.ndarray,
    amplitude: np.ndarray,
    beta: u.Quantity,
    angles: Angles,
) -> None:
    """Draw both mirror solutions of each image. ``beta`` is the velocity's angle from the axis."""
    order = np.argsort(amplitude)
    places = sky_places(theta[order], gamma[order], beta, angles)
    brightness = np.maximum(amplitude[order] / amplitude.max(initial=1e-30), 3e-3)
    for (along, across), marker, name in zip(places, "ox", ("first", "mirror"), strict=True):
        dots = axes.scatter(
            along, across, 9, brightness, marker=marker, linewidths=0.7 * (marker == "x"),
            norm=LogNorm(3e-3, 1), cmap="viridis_r",
        )  # fmt: skip
        axes.plot([], [], marker, color="0.3", ms=4, label=f"{name} solution")
    direction = float(np.cos(beta)), float(np.sin(beta))
    axes.axline((0, 0), direction, color=style.ink(), ls=":", lw=1, label=r"$V_\mathrm{eff}$")
    axes.figure.colorbar(dots, ax=axes, label="Field amplitude $B$ (peak = 1)", pad=0.02)
    axes.legend(frameon=False, loc="upper right")


def label_sky(axes: Axes, angles: Angles, limit: u.Quantity) -> None:
    """Give a map of the sky its labels, and room for angles up to the θ̃ ``limit``."""
    reach = 1.05 * abs(angles(limit))
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    axes.set(xlabel=angles.label(r"\parallel"), ylabel=angles.label(r"\perp"))
