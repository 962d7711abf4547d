"""One observation of a results folder, as the objects that the functions return."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from thetatheta.core.delay import ScatteringDelay
from thetatheta.core.diagram import CurvedScreen, ScreenImage, ScreenResult, ThetaTheta
from thetatheta.core.display import Facts, Printable
from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.errors import InputError, UnreachableError
from thetatheta.core.fit import CurvatureFit
from thetatheta.core.scintles import Scintles
from thetatheta.core.secondary import SecondarySpectrum
from thetatheta.core.settings import Settings
from thetatheta.core.wavefield import Wavefield
from thetatheta.io.products import store
from thetatheta.io.products.diagram_store import load_diagram, load_screen
from thetatheta.io.products.records import Record, read_record
from thetatheta.io.products.results import (
    delay_from_record,
    fit_from_record,
    scintles_from_record,
)
from thetatheta.spectra.scintles import with_autocorrelation

# Products of one run agree on these, where they have them.
_IDENTIFYING = ("sha256", "joined", "band", "mjd0", "eta")
_REMAKE = "Delete this observation's folder and run again to make it anew."


class ObservationResults(Printable):
    """What a run stored of one observation: an item of `Results`.

    Each attribute is read from disk when it is first used. One that the run could not make, such
    as the diagram of an observation with no arc, raises an `InputError` that says why.

    Attributes
    ----------
    id : str
    folder : pathlib.Path
    """

    def __init__(self, folder: Path) -> None:
        self.id, self.folder = folder.name, folder

    @property
    def status(self) -> str:
        """``"ok"``, ``"no_arc"`` or ``"failed"``, as in the table."""
        if "failure" in self._record:
            return "failed"
        return "ok" if self.curvature.detected else "no_arc"

    @property
    def simulated(self) -> bool:
        """Whether the data come from a simulation."""
        return bool(self._record.get("simulated"))

    @cached_property
    def dynamic(self) -> DynamicSpectrum:
        """The cleaned dynamic spectrum, as from `clean`."""
        path = self._product("dynamic.zarr")
        notes = read_record(path).get("notes")
        return replace(store.load_dynamic(path), notes=(notes,) if notes else ())

    @cached_property
    def secondary(self) -> SecondarySpectrum:
        """As from `secondary_spectrum`. Over about 750 MB, its values stay on disk until sliced."""
        return store.load_secondary(self._product("secondary.zarr"))

    @cached_property
    def curvature(self) -> CurvatureFit:
        """As from `measure_curvature`."""
        return fit_from_record(self._measured())

    @cached_property
    def scintles(self) -> Scintles:
        """As from `measure_scintles`."""
        sizes = scintles_from_record(self._measured())
        if not (self.folder / "dynamic.zarr").exists():
            return sizes
        dyn = store.load_central_band(self._product("dynamic.zarr"), Settings.limits)
        return with_autocorrelation(sizes, dyn)

    @cached_property
    def delay(self) -> ScatteringDelay:
        """As from `measure_delay`."""
        return delay_from_record(self._measured())

    @cached_property
    def diagram(self) -> ThetaTheta:
        """As from `theta_theta`."""
        return load_diagram(self._product("diagram.zarr"))

    @property
    def image(self) -> ScreenImage:
        """As from `fit_amplitudes`."""
        return self._screen.image

    @property
    def curved_screen(self) -> CurvedScreen:
        """As from `fit_curved_screen`, if the run had lines."""
        if self._screen.curved is None:
            raise InputError(f"{self.folder}: the run had no lines; set screen.find_lines.")
        return self._screen.curved

    @cached_property
    def wavefield(self) -> Wavefield:
        """As from `retrieve_wavefield`, if the run was asked for it."""
        # That loads the fit too, which the other results do without.
        from thetatheta.io.products.wavefield_store import load_wavefield

        return load_wavefield(
            self._product("wavefield.zarr", "A run makes it if `wavefield` is set.")
        )

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw the secondary spectrum with the fitted arcs.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.
        **style
            Such as ``cmap``, ``vmin``, ``color`` or ``figsize``; see the manual's page on figures.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return self.secondary.plot(ax, fit=self.curvature, **style)

    @cached_property
    def _record(self) -> Record:
        return read_record(self.folder / "curvature.json")

    @cached_property
    def _screen(self) -> ScreenResult:
        return load_screen(self._product("screen.zarr"), self.diagram)

    def _measured(self) -> Record:
        """Return the curvature's record, or raise the failure that it stands for."""
        if "failure" in self._record:
            raise InputError(self._record["failure"])
        return self._record

    def _product(self, name: str, remedy: str = _REMAKE) -> Path:
        """Return the path of a store, if it is there and belongs with the curvature.

        A run leaves alone the products that it is not asked for, so one may be of an earlier input.
        """
        path = self.folder / name
        if not path.exists():
            raise UnreachableError(f"{path}: this product is not there. {remedy}")
        if not _are_of_one_run(store.usable_record(path), self._record):
            raise InputError(
                f"{path}: it was made from another input or with other settings than the "
                f"curvature beside it. {remedy}"
            )
        return path

    def _headline(self) -> str:
        if self.status == "failed":
            return f"{self.id}: failed"
        return f"{self.id}: {self.curvature._headline()}"

    def _facts(self) -> Facts:
        if self.status == "failed":
            return [("reason", self._record["failure"])]
        mjd = self._record["mjd"]
        return [
            ("file", self._record["file"]),
            ("source", self._record["source"] or ""),
            ("middle", "" if mjd is None else f"MJD {mjd:.4f}"),
            *self.curvature._facts(),
            ("delay", self.delay._headline()),
        ]


def _are_of_one_run(record: Record, other: Record) -> bool:
    """Return whether two records agree on their input, and on all the settings that both have."""
    same_input = all(
        record[key] == other[key] for key in _IDENTIFYING if key in record.keys() & other
    )
    shared = record["settings"].keys() & other["settings"].keys()
    return same_input and all(record["settings"][key] == other["settings"][key] for key in shared)
