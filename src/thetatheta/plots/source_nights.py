"""Observations that overlap at different telescopes → a source's lags, nights and figures."""

from functools import partial
from pathlib import Path

import astropy.units as u
import numpy as np
from astropy.table import vstack

from thetatheta.core.settings import Settings
from thetatheta.core.station_fit import StationFit
from thetatheta.io.products.descriptions import write_described
from thetatheta.io.products.records import Record, stamped
from thetatheta.plots.saving import save_in_formats
from thetatheta.plots.stations import night_figure

_NO_STORE = (
    "Observations that could not be paired, since their dynamic.zarr has been deleted: {}. Delete "
    "their folders and sources/index.json, and run again."
)


def write_nights(
    title: str,
    fits: list[tuple[float, StationFit]],
    lacking: list[str],
    settings: Settings,
    folder: Path,
) -> list[Record]:
    """Write what `measure_nights` gave. Return each night's lines and figure, for the report."""
    entries = []
    for number, (mjd, fit) in enumerate(fits, 1):
        heading, figure = f"Night {number}, MJD {mjd:.2f}", None
        if any(each.values.size for each in fit.crosses):
            figure = f"night{number}.png"
            draw = partial(night_figure, f"{title} · {heading}", fit)
            save_in_formats(draw, folder / figure, settings.figures.formats)
        pairs = [("pair", each._headline()) for each in fit.crosses]
        entries.append({"heading": heading, "facts": pairs + fit._shown_facts(), "figure": figure})
    if fits:
        _write_tables([fit for _, fit in fits], folder)
    if lacking:
        entries.append({"heading": _NO_STORE.format(len(lacking)), "facts": [], "figure": None})
    return entries


def _write_tables(fits: list[StationFit], folder: Path) -> None:
    """Write every lag and every screen, with the number of its night."""
    lags, screens = [], []
    for number, fit in enumerate(fits, 1):
        screens.append(fit.screens.copy())
        screens[-1].add_column(np.full(len(fit.screens), number), 0, "night")
        for cross in fit.crosses:
            about = {
                "night": number,
                "first": cross.telescopes[0],
                "second": cross.telescopes[1],
                "visibility": cross._is_visibility,
                "frequency": cross.frequency,
                "clock_offset": cross.clock_offset,
                "clock_offset_err": cross.clock_offset_err,
            }
            lags.append(cross.lags.copy())
            for name, value in about.items():
                cells = np.full(len(cross.lags), getattr(value, "value", value))
                lags[-1][name] = cells * value.unit if isinstance(value, u.Quantity) else cells
    meta = stamped({"simulated": any(fit.simulated for fit in fits)})
    write_described(vstack(lags), folder / "lags.ecsv", meta)
    write_described(vstack(screens), folder / "nights.ecsv", meta)
