"""The power that the likelihood was fitted to, its model, and their ratio."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter

from thetatheta.core.explanation import FittedPlane
from thetatheta.plots import style
from thetatheta.plots.frames import framed
from thetatheta.plots.secondary import POWER_LABEL

_RATIO_LABEL = "Data ÷ model (dB)"
# In dB. Speckle takes a single periodogram's pixels up to about this far above their mean.
_RATIO_RANGE = 9.0
# In pixels, for the report.
_SMOOTHING = 1.0
# In inches.
_WIDTH = 14.5
_HEIGHT = 4.4


def residuals_figure(name: str, plane: FittedPlane, simulated: bool, is_png: bool) -> Figure:
    """Draw the three panels side by side, at fixed places."""
    figure = style.new_figure(_WIDTH, _HEIGHT, name, simulated, layout=None)
    panels = [figure.add_axes((left, 0.13, 0.235, 0.72)) for left in (0.05, 0.38, 0.71)]
    draw_residuals(panels, plane, _SMOOTHING, colour_bar=False)
    for axes, label in zip(panels, [POWER_LABEL, POWER_LABEL, _RATIO_LABEL], strict=True):
        framed(axes, is_png, label)
    return figure


def draw_residuals(
    panels: Sequence[Axes], plane: FittedPlane, smooth: float, colour_bar: bool = True
) -> None:
    """Draw the data, the model on the same scale, and their ratio."""
    data, model, ratio = panels
    limits = 0, max(np.nanpercentile(plane.model, 99.7), style.LEAST_DECIBELS)
    label = POWER_LABEL if colour_bar else None
    for axes, values, title in [(data, plane.power, "Data"), (model, plane.model, "Model")]:
        style.show_image(axes, values.T, plane.doppler, plane.delay, label, limits)
        _label(axes, title)
    draw_ratio(ratio, plane, smooth, colour_bar)


def draw_ratio(axes: Axes, plane: FittedPlane, smooth: float, colour_bar: bool = True) -> None:
    """Draw in red where the model lacks power, and in blue where it has too much."""
    counts = np.isfinite(plane.model)
    ratio = np.where(counts, 10 ** ((plane.power - plane.model) / 10), 0)
    weight = np.where(counts, gaussian_filter(counts.astype(float), smooth), np.nan)
    decibels = 10 * np.log10(gaussian_filter(ratio, smooth) / weight)
    # The speckle falls as the square root of the pixels in the Gaussian.
    reach = _RATIO_RANGE / (1 + 4 * np.pi * smooth**2) ** 0.5
    label = _RATIO_LABEL if colour_bar else None
    style.show_image(axes, decibels.T, plane.doppler, plane.delay, label, (-reach, reach), "RdBu_r")
    _label(axes, "Data ÷ model, smoothed" if smooth else "Data ÷ model")


def _label(axes: Axes, title: str) -> None:
    axes.set(xlabel=style.DOPPLER_LABEL, ylabel=style.DELAY_LABEL, title=title)
