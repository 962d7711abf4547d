"""The phase of a cross-spectrum, and a night's lags under their fit."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter

from thetatheta.core.cross import CrossSpectrum
from thetatheta.core.display import one_line
from thetatheta.core.result import in_words
from thetatheta.core.sky_map import SURE, SkyMap
from thetatheta.core.station_fit import StationFit
from thetatheta.plots import style

# In pixels of Doppler rate and of delay.
_SMOOTHING = (0.5, 1.5)
# Pixels below this many times the median are noise, and are left grey.
_LIT = 4.0
_MOST_PANELS = 6
_MARKERS = "osD^v"


def night_figure(title: str, fit: StationFit) -> Figure:
    """Draw the lags, and beside them the phase of each pair that overlaps."""
    crosses = [each for each in fit.crosses if each.values.size][:_MOST_PANELS]
    count = len(crosses) + bool(len(fit.lags))
    columns = min(count, 3)
    rows = -(-count // columns)
    figure = style.new_figure(4.8 * columns, 4.2 * rows, title, fit.simulated)
    panels = [figure.add_subplot(rows, columns, number + 1) for number in range(count)]
    if len(fit.lags):
        draw_lags(panels.pop(0), fit)
    for axes, cross in zip(panels, crosses, strict=True):
        draw_phase(axes, cross)
    return figure


def draw_phase(axes: Axes, cross: CrossSpectrum) -> None:
    """Draw the phase wherever there is power."""
    values = gaussian_filter(style.reduced(cross.values), _SMOOTHING)
    is_lit = np.abs(values) > _LIT * np.median(np.abs(values))
    phase = np.where(is_lit, np.degrees(np.angle(values)), np.nan)
    limit = np.nanpercentile(np.abs(phase), 95) if is_lit.any() else 180
    doppler, delay = (style.reduced(axis.value) for axis in (cross.doppler, cross.delay))
    style.show_image(axes, phase, doppler, delay, "Phase (°)", (-limit, limit), "RdYlBu_r")
    lag = f"lag {in_words(cross.lag, cross.lag_err)}" if cross.detected else "no lag"
    axes.set(xlabel=style.DOPPLER_LABEL, ylabel=style.DELAY_LABEL)
    axes.set_title(one_line(f"{cross._name}: {lag}" if cross._name else lag), parse_math=False)


def draw_lags(axes: Axes, fit: StationFit) -> None:
    """Draw each pair's lags in a colour of its own, and each arc's with a marker of its own."""
    lags, day = fit.lags, int(fit.lags["mjd"].min())
    for pair, arc in dict.fromkeys(zip(lags["pair"], lags["arc"], strict=True)):
        own = lags[(lags["pair"] == pair) & (lags["arc"] == arc)]
        hours, colour = 24 * (own["mjd"] - day), f"C{pair % 10}"
        label = one_line(fit.crosses[pair]._name) + (f", arc {arc}" if len(fit.screens) > 1 else "")
        marker = _MARKERS[(arc - 1) % len(_MARKERS)]
        values = own["lag"].value, own["lag_err"].value
        axes.errorbar(hours, *values, fmt=marker, ms=4, color=colour, label=label)
        axes.plot(
            hours, own["model"].value, "-" if len(own) > 1 else "_", ms=16, lw=1, color=colour
        )
    axes.plot([], [], "-", lw=1, color=style.ink(), label="fit")
    axes.set(xlabel=f"Hours from MJD {day}", ylabel="Lag (s)", title="Lags through the night")
    # The legend gets room of its own on the right.
    low, high = axes.get_xlim()
    low, high = (low + high) / 2 + max(high - low, 1) * np.array([-0.5, 0.5])
    axes.set_xlim(low, 2 * high - low)
    for text in axes.legend(loc="center right", frameon=False, fontsize="small").get_texts():
        text.set_parse_math(False)


def draw_sky_map(axes: Axes, sky: SkyMap) -> None:
    """Draw the images with east to the left, and the lines of the axis and of the velocity."""
    images = sky.images
    size = 4 + 60 * np.sqrt(images["amplitude"] / images["amplitude"].max())
    east, north, *mirror = (
        images[f"{which}{way}"].value for which in ("", "mirror_") for way in ("east", "north")
    )
    is_sure = images["probability"] > SURE
    axes.scatter(east[is_sure], north[is_sure], size[is_sure], "C0", label="on a known side")
    size = size[~is_sure]
    hollow: dict[str, Any] = {"facecolors": "none", "edgecolors": "0.6", "linewidths": 0.7}
    axes.scatter(east[~is_sure], north[~is_sure], size, label="at one of two places", **hollow)
    axes.scatter(mirror[0][~is_sure], mirror[1][~is_sure], size, **hollow)
    for angle, line, label in [
        (sky.screen_angle, ":", "axis"),
        (sky.velocity_angle, "--", "velocity"),
    ]:
        through = float(np.sin(angle)), float(np.cos(angle))
        axes.axline((0, 0), through, ls=line, lw=0.8, color=style.ink(), label=label)
    reach = 1.15 * np.hypot(east, north).max()
    axes.set(xlim=(reach, -reach), ylim=(-reach, reach), aspect="equal")
    axes.set(xlabel="East (mas)", ylabel="North (mas)", title="The images on the sky")
    axes.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
