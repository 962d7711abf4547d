"""Open the folder that a run wrote, in any released format."""

import difflib
import os
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from thetatheta.core.arguments import checked
from thetatheta.core.display import Facts, Printable
from thetatheta.core.errors import InputError
from thetatheta.io.observation_results import ObservationResults
from thetatheta.io.products.records import Record, read_record, require_known_format
from thetatheta.io.products.results import ARC_COLUMNS, read_curvatures, read_with_columns
from thetatheta.io.products.screen_tables import place_in_words
from thetatheta.io.screens import ScreenFit, StoredCampaign, drawable_fit

if TYPE_CHECKING:
    from astropy.table import QTable

_MOST_LISTED = 8


class Results(Printable, Mapping[str, ObservationResults]):
    """The results of a run, from `run` or `open_results`.

    It works like a dict from each observation's id to its `ObservationResults`. The ids are those
    of the table's ``observation`` column, and a plain file's id is its name.

    Attributes
    ----------
    folder : pathlib.Path
    curvatures : astropy.table.QTable
        A row for each observation. Columns that the run's release did not have are blank.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.curvatures = read_curvatures(folder / "curvatures.ecsv")
        require_known_format(
            self.curvatures.meta.get("format_version", 1), folder / "curvatures.ecsv"
        )
        # The folders of inputs that have since been removed stay on disk, so the table decides.
        self._ids = dict.fromkeys(map(str, self.curvatures["observation"]))

    @cached_property
    def arcs(self) -> "QTable":
        """A row for each arc of each observation."""
        return read_with_columns(self.folder / "arcs.ecsv", ARC_COLUMNS)

    @cached_property
    def screens(self) -> dict[str, ScreenFit]:
        """The `ScreenFit` of each source that had an ephemeris, by the source's name."""
        sources = self.folder / "sources"
        return {
            entry["source"]: _stored_fit(entry, sources / Path(entry["folder"]).name)
            for entry in read_record(sources / "index.json")["sources"]
            if "screen" in entry
        }

    def __getitem__(self, name: str) -> ObservationResults:
        if name not in self._ids:
            close = difflib.get_close_matches(Path(str(name)).name, self._ids, n=3, cutoff=0)
            raise KeyError(
                f"{self.folder} has no observation {name!r}; the nearest ids are {close}."
            )
        # A new object each time, so that a loop over an archive holds one observation in memory.
        return ObservationResults(self.folder / "observations" / name)

    def __contains__(self, name: object) -> bool:
        return name in self._ids

    def __iter__(self) -> Iterator[str]:
        return iter(self._ids)

    def __len__(self) -> int:
        return len(self._ids)

    def _ipython_key_completions_(self) -> list[str]:
        return list(self._ids)

    def _headline(self) -> str:
        counts = Counter(self.curvatures["status"])
        line = (
            f"{counts['ok']} with a curvature, {counts['no_arc']} with no arc, "
            f"{counts['failed']} failed"
        )
        if simulated := np.count_nonzero(self.curvatures["simulated"]):
            line += f"; {simulated} simulated"
        return line

    def _facts(self) -> Facts:
        ids = ", ".join(list(self._ids)[:_MOST_LISTED])
        if len(self) > _MOST_LISTED:
            ids += f" and {len(self) - _MOST_LISTED} more"
        facts = [("folder", str(self.folder)), ("ids", ids)]
        if (self.folder / "sources/index.json").exists():
            fits = list(self.screens.items())[:_MOST_LISTED]
            facts += [(name, place_in_words(fit)) for name, fit in fits]
        return facts


@checked
def open_results(folder: str | os.PathLike[str]) -> Results:
    """Open the results of a run, by this or any earlier release.

    Only the table of curvatures is read at once. Nothing in the folder is changed.

    Parameters
    ----------
    folder : path
        The one that was given as ``out``.

    Returns
    -------
    Results

    Examples
    --------
    >>> results = tt.open_results("results")
    >>> table = results.curvatures["observation", "eta", "eta_err"]
    >>> observation = results["epoch00.npz"]
    >>> observation.curvature.detected
    True
    >>> ax = observation.diagram.plot()
    """
    path = Path(folder).expanduser().absolute()
    if not (path / "curvatures.ecsv").is_file():
        remedy = "Give the folder that a run had as its `out`."
        if (path / "observations").is_dir():
            remedy = "The run has not finished; run it again to resume it."
        raise InputError(f"{path}: there is no curvatures.ecsv. {remedy}")
    return Results(path)


def _stored_fit(entry: Record, folder: Path) -> ScreenFit:
    """Return a source's fit from its entry in the index."""
    record = _with_nans(entry["screen"])
    # Format 1 knew only one screen, which was fitted to curvatures by one model.
    absent = {"screens": [dict(record)], "comparison": [], "data": "curvatures", "faint_epochs": 0}
    record |= {key: value for key, value in absent.items() if key not in record}
    drawn = StoredCampaign(folder, record["data"] == "scintles", entry["simulated"])
    return drawable_fit(record, drawn)


def _with_nans(value: Any) -> Any:
    """Put back the NaN that JSON stores as null. Only a screen's ``track`` is truly None."""
    if isinstance(value, dict):
        return {key: item if key == "track" else _with_nans(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_nans(item) for item in value]
    return np.nan if value is None else value
