"""What a campaign says of its screens: one's posterior, and where all of them lie."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from thetatheta.core.screen_fit import PARAMETERS, CampaignFit
from thetatheta.plots import style

_NEAR_PULSAR = 0.1


def screens_figure(name: str, fit: CampaignFit, simulated: bool) -> Figure:
    """Draw each screen's place on the line of sight, with its number and its solutions' errors."""
    figure = style.new_figure(8, 1.2 + 0.2 * len(fit.screens), f"{name} · screens", simulated)
    axes, key = figure.subplots(), "fractional_distance"
    for index, screen in enumerate(fit.screens):
        for solution in screen.solutions:
            value, error = solution.values[key]
            filling = None if solution is screen.best else "none"
            axes.errorbar(value, index + 1, xerr=error, fmt="o", color=f"C{index}", mfc=filling)
        limits = screen.best.limits.get(key, (np.nan, np.nan))
        for limit, marker in zip(limits, "><", strict=True):
            axes.plot(limit, index + 1, marker, color=f"C{index}")
    axes.set(xscale="log", ylabel="Screen", yticks=1 + np.arange(len(fit.screens)))
    axes.set_xlabel("Share of the way from the pulsar, s (open: also fits; triangle: limit)")
    axes.set_xlim(right=1)
    axes.invert_yaxis()
    axes.grid(axis="y", lw=0.3)
    return figure


def posterior_figure(name: str, samples: dict[str, np.ndarray], simulated: bool) -> Figure:
    """Draw each pair of parameters. Of the ways to give the screen's place, one is enough."""
    places = [
        "screen_distance",
        "distance_from_pulsar",
        "fractional_distance",
        "effective_distance",
    ]
    if np.median(samples.get("fractional_distance", 1)) < _NEAR_PULSAR:
        # There the distance from the Earth only repeats the parallax.
        places.append(places.pop(0))
    repeated = [key for key in places if key in samples][1:]
    names = [key for key in PARAMETERS if key in samples and key not in repeated]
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
                axis.set_label_text(
                    f"{key.replace('_', ' ')} ({PARAMETERS[key][1]})".removesuffix(" ()"),
                    fontsize=8,
                )
                axis.get_major_formatter().set_useOffset(False)
                axis.set_tick_params(labelsize=8)
            else:
                axis.set_ticks([])
    return figure
