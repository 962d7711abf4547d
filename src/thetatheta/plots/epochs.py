"""One source over time: each screen's track, the residuals, and the posterior."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from thetatheta.core.campaign import Campaign, FaintEpoch, Measurements
from thetatheta.core.motions import motions
from thetatheta.core.pulsar import Pulsar
from thetatheta.core.screen_fit import PARAMETERS, CampaignFit
from thetatheta.epochs.aggregation import comparable_velocities
from thetatheta.epochs.bands import SimultaneousBands, moments, simultaneous_bands
from thetatheta.epochs.folds import folds
from thetatheta.plots import style

if TYPE_CHECKING:
    from astropy.table import QTable

_VELOCITY = r"Scaled velocity (km s$^{-1}$ pc$^{-1/2}$)"
_CURVE_POINTS = 6000
_NEAR_PULSAR = 0.1
_NOT_COMPARED = "The bands measure different kinds of curvature, and cannot be compared."
# The marker, the line and the label of each kind of arc, where a figure has both.
_KINDS = {"edge": ("o", "-", "whole velocity"), "axis": ("D", "--", "along the axis")}


@dataclass(frozen=True, eq=False)
class _Group:
    """Measurements that are drawn alike. ``track`` counts from 0."""

    data: Measurements
    track: int | None
    label: str
    colour: str
    marker: str = "o"

    def draw(self, axes: Axes, x: np.ndarray, y: np.ndarray, crowded: bool) -> None:
        size = 1.5 if crowded else 4
        axes.errorbar(
            x,
            y,
            self.data.error,
            fmt=self.marker,
            ms=size if self.marker in "osD" else 6,
            mfc="none" if self.marker == "s" else None,
            lw=size / 5,
            color=self.colour,
            label=self.label,
        )


def series_figure(name: str, series: "QTable") -> Figure:
    """Draw the arcs of a source that has no screen fit: against time, frequency, or both."""
    figure = style.new_figure(11, 3.8, name, bool(series["simulated"].any()))
    bands, crowded = simultaneous_bands(series), len(series) > 300
    frequency = np.asarray(series["observed_frequency"])
    if not moments(series).any() and np.ptp(frequency) > 0:
        axes = figure.subplots()
        _draw_tracks(axes, _series_groups(series, frequency), crowded)
        for mean in np.unique(bands.means):
            axes.axhline(mean, color="0.6", lw=0.6, zorder=0)
        verdict = bands.verdict or _NOT_COMPARED
        axes.set_xlabel(f"Frequency (MHz), at MJD {series['mjd'][0]:.3f}\n{verdict}")
        _legend(axes)
        return figure

    axes = figure.add_subplot(1, 2 if bands.freedom else 1, 1)
    mjd = np.asarray(series["mjd"])
    _draw_tracks(axes, _series_groups(series, mjd), crowded)
    if not moments(series).any():
        axes.set_xlim(mjd[0] - 0.5, mjd[0] + 0.5)
    axes.set_xlabel("MJD")
    _legend(axes)
    if bands.freedom:
        axes.xaxis.set_major_locator(MaxNLocator(4))
        _draw_bands(figure.add_subplot(1, 2, 2), series, bands)
    return figure


def _draw_bands(axes: Axes, series: "QTable", bands: SimultaneousBands) -> None:
    """Draw how far each band lies from the mean of those that were observed with it."""
    velocity, error = (each[bands.rows] for each in comparable_velocities(series)[:2])
    frequency = np.asarray(series["observed_frequency"])[bands.rows]
    offset, error = 100 * (velocity / bands.means - 1), 100 * error / bands.means
    axes.errorbar(frequency, offset, error, fmt="o", ms=4, lw=0.8, color="0.2")
    axes.axhline(0, color="0.6", lw=0.6)
    axes.set(xlabel="Frequency (MHz)", ylabel="Velocity less the bands' mean (%)")
    axes.set_title(bands.verdict)


def campaign_figure(
    name: str, pulsar: Pulsar, campaign: Campaign, fit: CampaignFit, simulated: bool
) -> Figure:
    """Draw each screen's track through its arcs, and the residuals against each period."""
    assert fit.curves is not None
    data = campaign.scintles if fit.data == "scintles" else campaign.arcs.for_model(fit.model)
    has_both = fit.model == "anisotropic" and data.shapes.are_known
    groups, crowded = _fit_groups(data, fit), len(data) > 300
    labels = list(folds(pulsar, data.mjd[:1], fit.barycentric))
    rows = [["tracks"] * len(labels)] * 2 + [["MJD"] * len(labels), labels]
    # Many orbits blur the track against time.
    rows += [["orbit"] * len(labels)] * 2 * (len(labels) > 1 and _is_blurred(pulsar, data))
    figure = style.new_figure(11, 0.8 + 1.7 * len(rows), name, simulated)
    panels = figure.subplot_mosaic(rows)  # type: ignore[arg-type]
    top = panels["tracks"]
    panels["MJD"].sharex(top)
    if fit.scintles is not None:
        groups.append(_Group(campaign.scintles, None, "scintles", "C2", "s"))
    _draw_tracks(top, _of_both_kinds(groups) if has_both else groups, crowded)
    faint = campaign.faint if fit.faint_epochs else ()
    dates = np.append(data.mjd, [epoch.mjd for epoch in faint])
    grid = np.linspace(dates.min() - 0.1, dates.max() + 0.1, _CURVE_POINTS)
    for kind in _KINDS if has_both else [""]:
        line = _KINDS[kind][1] if kind else "-"
        for index, curve in enumerate(fit.curves(motions(pulsar, grid, fit.barycentric), kind)):
            top.plot(grid, curve, line, color=f"C{index}", alpha=0.4, lw=0.7, zorder=0)
    _draw_faint(top, faint)
    _legend(top)

    for group in groups:
        if group.track is None:
            continue
        mjd = group.data.mjd
        model = fit.curves(motions(pulsar, mjd, fit.barycentric), group.data.shapes.kind)[
            group.track
        ]
        for label, place in ({"MJD": mjd} | folds(pulsar, mjd, fit.barycentric)).items():
            group.draw(panels[label], place, group.data.velocity - model, crowded)
        if "orbit" in panels:
            group.draw(panels["orbit"], place, group.data.velocity, crowded)
            panels["orbit"].plot(place, model, ".", ms=1.5, color="0.15", zorder=3)
            panels["orbit"].set(xlabel=f"{label} (model in black)", ylabel=_VELOCITY)
    for label in ("MJD", *labels):
        panels[label].axhline(0, color="0.6", lw=0.6)
        panels[label].set(xlabel=label, ylabel="Residual")
    return figure


def _of_both_kinds(groups: list[_Group]) -> list[_Group]:
    """Show each screen's arcs twice, by their edges and by their axes, where those are known."""
    split = []
    for group in groups:
        if group.track is None or group.marker != "o":
            split.append(group)
            continue
        split.append(replace(group, data=group.data[group.data.shapes.kind == ""]))
        for kind, (marker, _, meaning) in _KINDS.items():
            data = group.data.preferring(kind)
            label = f"{group.label}: {meaning}"
            split.append(
                replace(group, data=data[data.shapes.kind == kind], label=label, marker=marker)
            )
    return [group for group in split if len(group.data)]


def _is_blurred(pulsar: Pulsar, data: Measurements) -> bool:
    return bool(pulsar.orbit and len(data) and np.ptp(data.mjd) > 100 * pulsar.orbit.period.value)


def _fit_groups(data: Measurements, fit: CampaignFit) -> list[_Group]:
    groups, count = [], len(fit.screens)
    for index in range(count):
        rows, label = fit.track == index, f"screen {index + 1}" if count > 1 else fit.data
        groups.append(_Group(data[rows & ~fit.outliers], index, label, f"C{index}"))
        groups.append(_Group(data[rows & fit.outliers], index, "outlier", style.ACCENT, "x"))
    groups.append(_Group(data[fit.track == count], None, "other arcs", "0.5"))
    return [group for group in groups if len(group.data)]


def _series_groups(series: "QTable", places: np.ndarray) -> list[_Group]:
    """Group the arcs by track. Their ``places`` along the figure take the place of their dates."""
    velocity, error, kinds = comparable_velocities(series)
    data = Measurements.of(places, velocity, error)
    data = replace(data, shapes=replace(data.shapes, kind=kinds))
    track, outlier, excluded = (np.asarray(series[n]) for n in ("track", "outlier", "excluded"))
    groups = [
        _Group(data[(track == n) & ~outlier & ~excluded], n - 1, f"arc {n}", f"C{n - 1}")
        for n in np.unique(track)
    ]
    if set(_KINDS) <= set(kinds):
        groups = _of_both_kinds(groups)
    groups.append(_Group(data[outlier], None, "outlier", style.ACCENT, "x"))
    groups.append(_Group(data[excluded], None, "excluded", "0.5", "+"))
    return [group for group in groups if len(group.data)]


def _draw_tracks(axes: Axes, groups: list[_Group], crowded: bool) -> None:
    for group in groups:
        group.draw(axes, group.data.mjd, group.data.velocity, crowded)
    axes.set_ylabel(_VELOCITY)
    axes.ticklabel_format(useOffset=False)


def _draw_faint(axes: Axes, faint: tuple[FaintEpoch, ...]) -> None:
    """Shade each faint epoch's column where its likelihood is high."""
    if not faint:
        return
    limits = axes.get_ylim()
    mjd = np.concatenate([np.full(epoch.log_odds.size, epoch.mjd) for epoch in faint])
    place, odds = (
        np.concatenate([getattr(e, n) for e in faint]) for n in ("log_velocity", "log_odds")
    )
    lit = odds > 0.5
    shade = (odds[lit] / 3.5).clip(0, 1) ** 2
    if lit.any():
        axes.scatter(mjd[lit], np.exp(place[lit]), 14, "0.1", marker="_", alpha=shade)
    axes.plot([], [], "_", color="0.1", label="likelihood of faint epochs")
    axes.set_ylim(limits)


def _legend(axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    once = dict(zip(labels, handles, strict=True))
    axes.legend(
        once.values(), once, frameon=False, ncols=5, loc="lower right", bbox_to_anchor=(1, 1)
    )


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
