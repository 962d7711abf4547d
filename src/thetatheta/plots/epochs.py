"""A source's screen fit: each screen's track through its arcs or ridges, and the residuals."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from thetatheta.core.campaign import Campaign, EpochProfile, FaintEpoch, Measurements
from thetatheta.core.motions import Motions, motions
from thetatheta.core.pulsar import Pulsar
from thetatheta.core.screen_fit import CampaignFit
from thetatheta.epochs.folds import folds
from thetatheta.plots import style
from thetatheta.plots.groups import (
    CROWD,
    KIND_STYLES,
    VELOCITY_LABEL,
    Group,
    draw_tracks,
    legend_above,
    of_both_kinds,
)

# In inches.
_WIDTH = 11
_CURVE_POINTS = 6000
# Velocities that span more than this factor get a logarithmic axis, and relative residuals.
_WIDE_RANGE = 10
_MOST_IN_LEGEND = 6
_PROFILE_POINTS = 500
# In days. Within this the Earth's velocity hardly changes, so all orbits look alike.
_SHORT_CAMPAIGN = 30


def campaign_figure(
    name: str, pulsar: Pulsar, campaign: Campaign, fit: CampaignFit, simulated: bool
) -> Figure:
    """Return the figure of `draw_campaign`, under a title."""
    figure = style.new_figure(_WIDTH, 1, name, simulated)
    draw_campaign(figure, pulsar, campaign, fit)
    return figure


def draw_campaign(figure: Figure, pulsar: Pulsar, campaign: Campaign, fit: CampaignFit) -> Axes:
    """Fill a figure with the tracks, their residuals and a binary's orbit. Return the top panel."""
    data = _fitted_data(campaign, fit)
    fold_labels = list(folds(pulsar, data.mjd[:1], fit.barycentric))
    columns = len(fold_labels)
    rows = [["tracks"] * columns, ["tracks"] * columns, ["MJD"] * columns, fold_labels]
    if pulsar.orbit is not None and len(data):
        rows += [["orbit"] * columns] * 2
    figure.set_size_inches(_WIDTH, 0.8 + 1.7 * len(rows))
    panels = figure.subplot_mosaic(rows)  # type: ignore[arg-type]
    panels["MJD"].sharex(panels["tracks"])
    draw_fitted_tracks(panels["tracks"], pulsar, campaign, fit)
    panels["tracks"].set_xlabel("")

    is_crowded, is_wide = len(data) > CROWD, _spans_a_wide_range(data, fit)
    on_tracks = [group for group in _fit_groups(data, fit) if group.track is not None]
    for group in on_tracks:
        mjd, model = group.data.mjd, _predicted(group, fit, _motions_of(group, pulsar, fit))
        unit = model / 100 if is_wide else 1
        for label, place in ({"MJD": mjd} | folds(pulsar, mjd, fit.barycentric)).items():
            group.draw(panels[label], place, group.data.velocity - model, is_crowded, unit)
    for label in ("MJD", *fold_labels):
        panels[label].axhline(0, color="0.6", lw=0.6)
        panels[label].set(xlabel=label, ylabel="Residual (%)" if is_wide else "Residual")
    if "orbit" in panels:
        orbit = panels["orbit"]
        _draw_orbit(orbit, pulsar, on_tracks, fit, _line_styles(data, fit), is_crowded)
        orbit.set_xlabel(f"{fold_labels[-1]}, with the Earth's velocity held at its mean")
        _scale_velocities(orbit, campaign, fit)
    return panels["tracks"]


def draw_fitted_tracks(axes: Axes, pulsar: Pulsar, campaign: Campaign, fit: CampaignFit) -> None:
    """Draw the measured velocities against the date, with each screen's fitted curve."""
    data = _fitted_data(campaign, fit)
    groups = _fit_groups(data, fit)
    if fit.scintles is not None and not campaign.timescales_alone:
        groups.append(Group(campaign.scintles, None, "scintles", "C2", "s"))
    if _has_both_kinds(data, fit):
        groups = of_both_kinds(groups)
    draw_tracks(axes, groups, len(data) > CROWD)
    faint = campaign.faint if fit.faint_epochs else ()
    if fit.curves is not None:
        dates = np.append(data.mjd, [epoch.mjd for epoch in faint])
        grid = np.linspace(dates.min() - 0.1, dates.max() + 0.1, _CURVE_POINTS)
        moving = motions(pulsar, grid, fit.barycentric)
        _draw_curves(axes, grid, fit, moving, _line_styles(data, fit))
    _draw_faint(axes, faint)
    remark = None
    if fit.curves is None:
        remark = "No screen was fitted"
    elif not fit.places_a_screen:
        remark = "The curve is no solution: it places no screen"
    if len(fit.screens) <= _MOST_IN_LEGEND and (groups or faint):
        legend_above(axes, remark)
    elif remark:
        axes.set_title(remark, loc="left")
    axes.set_xlabel("MJD")
    _scale_velocities(axes, campaign, fit)


def _fitted_data(campaign: Campaign, fit: CampaignFit) -> Measurements:
    return campaign.scintles if fit.data == "scintles" else campaign.arcs


def _has_both_kinds(data: Measurements, fit: CampaignFit) -> bool:
    """Return whether the fit used both the edges and the axes of the arcs."""
    return data.shapes.are_known and any(screen.model == "anisotropic" for screen in fit.screens)


def _line_styles(data: Measurements, fit: CampaignFit) -> dict[str, str]:
    """Return the line of each kind of arc that gets a curve."""
    if _has_both_kinds(data, fit):
        return {kind: line for kind, (_, line, _) in KIND_STYLES.items()}
    return {"": "-"}


def _scale_velocities(axes: Axes, campaign: Campaign, fit: CampaignFit) -> None:
    """Label the axis of velocity, and make it logarithmic if the screens differ much in it."""
    is_unscaled = campaign.timescales_alone and fit.data == "scintles"
    axes.set_ylabel("Velocity (arbitrary units)" if is_unscaled else VELOCITY_LABEL)
    data = _fitted_data(campaign, fit)
    if _spans_a_wide_range(data, fit):
        axes.set_yscale("log")
        axes.set_ylim(0.7 * data.velocity[data.velocity > 0].min(), 1.3 * data.velocity.max())


def profiles_figure(
    name: str, pulsar: Pulsar, profiles: list[EpochProfile], fit: CampaignFit, simulated: bool
) -> Figure:
    """Draw each epoch's ridges against the date or the orbital phase, with the tracks over them."""
    assert fit.curves is not None
    mjd = np.array([profile.mjd for profile in profiles])
    at_epochs = fit.curves(moving := motions(pulsar, mjd, fit.barycentric))
    place, label = mjd, "MJD"
    if moving.phase is not None and np.ptp(mjd) < _SHORT_CAMPAIGN:
        label, place = list(folds(pulsar, mjd, fit.barycentric).items())[-1]
    edges = np.geomspace(np.quantile(at_epochs, 0.05) / 2, 2 * at_epochs.max(), _PROFILE_POINTS)
    middles = np.sqrt(edges[1:] * edges[:-1])
    width = (np.ptp(place) or 1) / max(2 * len(profiles), 30)

    figure = style.new_figure(11, 5, f"{name} · each epoch's ridges", simulated)
    axes = figure.subplots()
    for profile, centre in zip(profiles, place, strict=True):
        column = np.interp(middles, profile.velocity, profile.significance, np.nan, np.nan)
        column /= max(profile.significance.max(), 1)
        sides = centre + np.array([-width, width]) / 2
        image = axes.pcolormesh(sides, edges, column[:, None], cmap="Greys", vmin=0, vmax=1)
    figure.colorbar(image, ax=axes, label="Significance ÷ the epoch's highest", pad=0.02)
    for index, track in enumerate(at_epochs):
        axes.plot(place, track, "+", color=f"C{index}", label=f"screen {index + 1}, as fitted")
    if label == "MJD":
        grid = np.linspace(mjd.min(), mjd.max(), _CURVE_POINTS)
        _draw_curves(axes, grid, fit, motions(pulsar, grid, fit.barycentric), {"": "-"})
    axes.set(xlabel=label, ylabel=VELOCITY_LABEL, yscale="log", ylim=edges[[0, -1]])
    axes.ticklabel_format(axis="x", useOffset=False)
    if len(fit.screens) <= _MOST_IN_LEGEND:
        legend_above(axes)
    return figure


def _draw_curves(
    axes: Axes,
    x: np.ndarray,
    fit: CampaignFit,
    moving: Motions,
    lines: dict[str, str],
    on_top: bool = False,
) -> None:
    """Draw each screen's velocity for some motions. ``lines`` has the line of each kind of arc."""
    assert fit.curves is not None
    for kind, line in lines.items():
        for index, curve in enumerate(fit.curves(moving, kind)):
            if on_top:
                axes.plot(x, curve, line, color=style.ink(), lw=0.8, zorder=3)
            else:
                axes.plot(x, curve, line, color=f"C{index}", alpha=0.5, lw=0.8, zorder=1)


def _draw_orbit(
    axes: Axes,
    pulsar: Pulsar,
    groups: list[Group],
    fit: CampaignFit,
    lines: dict[str, str],
    crowded: bool,
) -> None:
    """Draw the arcs against the orbital phase, less what the Earth's changing velocity adds."""
    assert pulsar.orbit is not None
    mjd = np.concatenate([group.data.mjd for group in groups])
    mean_earth = motions(pulsar, mjd, fit.barycentric).earth.mean(axis=1, keepdims=True)

    def without_year(moving: Motions) -> Motions:
        return replace(moving, earth=np.broadcast_to(mean_earth, moving.earth.shape))

    for group in groups:
        moving = _motions_of(group, pulsar, fit)
        annual = _predicted(group, fit, moving) - _predicted(group, fit, without_year(moving))
        group.draw(axes, np.asarray(moving.phase), group.data.velocity - annual, crowded)
    grid = np.median(mjd) + np.linspace(0, pulsar.orbit.period.to_value("day"), 200)
    grid = grid[np.argsort(np.asarray(motions(pulsar, grid, fit.barycentric).phase))]
    moving = without_year(motions(pulsar, grid, fit.barycentric))
    _draw_curves(axes, np.asarray(moving.phase), fit, moving, lines, on_top=crowded)


def _motions_of(group: Group, pulsar: Pulsar, fit: CampaignFit) -> Motions:
    return motions(pulsar, group.data.mjd, fit.barycentric, group.data.place)


def _predicted(group: Group, fit: CampaignFit, moving: Motions) -> np.ndarray:
    assert fit.curves is not None
    return fit.curves(moving, group.data.shapes.kind)[group.track]


def _spans_a_wide_range(data: Measurements, fit: CampaignFit) -> bool:
    """Return whether the fastest screen's arcs dwarf the slowest one's."""
    tracks = [data[fit.track == index] for index in range(len(fit.screens))]
    sizes = [track.typical_velocity for track in tracks if len(track)]
    return bool(sizes) and max(sizes) > _WIDE_RANGE * min(sizes)


def _fit_groups(data: Measurements, fit: CampaignFit) -> list[Group]:
    """Group the measurements by screen, with the outliers and the arcs of no screen apart."""
    groups, count = [], len(fit.screens)
    for index, screen in enumerate(fit.screens):
        rows, label = fit.track == index, f"screen {index + 1}" if count > 1 else fit.data
        seen = data.for_model(screen.model)
        groups.append(Group(seen[rows & ~fit.outliers], index, label, f"C{index}"))
        groups.append(Group(seen[rows & fit.outliers], index, "outlier", style.ACCENT, "x"))
    groups.append(Group(data[fit.track == count], None, "other arcs", "0.5"))
    return [group for group in groups if len(group.data)]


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
