"""Find the observations of a run that overlap at different telescopes, and load them."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from thetatheta.core.cross import SeenArcs
from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.observatories import place_in
from thetatheta.core.settings import Limits
from thetatheta.io.products import store
from thetatheta.io.products.records import read_record
from thetatheta.io.products.results import fit_from_record
from thetatheta.stations.cross import seen_arcs
from thetatheta.stations.night import are_apart

if TYPE_CHECKING:
    from astropy.table import QTable

# In days. Observations whose middles are further apart do not overlap.
_NEAR = 0.5
# A night's spectra are all held at once, so each gets the middle of its band within this.
_OF_EACH = Limits(memory_mb=256)


@dataclass(frozen=True)
class Night:
    """The ``folders`` of observations that overlap in time, in the order of their starts."""

    folders: list[Path]

    def load(self) -> tuple[list[DynamicSpectrum], list[SeenArcs]]:
        """Return the cleaned spectra, and the arcs that the run found in each."""
        spectra = [
            store.load_central_band(each / "dynamic.zarr", _OF_EACH) for each in self.folders
        ]
        fits = [fit_from_record(read_record(each / "curvature.json")) for each in self.folders]
        return spectra, list(map(seen_arcs, spectra, fits))


def find_nights(table: "QTable", results: Path) -> tuple[list[Night], list[str]]:
    """Return the nights among one source's observations, and the ids of those that lack a store."""
    spans, lacking = [], []
    for name, mjd in _candidates(table):
        folder = results / "observations" / name
        if not (folder / "dynamic.zarr").exists():
            lacking.append(name)
            continue
        half = np.ptp(store.get(folder / "dynamic.zarr", "time").value) / 2 / 86400
        spans.append((mjd - half, mjd + half, folder))
    nights: list[Night] = []
    latest = -np.inf
    for start, end, folder in sorted(spans):
        if start > latest:
            nights.append(Night([]))
        nights[-1].folders.append(folder)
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
