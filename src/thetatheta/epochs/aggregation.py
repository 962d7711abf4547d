"""One source's arcs → its series, daily means and screen fit."""

import astropy.units as u
import numpy as np
from astropy.table import QTable

from thetatheta.core.budget import shared_error
from thetatheta.core.campaign import Campaign
from thetatheta.core.geometry import SCALED_VELOCITY_UNIT, scaled_velocity
from thetatheta.core.motions import motions
from thetatheta.core.pulsar import Pulsar
from thetatheta.core.screen_fit import CampaignFit
from thetatheta.core.settings import Epochs
from thetatheta.core.shapes import ETA_KINDS
from thetatheta.epochs.agreement import fit_campaign
from thetatheta.epochs.assignment import Match
from thetatheta.epochs.series import daily_means, follow_arcs, stands_apart


def aggregate(
    arcs: QTable, campaign: Campaign, pulsar: Pulsar | None, settings: Epochs
) -> tuple[QTable, CampaignFit | None]:
    """Return the series of the ``arcs``, and with an ephemeris the fit to the ``campaign``."""
    series = arcs[np.isfinite(arcs["mjd"])]
    series.sort(["mjd", "observation", "rank"])
    scale = (series["frequency"].value / settings.frequency) ** 2
    for name in ("eta", "eta_edge", "eta_axis"):
        for column in {name, f"{name}_err", f"{name}_err_random"} & set(series.colnames):
            series[column] = series[column] * scale
    series.rename_column("frequency", "observed_frequency")
    series["frequency"] = np.full(len(series), settings.frequency) * u.MHz
    mjd = np.asarray(series["mjd"])
    velocity, error, kinds = comparable_velocities(series)
    track = follow_arcs(np.cumsum(series["rank"] == 1), velocity)
    outlier, wanted = np.zeros(len(series), bool), ~np.asarray(series["excluded"])
    for number, kind in set(zip(track, kinds, strict=True)):
        rows = wanted & (track == number) & (kinds == kind)
        outlier[rows] = stands_apart(velocity[rows], error[rows], settings.outlier_sigma or np.inf)

    fit = fit_campaign(pulsar, campaign, settings) if pulsar else None
    model = np.full(len(series), np.nan)
    if pulsar and fit and fit.places_a_screen and fit.data == "curvatures" and len(series):
        assert fit.curves is not None
        velocity = np.asarray(series["scaled_velocity"])
        telescopes = dict(zip(campaign.arcs.observation, campaign.arcs.place, strict=True))
        place = np.array([telescopes.get(name, np.zeros(3)) for name in series["observation"]])
        curves = fit.curves(motions(pulsar, mjd, fit.barycentric, place), _kinds(series))
        # Arcs that the fit did not see, such as excluded ones, go to the nearest screen.
        track, outlier[:] = Match(velocity - curves).nearest + 1, False
        fitted = zip(campaign.arcs.observation, campaign.arcs.velocity, strict=True)
        places = {key: index for index, key in enumerate(fitted)}
        for row, key in enumerate(zip(series["observation"], velocity, strict=True)):
            if key in places:
                track[row], outlier[row] = fit.track[places[key]] + 1, fit.outliers[places[key]]
        # The curve of a screen that is not placed is only one of many, or a wrong one.
        curves[[not screen.best.has_distance for screen in fit.screens]] = np.nan
        model = np.vstack([curves, model])[track - 1, np.arange(track.size)]
    series["track"], series["outlier"] = track, outlier
    series["model"] = model * SCALED_VELOCITY_UNIT
    return series, fit


def daily_series(series: QTable, settings: Epochs) -> dict[str, np.ndarray]:
    """Average the main track by day, without the flagged epochs. Edges and axes are never mixed."""
    rows = series[(series["track"] == 1) & ~series["outlier"] & ~series["excluded"]]
    velocity, error, kinds = comparable_velocities(rows)
    random = random_errors(rows, velocity, error)
    means = daily_means(
        np.asarray(rows["mjd"]), velocity, random, kinds, np.sqrt(error**2 - random**2)
    )
    velocity, frequency = means["mean"] * SCALED_VELOCITY_UNIT, settings.frequency * u.MHz
    eta = (scaled_velocity(1 * u.s**3, frequency) / velocity) ** 2 * u.s**3
    return {
        "mjd": means["mjd"],
        "count": means["count"],
        "frequency": np.ones(velocity.size) * frequency,
        "eta": eta,
        "eta_err": 2 * eta * means["error"] / means["mean"],
        "scaled_velocity": velocity,
        "scaled_velocity_err": means["error"] * SCALED_VELOCITY_UNIT,
        "eta_kind": means["kind"],
        "eta_err_random": 2 * eta * means["random"] / means["mean"],
    }


def comparable_velocities(series: QTable) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the arcs' velocities, errors and kinds, with as many as possible of the same kind.

    Which of its two curvatures an arc measures better changes as the velocity turns, and a series
    that followed that would jump.
    """
    velocity, error = (np.array(series[f"scaled_velocity{end}"]) for end in ("", "_err"))
    kinds = _kinds(series)
    if len(set(kinds) & set(ETA_KINDS)) < 2:
        return velocity, error, kinds
    common = max(ETA_KINDS, key=lambda kind: np.isfinite(series[f"eta_{kind}"]).sum())
    eta, eta_err = (np.asarray(series[f"eta_{common}{end}"]) for end in ("", "_err"))
    known = np.isfinite(eta)
    velocity = np.where(known, velocity * np.sqrt(np.asarray(series["eta"]) / eta), velocity)
    error = np.where(known, velocity * eta_err / eta / 2, error)
    return velocity, error, np.where(known, common, kinds)


def random_errors(series: QTable, velocity: np.ndarray, error: np.ndarray) -> np.ndarray:
    """Return the errors of the `comparable_velocities`, less what neighbouring arcs share."""
    if "eta_err_random" not in series.colnames:
        return error
    columns = (np.asarray(series[name]) for name in ("eta", "eta_err", "eta_err_random"))
    shared = velocity * shared_error(*columns) / 2
    return np.sqrt(error**2 - shared**2)


def _kinds(series: QTable) -> np.ndarray:
    if "eta_kind" not in series.colnames:
        return np.full(len(series), "")
    return np.asarray(series["eta_kind"], str)
