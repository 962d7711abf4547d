"""curvatures.ecsv, arcs.ecsv → sources/<name>/: series, daily means and screen fit, with dask."""

from pathlib import Path
from typing import TYPE_CHECKING

from thetatheta.core.scheduling import compute
from thetatheta.core.settings import Epochs, Settings
from thetatheta.io.atomic import atomically
from thetatheta.io.products.records import Record, stamped, write_record
from thetatheta.io.text import one_line

if TYPE_CHECKING:
    from astropy.table import QTable

    from thetatheta.core.pulsar import Pulsar
    from thetatheta.core.screen_fit import ScreenSolutions


def run(
    settings: Settings,
    table: Path,
    arcs: Path,
    sources: Path,
    *,
    par: list[str],
    facts: dict[str, Record],
) -> None:
    import dask

    from thetatheta.epochs.aggregation import aggregate
    from thetatheta.io.inputs.ephemerides import assign_ephemerides
    from thetatheta.io.products.tables import read_filled_table

    observations, found = read_filled_table(table), read_filled_table(arcs)
    observations = observations[observations["status"] != "failed"]
    names = sorted(set(map(str, observations["source"])))
    of_source: dict[str, list[Record]] = {name: [] for name in names}
    for name, source in zip(observations["observation"], observations["source"], strict=True):
        of_source[source].append(facts.get(name, {}))
    pulsars = assign_ephemerides(of_source, par, settings.epochs)

    tasks = [
        dask.delayed(aggregate)(
            dask.delayed(found[found["source"] == name], traverse=False),
            pulsars.get(name),
            settings.epochs,
        )
        for name in names
    ]
    results = compute(tasks)
    with atomically(sources) as folder:
        entries = [
            {"source": name, "observations": len(of_source[name])}
            | _write(name, series, fit, pulsars.get(name), settings.epochs, folder)
            for name, (series, fit) in zip(names, results, strict=True)
        ]
        write_record(stamped({"sources": entries}), folder / "index.json")


def _write(
    name: str,
    series: "QTable",
    fit: "ScreenSolutions | str",
    pulsar: "Pulsar | None",
    settings: Epochs,
    parent: Path,
) -> Record:
    import astropy.units as u
    import numpy as np

    from thetatheta.epochs.aggregation import daily_series
    from thetatheta.epochs.folds import fold
    from thetatheta.epochs.models import MODELS
    from thetatheta.epochs.screen_fit import model_curve
    from thetatheta.io.inputs.discovery import observation_id
    from thetatheta.io.products.screen_fits import solutions_to_record
    from thetatheta.io.products.tables import write_table
    from thetatheta.plots.epochs import posterior_figure, series_figure
    from thetatheta.plots.saving import save_figure

    folder = parent / observation_id(name or "unnamed source")
    title, simulated = one_line(name) or "Unnamed source", bool(series["simulated"].any())
    write_table(series, folder / "series.ecsv", stamped({}))
    write_table(daily_series(series, settings), folder / "daily.ecsv", stamped({}))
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
