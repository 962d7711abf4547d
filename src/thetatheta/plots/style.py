"""What all figures share."""

import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from thetatheta.core.display import one_line

DOPPLER_LABEL = r"Doppler rate $f_\mathrm{D}$ (mHz)"
DELAY_LABEL = r"Delay $\tau$ (µs)"
ETA_LABEL = r"Curvature $\eta$ (s$^3$)"
RATIO_LABEL = r"$\tau / f_\mathrm{D}$ (s$^2$)"
SIMULATED = "Simulated data"
# An image is averaged to at most this many along each side.
PIXELS = 600
# A colour scale of power reaches at least this far above the noise.
LEAST_DECIBELS = 8
ACCENT = "#d62728"

_STYLE = {
    "font.size": 10,
    "axes.titlesize": 10,
    "legend.fontsize": 9,
    "savefig.dpi": 110,
    "axes.titley": 1.0,
}


@contextmanager
def house_style() -> Iterator[None]:
    """Draw and save within this, so that a user's matplotlibrc cannot send their text to TeX."""
    with matplotlib.style.context(["default", _STYLE]):
        yield


def new_figure(
    width: float,
    height: float,
    title: str = "",
    simulated: bool = False,
    layout: Literal["constrained"] | None = "constrained",
) -> Figure:
    """Return an empty figure, in inches, whose title says if its data are simulated."""
    figure = Figure(figsize=(width, height), layout=layout)
    label = " · ".join(part for part in (SIMULATED if simulated else "", title) if part)
    if label:
        figure.suptitle(one_line(label), parse_math=False, fontsize=11)
    return figure


def mark_as_simulated(axes: Axes) -> None:
    """Say so below the axes, where it hides no data and stays whatever title they are given."""
    below_label = ("axes fraction", axes.xaxis.label)
    axes.annotate(SIMULATED, (1, 0), xycoords=below_label, ha="right", va="top", size="small")


def ink() -> str:
    """Return the colour for plain lines, which is light under a user's dark style."""
    return matplotlib.rcParams["text.color"]


def wrapped(title: str) -> str:
    """Break a long title into lines that fit over one panel."""
    return textwrap.fill(title, 50)


def show_image(
    axes: Axes,
    values: np.ndarray,
    x: np.ndarray,
    y: np.ndarray,
    label: str | None,
    limits: tuple[float, float],
    colours: str = "viridis",
) -> None:
    """Draw ``values[x, y]`` at the pixel centres ``x`` and ``y``, with NaN grey."""
    colour_map = matplotlib.colormaps[colours].with_extremes(bad="0.8")
    image = axes.pcolorfast(
        _edges(x), _edges(y), np.ma.masked_invalid(values.T), cmap=colour_map,
        vmin=limits[0], vmax=limits[1],
    )  # fmt: skip
    if type(image) is AxesImage:
        # A vector file then holds each pixel as it is, whatever the figure's resolution.
        image.set_interpolation("none")
    axes.set(xlim=_edges(x)[[0, -1]], ylim=_edges(y)[[0, -1]])
    if label is not None:
        axes.figure.colorbar(image, ax=axes, label=label, pad=0.02, fraction=0.1)


def reduced(values: np.ndarray) -> np.ndarray:
    """Average an image, or one of its axes, down to at most `PIXELS` along each side."""
    for axis in reversed(range(values.ndim)):
        values = binned(values, axis, PIXELS)
    return values


def binned(values: np.ndarray, axis: int, most: int) -> np.ndarray:
    """Average along ``axis`` until at most ``most`` samples remain."""
    size = values.shape[axis]
    factor = -(-size // most)
    if factor == 1:
        return values
    kept = np.moveaxis(values, axis, -1)[..., : size - size % factor]
    return np.moveaxis(kept.reshape(*kept.shape[:-1], -1, factor).mean(axis=-1), -1, axis)


def _edges(centres: np.ndarray) -> np.ndarray:
    """Return the edges of the pixels that have these centres."""
    if centres.size == 1:
        return centres + np.array([-0.5, 0.5])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])
