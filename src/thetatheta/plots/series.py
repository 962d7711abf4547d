"""A source's arcs against time or frequency, without a screen fit."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from thetatheta.core.campaign import Measurements
from thetatheta.epochs.aggregation import comparable_velocities
from thetatheta.epochs.bands import SimultaneousBands, moments, simultaneous_bands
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
    figure = style.new_figure(11, 3.8, name, bool(series["simulated"].any()))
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

    axes = figure.add_subplot(1, 2 if bands.freedom else 1, 1)
    mjd = np.asarray(series["mjd"])
    draw_tracks(axes, _series_groups(series, mjd), crowded)
    if not moments(series).any():
        axes.set_xlim(mjd[0] - 0.5, mjd[0] + 0.5)
    axes.set_xlabel("MJD")
    legend_above(axes)
    if bands.freedom:
        axes.xaxis.set_major_locator(MaxNLocator(4))
        _draw_bands(figure.add_subplot(1, 2, 2), series, bands)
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


def _draw_bands(axes: Axes, series: "QTable", bands: SimultaneousBands) -> None:
    """Draw how far each band lies from the mean of those that were observed with it."""
    velocity = comparable_velocities(series)[0][bands.rows]
    frequency = np.asarray(series["observed_frequency"])[bands.rows]
    offset, error = 100 * (velocity / bands.means - 1), 100 * bands.errors / bands.means
    axes.errorbar(frequency, offset, error, fmt="o", ms=4, lw=0.8, color="0.2")
    axes.axhline(0, color="0.6", lw=0.6)
    axes.set(xlabel="Frequency (MHz)", ylabel="Velocity less the bands' mean (%)")
    axes.set_title(bands.verdict)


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
