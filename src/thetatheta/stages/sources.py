"""curvatures.ecsv, arcs.ecsv → sources/<name>/: series, daily means and screen fit, with dask."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from thetatheta.core.display import one_line
from thetatheta.core.scheduling import compute
from thetatheta.core.settings import Settings
from thetatheta.io.atomic import scratch_beside
from thetatheta.io.products.records import Record, stamped, write_record
from thetatheta.io.products.source_folders import move_in, pack_figures

if TYPE_CHECKING:
    from astropy.table import QTable

    from thetatheta.core.campaign import Campaign
    from thetatheta.core.pulsar import Pulsar
    from thetatheta.core.screen_fit import CampaignFit

_NO_EPHEMERIS = "No ephemeris was given for this source, so no screen is fitted."
# More epochs than this would be narrower than a pixel.
_MOST_PROFILES = 300
# Further screens get their samples, and share one figure.
_MOST_POSTERIORS = 4


def run(
    settings: Settings,
    table: Path,
    arcs: Path,
    sources: Path,
    *,
    par: list[str],
    facts: dict[str, Record],
    packed: Path | None = None,
) -> list[Path]:
    """Write each source's files, and return them. The figures are also put into ``packed``."""
    import dask

    from thetatheta.core.campaign import Campaign
    from thetatheta.epochs.aggregation import aggregate
    from thetatheta.epochs.joint_nights import with_night
    from thetatheta.io.inputs.campaigns import campaign_of
    from thetatheta.io.inputs.ephemerides import assign_ephemerides
    from thetatheta.io.products.results import read_curvatures
    from thetatheta.io.products.tables import read_filled_table
    from thetatheta.plots.source_delays import write_delays

    observations, found = read_curvatures(table), read_filled_table(arcs)
    observations = observations[observations["status"] != "failed"]
    names = sorted(set(map(str, observations["source"])))
    of_source: dict[str, list[Record]] = {name: [] for name in names}
    for name, source in zip(observations["observation"], observations["source"], strict=True):
        of_source[source].append(facts.get(name, {}))
    pulsars = assign_ephemerides(of_source, par, settings.epochs)

    tasks, known, nights = [], [], {}
    for name in names:
        own, its_arcs = (each[each["source"] == name] for each in (observations, found))
        campaign = campaign_of(own, None, table.parent, its_arcs) if name in pulsars else Campaign()
        # Without any telescope, the code of nights is not even loaded.
        if any(own["telescope"] != ""):
            from thetatheta.io.products.nights import measure_nights

            nights[name] = measure_nights(own, pulsars.get(name), table.parent)
            for _, night in nights[name][0] if name in pulsars else []:
                campaign = with_night(campaign, night.screens, pulsars[name], insist=False)
        campaign = campaign.between(*settings.epochs.dates)
        given = (dask.delayed(each, traverse=False) for each in (its_arcs, campaign))
        tasks.append(dask.delayed(aggregate)(*given, pulsars.get(name), settings.epochs))
        known.append((name, campaign, bool(own["simulated"].any())))
    results = compute(tasks)
    with scratch_beside(sources, "partial") as folder:
        entries = [
            {"source": name, "observations": len(of_source[name])}
            | _write(
                name,
                series,
                campaign,
                fit,
                pulsars.get(name),
                simulated,
                settings,
                folder,
                table.parent,
            )
            for (name, campaign, simulated), (series, fit) in zip(known, results, strict=True)
        ]
        for name, entry in zip(names, entries, strict=True):
            own, place = observations[observations["source"] == name], folder / str(entry["folder"])
            entry["delays"] = write_delays(_title(name), own, settings, place)
            entry["nights"] = []
            if name in nights:
                from thetatheta.plots.source_nights import write_nights

                entry["nights"] = write_nights(_title(name), *nights[name], settings, place)
        made = move_in(folder, sources, stamped({"sources": entries}))
    return made + pack_figures(made, packed) if packed else made


def _write(
    name: str,
    series: "QTable",
    campaign: "Campaign",
    fit: "CampaignFit | None",
    pulsar: "Pulsar | None",
    simulated: bool,
    settings: Settings,
    parent: Path,
    results: Path,
) -> Record:
    """Write one source's series and fit into a folder of its own, and return its index entry."""
    from thetatheta.epochs.aggregation import daily_series
    from thetatheta.epochs.bands import simultaneous_bands
    from thetatheta.io.inputs.discovery import observation_id
    from thetatheta.io.products.descriptions import write_described
    from thetatheta.plots.saving import save_in_formats
    from thetatheta.plots.series import series_figure

    folder = parent / observation_id(name or "unnamed source")
    write_described(series, folder / "series.ecsv", stamped({}))
    write_described(daily_series(series, settings.epochs), folder / "daily.ecsv", stamped({}))
    entry: Record = {"folder": folder.name, "points": len(series), "simulated": simulated}
    entry |= {"figures": [], "message": _NO_EPHEMERIS}
    entry["bands"] = simultaneous_bands(series).verdict
    entry["on_frequency"] = _write_indices(series, folder)
    entry["places_a_screen"] = bool(fit and fit.places_a_screen)
    entry["outliers"] = sorted(set(map(str, series["observation"][series["outlier"]])))
    if pulsar and fit:
        # Where no screen is placed, the plain series leads, since it also compares the bands.
        tracks_file = "series.png" if fit.places_a_screen else "fit.png"
        entry |= write_fit(
            name,
            pulsar,
            campaign,
            fit,
            folder,
            simulated,
            results,
            tracks_file,
            settings.figures.formats,
        )
    if len(series) and "series.png" not in entry["figures"]:
        draw = partial(series_figure, _title(name), series)
        save_in_formats(draw, folder / "series.png", settings.figures.formats)
        entry["figures"].insert(0, "series.png")
    return entry


def _write_indices(series: "QTable", folder: Path) -> list[str]:
    """Write how η scales with frequency, if the bands show that, and return it in words."""
    from thetatheta.epochs.nights import nights_of
    from thetatheta.io.products.descriptions import write_described

    nights = nights_of(series)
    if laws := nights.laws:
        names = ("index", "index_err", "chi2", "freedom")
        columns = {name: [getattr(law, name) for law in laws.values()] for name in names}
        write_described({"compared": list(laws), **columns}, folder / "eta_index.ecsv", stamped({}))
    return nights.sentences


def write_fit(
    name: str,
    pulsar: "Pulsar",
    campaign: "Campaign",
    fit: "CampaignFit",
    folder: Path,
    simulated: bool = False,
    results: Path | None = None,
    tracks_file: str = "series.png",
    formats: Sequence[str] = (),
) -> Record:
    """Write a fit with its samples and figures, and return what the report needs of it.

    ``results`` is the folder of the run that measured the epochs, if one did.
    """
    import astropy.units as u
    import numpy as np

    from thetatheta.core.screen_fit import PARAMETERS
    from thetatheta.io.products.descriptions import write_described
    from thetatheta.io.products.epoch_curves import epoch_powers, epoch_profiles
    from thetatheta.io.products.screen_fits import fit_to_record
    from thetatheta.plots.epochs import campaign_figure, profiles_figure
    from thetatheta.plots.posterior import posterior_figure, screens_figure
    from thetatheta.plots.saving import save_in_formats
    from thetatheta.plots.stack import stack_figure

    record, title, figures = fit_to_record(fit), _title(name), {}
    simulated |= campaign.simulated
    write_record(stamped(record | {"source": name, "simulated": simulated}), folder / "screen.json")
    if fit.curves:
        figures[tracks_file] = partial(campaign_figure, title, pulsar, campaign, fit, simulated)
    if results is not None and fit.places_a_screen and fit.data == "curvatures":
        names = np.unique(campaign.arcs.observation)
        names = names[:: 1 + names.size // _MOST_PROFILES]
        if profiles := epoch_profiles(results, names):
            draw = partial(profiles_figure, title, pulsar, profiles, fit, simulated)
            figures["profiles.png"] = draw
        if powers := epoch_powers(results, names):
            figures["stack.png"] = partial(stack_figure, title, pulsar, powers, fit, simulated)
    is_crowded = len(fit.screens) > _MOST_POSTERIORS
    if is_crowded and any("fractional_distance" in s.best.samples for s in fit.screens):
        figures["screens.png"] = partial(screens_figure, title, fit, simulated)
    for number, screen in enumerate(fit.screens, 1):
        if not (samples := screen.best.samples):
            continue
        stem = "posterior" if number == 1 else f"posterior{number}"
        columns = {key: draws * u.Unit(PARAMETERS[key][1]) for key, draws in samples.items()}
        write_described(columns, folder / f"{stem}.ecsv", stamped({}))
        if number <= _MOST_POSTERIORS:
            label = f"{title} · screen {number}" if len(fit.screens) > 1 else title
            figures[f"{stem}.png"] = partial(posterior_figure, label, samples, simulated)
    for file, draw in figures.items():
        save_in_formats(draw, folder / file, formats)
    return {"message": fit.message, "screen": record, "figures": list(figures)}


def _title(name: str) -> str:
    return one_line(name) or "Unnamed source"
