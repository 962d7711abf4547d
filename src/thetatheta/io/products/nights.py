"""Find the observations of a run that overlap at different telescopes, and measure them."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import dask
import numpy as np

from thetatheta.core.observatories import place_in
from thetatheta.core.pulsar import Pulsar
from thetatheta.core.scheduling import compute
from thetatheta.core.settings import Limits
from thetatheta.core.station_fit import StationFit
from thetatheta.io.products import store
from thetatheta.io.products.records import read_record
from thetatheta.io.products.results import fit_from_record
from thetatheta.stations.cross import seen_arcs
from thetatheta.stations.night import are_apart, cross_all, fit_night, surest

if TYPE_CHECKING:
    from astropy.table import QTable

# In days. Observations whose middles are further apart do not overlap.
_NEAR = 0.5
# A night's spectra are all held at once, so each gets the middle of its band within this.
_OF_EACH = Limits(memory_mb=256)


def measure_nights(
    table: "QTable", pulsar: Pulsar | None, results: Path
) -> tuple[list[tuple[float, StationFit]], list[str]]:
    """Return the date and the fit of each night among one source's observations, and the ids of
    those that could not be paired since their store is gone."""
    nights, lacking = _find_nights(table, results)
    measured = compute([dask.delayed(partial(_measured, night, pulsar))() for night in nights])
    return [(mjd, fit) for mjd, fit in measured if fit.crosses], lacking


def _measured(folders: list[Path], pulsar: Pulsar | None) -> tuple[float, StationFit]:
    spectra = [store.load_central_band(each / "dynamic.zarr", _OF_EACH) for each in folders]
    fits = [fit_from_record(read_record(each / "curvature.json")) for each in folders]
    arcs = surest(list(map(seen_arcs, spectra, fits)))
    return spectra[0].mid_mjd or 0, fit_night(cross_all(spectra, arcs), pulsar)


def _find_nights(table: "QTable", results: Path) -> tuple[list[list[Path]], list[str]]:
    """Return the folders of each set of observations that overlap in time, and the lacking ids."""
    spans, lacking = [], []
    for name, mjd in _candidates(table):
        folder = results / "observations" / name
        if not (folder / "dynamic.zarr").exists():
            lacking.append(name)
            continue
        half = np.ptp(store.get(folder / "dynamic.zarr", "time").value) / 2 / 86400
        spans.append((mjd - half, mjd + half, folder))
    nights: list[list[Path]] = []
    latest = -np.inf
    for start, end, folder in sorted(spans):
        if start > latest:
            nights.append([])
        nights[-1].append(folder)
        latest = max(latest, end)
    return nights, lacking


def _candidates(table: "QTable") -> Iterator[tuple[str, float]]:
    """Yield the id and the date of each visibility, and of what has another telescope near it."""
    rows = table[(table["telescope_xyz"] != "") & np.isfinite(table["mjd"]) & ~table["excluded"]]
    mjd, cells = np.asarray(rows["mjd"]), np.asarray(rows["telescope_xyz"])
    for row in rows:
        place = np.array(place_in(row["telescope_xyz"]))
        near = map(place_in, set(cells[np.abs(mjd - row["mjd"]) < _NEAR]))
        if " × " in row["telescope"] or any(are_apart(place, np.array(each)) for each in near):
            yield str(row["observation"]), float(row["mjd"])
