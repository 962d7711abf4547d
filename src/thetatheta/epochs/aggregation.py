"""One source's arcs → its series, daily means and screen fit."""

import astropy.units as u
import numpy as np
from astropy.table import QTable

from thetatheta.core.errors import InputError
from thetatheta.core.geometry import SCALED_VELOCITY_UNIT, scaled_velocity
from thetatheta.core.pulsar import Pulsar
from thetatheta.core.screen_fit import ScreenSolutions
from thetatheta.core.settings import Epochs
from thetatheta.epochs.screen_fit import fit_screen, model_curve
from thetatheta.epochs.series import daily_means, follow_arcs, stands_apart


def aggregate(
    arcs: QTable, pulsar: Pulsar | None, settings: Epochs
) -> tuple[QTable, ScreenSolutions | str]:
    """Return the series, and the screen fit or the reason why there is none."""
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
    series["track"] = track = follow_arcs(np.cumsum(series["rank"] == 1), velocity)
    outlier, wanted = np.zeros(len(series), bool), ~np.asarray(series["excluded"])
    for number in np.unique(track):
        rows = wanted & (track == number)
        outlier[rows] = stands_apart(velocity[rows], error[rows], settings.outlier_sigma or np.inf)

    fit: ScreenSolutions | str = "No ephemeris was given for this source, so no screen is fitted."
    model, rows = np.full(len(series), np.nan), wanted & (track == 1)
    if pulsar is not None:
        try:
            fit = solved = fit_screen(pulsar, mjd[rows], velocity[rows], error[rows], settings)
        except InputError as refusal:
            fit = f"No screen is fitted: {refusal}"
        else:
            model[track == 1] = model_curve(pulsar, solved, mjd[track == 1])
            if solved.best.parameters is not None:
                outlier[rows] = solved.outliers
    series["outlier"], series["model"] = outlier, model * SCALED_VELOCITY_UNIT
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
