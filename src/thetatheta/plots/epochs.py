"""One source over time: the series with its model, the folds, and the posterior."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from thetatheta.core.screen_fit import PARAMETERS
from thetatheta.epochs.folds import Fold
from thetatheta.plots import style

if TYPE_CHECKING:
    from astropy.table import QTable

_VELOCITY = r"Scaled velocity (km s$^{-1}$ pc$^{-1/2}$)"


def series_figure(
    name: str, series: "QTable", curve: tuple[np.ndarray, np.ndarray] | None, folds: list[Fold]
) -> Figure:
    """``curve`` is the model's (MJD, velocity). The folds' points are the rows of track 1."""
    rows = [["series"] * len(folds or [0])] * 2
    if curve is not None:
        rows += [["residuals"] * len(folds), *[[fold.label for fold in folds]] * 2]
    figure = style.new_figure(11, 0.6 + 1.6 * len(rows), name, bool(series["simulated"].any()))
    panels = figure.subplot_mosaic(rows)  # type: ignore[arg-type]
    top, main = panels["series"], series[series["track"] == 1]
    for track in np.unique(series["track"]):
        part = series[series["track"] == track]
        label = f"arc {track}" if series["track"].max() > 1 else "measured"
        _points(top, part, part["mjd"], part["scaled_velocity"].value, f"C{track - 1}", label)
    top.set(xlabel="MJD", ylabel=_VELOCITY)
    top.ticklabel_format(useOffset=False)
    if curve is not None:
        top.plot(*curve, color="0.6", lw=0.6, zorder=0, label="model")
        residuals = panels["residuals"]
        residuals.sharex(top)
        _points(residuals, main, main["mjd"], (main["scaled_velocity"] - main["model"]).value)
        residuals.axhline(0, color="0.6", lw=0.6)
        residuals.set(xlabel="MJD", ylabel="Residual")
        top.set_xlabel("")
        for fold in folds:
            axes = panels[fold.label]
            _points(axes, main, fold.phase, fold.velocity)
            axes.plot(fold.curve_phase, fold.curve, color="0.3", lw=1)
            axes.set(xlabel=fold.label, ylabel=_VELOCITY)
    top.legend(frameon=False, ncols=5, loc="lower right", bbox_to_anchor=(1, 1))
    return figure


def _points(
    axes: Axes, rows: "QTable", x: np.ndarray, y: np.ndarray, colour: str = "C0", label: str = ""
) -> None:
    error, size = rows["scaled_velocity_err"].value, 4 if len(rows) < 300 else 1.5
    for chosen, marker, shade, name in [
        (~(rows["outlier"] | rows["excluded"]), "o", colour, label),
        (rows["outlier"], "x", style.ACCENT, "outlier"),
        (rows["excluded"], "+", "0.5", "excluded"),
    ]:
        if chosen.any():
            axes.errorbar(
                x[chosen],
                y[chosen],
                error[chosen],
                fmt=marker,
                ms=size if marker == "o" else 6,
                lw=size / 5,
                color=shade,
                label=name,
            )


def posterior_figure(name: str, samples: dict[str, np.ndarray], simulated: bool) -> Figure:
    names = [
        key
        for key in PARAMETERS
        if key in samples and (key != "effective_distance" or "screen_distance" not in samples)
    ]
    size = len(names)
    figure = style.new_figure(1.2 + 1.7 * size, 1.2 + 1.6 * size, f"{name} · posterior", simulated)
    grid = figure.subplots(size, size, squeeze=False)
    edges = {
        key: np.histogram_bin_edges(np.percentile(samples[key], [0.1, 99.9]), 24) for key in names
    }
    for (row, column), axes in np.ndenumerate(grid):
        x, y = names[column], names[row]
        if column > row:
            axes.remove()
            continue
        if column == row:
            axes.hist(samples[x], edges[x], histtype="step", color="0.2")
        else:
            axes.hist2d(samples[x], samples[y], [edges[x], edges[y]], cmap="Blues")
        axes.set_xlim(edges[x][[0, -1]])
        for axis, key, shown in [
            (axes.xaxis, x, row == size - 1),
            (axes.yaxis, y, column == 0 < row),
        ]:
            axis.set_major_locator(MaxNLocator(3))
            if shown:
                axis.set_label_text(f"{key.replace('_', ' ')} ({PARAMETERS[key][1]})", fontsize=8)
                axis.get_major_formatter().set_useOffset(False)
                axis.set_tick_params(labelsize=8)
            else:
                axis.set_ticks([])
    return figure
