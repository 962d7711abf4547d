"""One source's arcs → its series, daily means and screen fit."""

import astropy.units as u
import numpy as np
from astropy.table import QTable

from thetatheta.core.campaign import Campaign
from thetatheta.core.geometry import SCALED_VELOCITY_UNIT, scaled_velocity
from thetatheta.core.motions import motions
from thetatheta.core.pulsar import Pulsar
from thetatheta.core.screen_fit import CampaignFit
from thetatheta.core.settings import Epochs
from thetatheta.epochs.agreement import fit_campaign
from thetatheta.epochs.series import daily_means, follow_arcs, stands_apart


def aggregate(
    arcs: QTable, campaign: Campaign, pulsar: Pulsar | None, settings: Epochs
) -> tuple[QTable, CampaignFit | None]:
    """Return the series of the ``arcs``, and with an ephemeris the fit to the ``campaign``."""
    series = arcs[np.isfinite(arcs["mjd"])]
    series.sort(["mjd", "observation", "rank"])
    scale = (series["frequency"].value / settings.frequency) ** 2
    for name in ("eta", "eta_err"):
        series[name] = series[name] * scale
    series.rename_column("frequency", "observed_frequency")
    series["frequency"] = np.full(len(series), settings.frequency) * u.MHz
    mjd, velocity, error = (
        np.asarray(series[n]) for n in ("mjd", "scaled_velocity", "scaled_velocity_err")
    )
    track = follow_arcs(np.cumsum(series["rank"] == 1), velocity)
    outlier, wanted = np.zeros(len(series), bool), ~np.asarray(series["excluded"])
    for number in np.unique(track):
        rows = wanted & (track == number)
        outlier[rows] = stands_apart(velocity[rows], error[rows], settings.outlier_sigma or np.inf)

    fit = fit_campaign(pulsar, campaign, settings) if pulsar else None
    model = np.full(len(series), np.nan)
    if pulsar and fit and fit.curves and fit.data == "curvatures" and len(series):
        curves = fit.curves(motions(pulsar, mjd, fit.barycentric))
        # Arcs that the fit did not see, such as excluded ones, go to the nearest screen.
        track, outlier[:] = np.abs(curves - velocity).argmin(axis=0) + 1, False
        fitted = zip(campaign.arcs.observation, campaign.arcs.velocity, strict=True)
        places = {key: index for index, key in enumerate(fitted)}
        for row, key in enumerate(zip(series["observation"], velocity, strict=True)):
            if key in places:
                track[row], outlier[row] = fit.track[places[key]] + 1, fit.outliers[places[key]]
        model = np.vstack([curves, model])[track - 1, np.arange(track.size)]
    series["track"], series["outlier"] = track, outlier
    series["model"] = model * SCALED_VELOCITY_UNIT
    return series, fit


def daily_series(series: QTable, settings: Epochs) -> dict[str, np.ndarray]:
    """Average the main track by day, without the flagged epochs."""
    rows = series[(series["track"] == 1) & ~series["outlier"] & ~series["excluded"]]
    means = daily_means(
        *(np.asarray(rows[n]) for n in ("mjd", "scaled_velocity", "scaled_velocity_err"))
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
    }
