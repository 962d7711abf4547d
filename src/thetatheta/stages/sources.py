"""curvatures.ecsv, arcs.ecsv → sources/<name>/: series, daily means and screen fit, with dask."""

from pathlib import Path

import astropy.units as u
import dask
import numpy as np
from astropy.table import QTable

from thetatheta.core.errors import InputError
from thetatheta.core.geometry import SCALED_VELOCITY_UNIT, scaled_velocity
from thetatheta.core.pulsar import Pulsar
from thetatheta.core.scheduling import compute
from thetatheta.core.screen_fit import ScreenSolutions
from thetatheta.core.settings import Epochs, Settings
from thetatheta.epochs.folds import fold
from thetatheta.epochs.models import MODELS
from thetatheta.epochs.screen_fit import fit_screen, model_curve
from thetatheta.epochs.series import daily_means, follow_arcs, stands_apart
from thetatheta.io.atomic import atomically
from thetatheta.io.inputs.discovery import observation_id
from thetatheta.io.inputs.ephemerides import assign_ephemerides
from thetatheta.io.products.records import Record, stamped, write_record
from thetatheta.io.products.screen_fits import solutions_to_record
from thetatheta.io.products.tables import read_filled_table, write_table
from thetatheta.io.text import one_line
from thetatheta.plots.epochs import posterior_figure, series_figure
from thetatheta.plots.saving import save_figure


def run(
    settings: Settings,
    table: Path,
    arcs: Path,
    output: Path,
    *,
    par: list[str],
    facts: dict[str, Record],
) -> None:
    observations, found = read_filled_table(table), read_filled_table(arcs)
    observations = observations[observations["status"] != "failed"]
    names = sorted(set(map(str, observations["source"])))
    of_source: dict[str, list[Record]] = {name: [] for name in names}
    for name, source in zip(observations["observation"], observations["source"], strict=True):
        of_source[source].append(facts.get(name, {}))
    pulsars = assign_ephemerides(of_source, par, settings.epochs)

    tasks = [
        dask.delayed(_aggregate)(
            dask.delayed(found[found["source"] == name], traverse=False),
            pulsars.get(name),
            settings.epochs,
        )
        for name in names
    ]
    results = compute(tasks)
    with atomically(output) as folder:
        entries = [
            {"source": name, "observations": len(of_source[name])}
            | _write(name, series, fit, pulsars.get(name), settings.epochs, folder)
            for name, (series, fit) in zip(names, results, strict=True)
        ]
        write_record(stamped({"sources": entries}), folder / "index.json")


def _aggregate(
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


def _write(
    name: str,
    series: QTable,
    fit: ScreenSolutions | str,
    pulsar: Pulsar | None,
    settings: Epochs,
    parent: Path,
) -> Record:
    folder = parent / observation_id(name or "unnamed source")
    title, simulated = one_line(name) or "Unnamed source", bool(series["simulated"].any())
    write_table(series, folder / "series.ecsv", stamped({}))
    write_table(_daily(series, settings), folder / "daily.ecsv", stamped({}))
    entry: Record = {
        "folder": folder.name,
        "points": len(series),
        "simulated": simulated,
        "figures": [],
    }
    curve, folds = None, []
    if isinstance(fit, str):
        entry["message"] = fit
    else:
        record = solutions_to_record(fit)
        write_record(
            stamped(record | {"source": name, "simulated": simulated}), folder / "screen.json"
        )
        entry |= {"message": fit.message, "screen": record}
        if pulsar and fit.best.parameters is not None:
            main = series[series["track"] == 1]
            mjd, residual = np.asarray(main["mjd"]), (main["scaled_velocity"] - main["model"]).value
            grid = np.linspace(mjd[0], mjd[-1], 6000)
            curve = grid, model_curve(pulsar, fit, grid)
            folds = fold(MODELS[fit.model](pulsar), fit.best.parameters, mjd, residual)
        if samples := fit.best.samples:
            write_table(
                {key: draws * u.Unit(record[key]["unit"]) for key, draws in samples.items()},
                folder / "posterior.ecsv",
                stamped({}),
            )
            save_figure(
                lambda: posterior_figure(title, samples, simulated), folder / "posterior.png"
            )
            entry["figures"].append("posterior.png")
    if len(series):
        save_figure(lambda: series_figure(title, series, curve, folds), folder / "series.png")
        entry["figures"].insert(0, "series.png")
    return entry


def _daily(series: QTable, settings: Epochs) -> dict[str, np.ndarray]:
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
