"""A source's arcs against time or frequency, without a screen fit."""

import textwrap
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from thetatheta.core.campaign import Measurements
from thetatheta.core.numbers import plus_minus
from thetatheta.epochs.aggregation import comparable_velocities
from thetatheta.epochs.bands import moments, simultaneous_bands
from thetatheta.epochs.nights import EXPECTED_INDEX, Nights, nights_of
from thetatheta.plots import style
from thetatheta.plots.groups import (
    CROWD,
    KIND_STYLES,
    Group,
    draw_tracks,
    legend_above,
    of_both_kinds,
)

if TYPE_CHECKING:
    from astropy.table import QTable

_NOT_COMPARED = "The bands measure different kinds of curvature, and cannot be compared."


def series_figure(name: str, series: "QTable") -> Figure:
    """Draw the arcs of a source that has no screen fit: against time, frequency, or both."""
    figure = style.new_figure(11, 4.2, name, bool(series["simulated"].any()))
    bands, crowded = simultaneous_bands(series), len(series) > CROWD
    frequency = np.asarray(series["observed_frequency"])
    if not moments(series).any() and np.ptp(frequency) > 0:
        axes = figure.subplots()
        draw_tracks(axes, _series_groups(series, frequency), crowded)
        for mean in np.unique(bands.means):
            axes.axhline(mean, color="0.6", lw=0.6, zorder=0)
        verdict = bands.verdict or _NOT_COMPARED
        axes.set_xlabel(f"Frequency (MHz), at MJD {series['mjd'][0]:.3f}\n{verdict}")
        legend_above(axes)
        return figure

    nights = nights_of(series)
    has_bands = bool(bands.freedom or nights.laws)
    axes = figure.add_subplot(1, 2 if has_bands else 1, 1)
    mjd = np.asarray(series["mjd"])
    draw_tracks(axes, _series_groups(series, mjd), crowded)
    if not moments(series).any():
        axes.set_xlim(mjd[0] - 0.5, mjd[0] + 0.5)
    axes.set_xlabel("MJD")
    legend_above(axes)
    if has_bands:
        axes.xaxis.set_major_locator(MaxNLocator(4))
        _draw_bands(figure.add_subplot(1, 2, 2), nights, bands.verdict)
    return figure


def draw_series_with_model(axes: Axes, series: "QTable") -> None:
    """Draw each arc's velocity against its date, and that of the fitted screen at the same date."""
    velocity, error = (series[f"scaled_velocity{end}"].value for end in ("", "_err"))
    mjd = np.asarray(series["mjd"])
    draw_tracks(axes, _by_track(series, Measurements.of(mjd, velocity, error)), len(series) > CROWD)
    if np.isfinite(series["model"]).any():
        axes.plot(mjd, series["model"].value, "_", color=style.ink(), ms=10, label="model")
    axes.set_xlabel("MJD")
    if len(series):
        legend_above(axes)


def _draw_bands(axes: Axes, nights: Nights, verdict: str) -> None:
    """Draw each band's η ν² against its frequency, and the whole error of each group's mean."""
    bands, groups = nights.bands, nights.groups
    offset, error = 100 * bands.offset, 100 * bands.random
    axes.errorbar(bands.frequency, offset, error, fmt="o", ms=4, lw=0.8, color="0.2")
    axes.axhline(0, color="0.6", lw=0.6)
    lines = [verdict.replace("Simultaneous bands", "Within each group, bands")]
    if law := nights.between_groups:
        means = groups.frequency, 100 * groups.offset, 100 * groups.whole
        axes.errorbar(*means, fmt="_", ms=16, color="C0", ecolor="#a6cee3", elinewidth=9, zorder=1)
        ends = np.quantile(bands.frequency, [0, 1])
        rise = (law.index - EXPECTED_INDEX) * np.log(np.append(ends, groups.frequency))
        level = np.average(groups.offset - rise[2:], weights=groups.whole**-2.0)
        axes.plot(ends, 100 * (level + rise[:2]), color=style.ACCENT, lw=0.8)
        index = plus_minus(law.index, law.index_err)
        lines += [nights.difference, f"Between groups (blue), the index of η is {index} (red)."]
    axes.set(xlabel="Frequency (MHz)", ylabel="η ν² less the night's mean (%)")
    axes.set_title("\n".join(textwrap.fill(each, 66) for each in lines if each), size=9)


def _series_groups(series: "QTable", places: np.ndarray) -> list[Group]:
    """Group the arcs by track. Their ``places`` along the figure take the place of their dates."""
    velocity, error, kinds = comparable_velocities(series)
    data = Measurements.of(places, velocity, error)
    data = replace(data, shapes=replace(data.shapes, kind=kinds))
    groups = _by_track(series, data)
    return of_both_kinds(groups) if set(KIND_STYLES) <= set(kinds) else groups


def _by_track(series: "QTable", data: Measurements) -> list[Group]:
    """Group the ``data`` of a series' rows by track, with outliers and excluded rows apart."""
    track, outlier, excluded = (np.asarray(series[n]) for n in ("track", "outlier", "excluded"))
    groups = [
        Group(data[(track == n) & ~outlier & ~excluded], n - 1, f"arc {n}", f"C{n - 1}")
        for n in np.unique(track)
    ]
    groups.append(Group(data[outlier], None, "outlier", style.ACCENT, "x"))
    groups.append(Group(data[excluded], None, "excluded", "0.5", "+"))
    return [group for group in groups if len(group.data)]
