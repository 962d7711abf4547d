"""Any table of curvatures, scaled velocities or scintles, as input to the screen fit."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np

from thetatheta.core.budget import shared_error
from thetatheta.core.campaign import Campaign, Measurements, Slownesses
from thetatheta.core.errors import InputError
from thetatheta.core.fit import UNSURE
from thetatheta.core.geometry import (
    BETA_UNIT,
    SCALED_VELOCITY_UNIT,
    scaled_velocity,
    scintle_velocity,
)
from thetatheta.core.names import canonical_name
from thetatheta.core.observatories import located, place_in, within_earth
from thetatheta.core.pulsar import Pulsar
from thetatheta.core.shapes import ETA_KINDS, Shapes
from thetatheta.io.inputs.sheets import read_columns
from thetatheta.io.products.epoch_curves import faint_epochs
from thetatheta.io.products.tables import read_table
from thetatheta.io.text import read_text

if TYPE_CHECKING:
    from astropy.table import Table

# scintools' names, and ours for the same.
_ALIASES = {
    "freq": "frequency",
    "tau": "scintillation_time",
    "tauerr": "scintillation_time_err",
    "dnu": "scintillation_bandwidth",
    "dnuerr": "scintillation_bandwidth_err",
    **{
        f"{name}err{arm}": f"{name}{arm}_err"
        for name in ("eta", "betaeta")
        for arm in ("", "_left", "_right")
    },
}
_TILT_RULE = "screen_tilt, its error and its limits must be from 0 to 90 degrees"
_TRUE = ["true", "1", "yes", "y", "x"]
_SECONDS_PER_DAY = 86400
# Scintles give a velocity only in strong scintillation, whose modulation index is about 1.
_LEAST_MODULATION = 0.5
# In km/s/√pc. Pulsars lie within a factor of a few of this, and seconds for minutes would be 60.
_USUAL_VELOCITY = 7.0
# In Kolmogorov turbulence, the timescale grows as this power of the frequency.
_TIMESCALE_INDEX = 1.2
# A table's rounding can put the random error this far above the whole one.
_ROUNDING = 1.01
_NO_TRACK = ("none", "null", "na", "<na>", "n/a", "-", "--", "?")


def read_campaign(table: "Path | Table", pulsar: Pulsar) -> Campaign:
    """Return the usable rows that are of ``pulsar``, and for our own tables the faint epochs."""
    if not isinstance(table, Path):
        return campaign_of(table, pulsar)
    try:
        is_ecsv = read_text(table, 100).startswith("# %ECSV")
    except OSError as error:
        raise InputError(f"{table}: cannot be read ({error.strerror or error}).") from error
    if is_ecsv:
        columns = read_table(table)
    else:
        rows = [cells for _, cells in read_columns(table, "mjd")]
        columns = {name: [row.get(name, "") for row in rows] for name in set().union(*rows)}
    try:
        return campaign_of(columns, pulsar, table.parent)
    except InputError as error:
        raise InputError(f"{table}: {error}") from error


def campaign_of(
    columns: Any, pulsar: Pulsar | None, results: Path | None = None, all_arcs: Any = None
) -> Campaign:
    """Return the campaign in a table's ``columns``.

    ``results`` is the folder in which a run may have stored the rows' likelihoods. ``all_arcs`` is
    a table that has each observation's further arcs too.
    """
    rows = _Rows(columns, pulsar)
    arcs, scintles = rows.arcs(), rows.scintles()
    if arcs is None and scintles is None:
        raise InputError(
            "expected the column mjd, with scaled_velocity and its error, or betaeta and its "
            "error, or the frequency and eta or tau with its error."
        )
    faint = {}
    if results is not None and arcs is not None:
        # A sure arc has no such likelihood, and there may be thousands.
        unsure = rows.wanted & ~(arcs[1] < UNSURE / 3 * arcs[0])
        faint = faint_epochs(results, rows.texts("observation")[unsure])
    # Our own tables flag the scintles that they could not measure.
    cause = "tau" if rows.has_timescales_alone else "tau or dnu"
    of_scintles = rows.measurements(scintles, rows.wanted, "" if rows.is_our_own else cause)
    timescales_alone = scintles is not None and rows.has_timescales_alone
    simulated = bool(np.isin(np.char.lower(rows.texts("simulated")), _TRUE).any())
    if all_arcs is not None:
        rows = _Rows(all_arcs, pulsar)
        arcs = rows.arcs()
    has_sure_arc = ~np.isin(rows.texts("observation"), list(faint)) & (rows.status != "no_arc")
    of_arcs = rows.measurements(arcs, rows.wanted & has_sure_arc, "the curvature", rows.shapes)
    return Campaign(
        arcs=of_arcs,
        scintles=of_scintles,
        faint=tuple(faint.values()),
        notes=tuple(rows.notes),
        simulated=simulated,
        timescales_alone=timescales_alone,
    )


def _track_label(text: str) -> str:
    """Return the name of a row's track, or "" if it has none. A whole number has one spelling."""
    text = text.strip()
    try:
        number = float(text)
    except ValueError:
        return "" if text.lower() in _NO_TRACK else text
    if not number >= 0:
        return ""
    return str(int(number)) if number.is_integer() else text


def _first_bad_cell(column: Any, rule: str) -> str:
    """Return a message that names the first cell that is text and no number, if there is one."""
    for row, cell in enumerate(column if np.ndim(column) else (), 1):
        try:
            float(cell if isinstance(cell, str) and cell not in ("", "None") else 0)
        except ValueError:
            return f"row {row}: {rule}, not {str(cell)[:40]!r}."
    return ""


class _Rows:
    """Turns the columns of a table, in any of the forms that we read, into velocities.

    Velocities are [(value, error), row], and NaN where a row has none.
    """

    def __init__(self, columns: Any, pulsar: Pulsar | None) -> None:
        if isinstance(columns, np.ndarray) and columns.dtype.names:
            columns = {name: columns[name] for name in columns.dtype.names}
        if not hasattr(columns, "items"):
            raise InputError(f"expected a path or a table, not {type(columns).__name__}.")
        columns = {_ALIASES.get(str(k).lower(), str(k).lower()): v for k, v in columns.items()}
        if not any(np.size(column) for column in columns.values()):
            raise InputError("the table has no rows.")
        if "mjd" not in columns:
            raise InputError("expected the column mjd.")
        self._columns, self.notes, self._size = columns, list[str](), len(columns["mjd"])
        self.status = np.char.lower(self.texts("status"))
        self.wanted = self._selected(pulsar)
        # scintools gives the start of an observation, and its length.
        length = np.nan_to_num(self._numbers("tobs", u.s))
        self._mjd = self._numbers("mjd", u.day) + length / (2 * _SECONDS_PER_DAY)
        self._require(~(self._mjd < 15000) & ~(self._mjd > 100000), "mjd must be an MJD")
        self._frequency = self._numbers("frequency", u.MHz) * u.MHz

    def texts(self, name: str) -> np.ndarray:
        """Return a column as text, which is empty where the table has none."""
        cells = self._columns.get(name, [""] * self._size)
        return np.array(["" if cell is np.ma.masked else str(cell) for cell in cells], str)

    def arcs(self) -> np.ndarray | None:
        """Return the arcs' velocities, or None if the table has no curvatures."""
        whole, *arms = (self._arc(arm) for arm in ("", "_left", "_right"))
        if whole is None and (shapes := self.shapes).are_known:
            edge, axis = [shapes.edge, shapes.edge_err], [shapes.axis, shapes.axis_err]
            return np.where(shapes.kind == "edge", edge, axis)
        if not (arms := [arm for arm in arms if arm is not None]):
            return whole
        # A phase gradient moves the two arms oppositely, so they count alike.
        stacked = np.array(arms)
        seen = np.isfinite(stacked).all(axis=1)
        value, error = np.where(seen[:, None], stacked, 0).swapaxes(0, 1)
        count = np.where(seen.any(axis=0), seen.sum(axis=0), np.nan)
        mean = np.array([value.sum(axis=0), np.linalg.norm(error, axis=0)]) / count
        return mean if whole is None else np.where(np.isfinite(whole).all(axis=0), whole, mean)

    @cached_property
    def shapes(self) -> Shapes:
        """What the rows say of their screens' shapes. Columns that are missing are worked out."""
        kind = np.char.lower(self.texts("eta_kind"))
        self._require(np.isin(kind, ["", *ETA_KINDS]), "eta_kind must be edge or axis")
        given = [self._velocity(f"eta_{name}") for name in ETA_KINDS]
        edge, axis = (np.full((2, self._size), np.nan) if v is None else v for v in given)
        if self._arc("") is None:
            precision = np.nan_to_num([edge[0] / edge[1], axis[0] / axis[1]])
            kind = np.where(precision.any(axis=0), np.take(ETA_KINDS, precision.argmax(axis=0)), "")
        elif "eta_kind" not in self._columns:
            own = self._arc("")[0]  # type: ignore[index]
            kind = np.select([np.isclose(own, v[0], 1e-3) for v in (edge, axis)], ETA_KINDS, "")
        tilts = [self._numbers(f"screen_tilt{end}", u.deg) for end in ("", "_err", "_min", "_max")]
        self._require(~np.any(np.abs(np.subtract(tilts, 45)) > 45, axis=0), _TILT_RULE)
        self._require(tilts[1] != 0, "screen_tilt_err must be positive")
        ratios = [self._numbers(f"axial_ratio{end}", u.one) for end in ("", "_err")]
        # A higher curvature is a lower velocity.
        correlation = -self._numbers("screen_tilt_correlation", u.one)
        shapes = Shapes(kind, *np.vstack([edge, axis, tilts, correlation, ratios]))
        if "screen_tilt" not in self._columns:
            shapes = shapes.with_implied_tilt()
        if "screen_tilt_correlation" not in self._columns:
            shapes = shapes.with_implied_correlation()
        # Without a kind, as in older tables, the axial ratio is that along the velocity.
        return replace(shapes, axial_ratio=np.where(kind == "", np.nan, shapes.axial_ratio))

    @property
    def is_our_own(self) -> bool:
        """Whether a run wrote the table, which then says why a row has no scintles."""
        return "scintillation_flag" in self._columns

    @cached_property
    def has_timescales_alone(self) -> bool:
        """Whether no row has a bandwidth. In our own tables, that means unresolved scintles."""
        band = self._pair("scintillation_bandwidth", u.MHz)
        return not self.is_our_own and (band is None or not np.isfinite(band[0]).any())

    def scintles(self) -> np.ndarray | None:
        """Return the velocities that the scintles give, or None if the table has none."""
        time = self._pair("scintillation_time", u.s)
        band = self._pair("scintillation_bandwidth", u.MHz)
        if time is not None and self.has_timescales_alone:
            return self._of_timescales(time)
        if time is None or band is None or "frequency" not in self._columns:
            return None
        velocity = scintle_velocity(time[0] * u.s, band[0] * u.MHz, self._frequency).value
        velocity[self._numbers("scintillation_modulation", u.one) < _LEAST_MODULATION] = np.nan
        known = velocity[self.wanted & np.isfinite(velocity)]
        if known.size and not getattr(self._columns["scintillation_time"], "unit", None):
            unit = "seconds"
            if np.median(known) > _USUAL_VELOCITY * np.sqrt(60):
                unit, velocity = "minutes", velocity / 60
            self.notes.append(f"The timescales are taken in {unit}, which gives a usual velocity.")
        return np.array([velocity, velocity * np.hypot(time[1] / time[0], band[1] / band[0] / 2)])

    def _of_timescales(self, time: np.ndarray) -> np.ndarray | None:
        """Return velocities that go as 1/τ, in units that make their median a usual one."""
        velocity = 1 / time[0]
        if "frequency" in self._columns:
            velocity *= self._frequency.value**_TIMESCALE_INDEX
        if not np.isfinite(velocity).any():
            return None
        velocity *= _USUAL_VELOCITY / np.nanmedian(velocity)
        self.notes.append("With timescales alone, the velocities' scale is free.")
        return np.array([velocity, velocity * time[1] / time[0]])

    def measurements(
        self, found: np.ndarray | None, rows: np.ndarray, what: str, shapes: Shapes | None = None
    ) -> Measurements:
        """Return those ``rows`` that have a velocity, with a note if ``what`` names its cause."""
        if found is None:
            return Campaign().arcs
        for name, present in [
            ("mjd", np.isfinite(self._mjd)),
            (what, np.isfinite(found).all(axis=0)),
        ]:
            if what and (blank := rows & ~present).any():
                self.notes.append(
                    f"{blank.sum()} of {blank.size} rows are passed over because {name} is NaN or "
                    f"empty, the first being row {blank.argmax() + 1}."
                )
            rows = rows & present
        places = zip(self._mjd.tolist(), self._frequency.value.tolist(), strict=True)
        names = [
            name or str(place)
            for name, place in zip(self.texts("observation"), places, strict=True)
        ]
        label = np.array([_track_label(text) for text in self.texts("track")], str)
        preferred = label == "1"
        if "observed_frequency" in self._columns:
            # In a run's series, a track with no model is only a guess from the nearest velocity.
            label[np.isnan(self._numbers("model", SCALED_VELOCITY_UNIT))] = ""
        # Only arcs come with shapes.
        shared = self._shared_errors() if shapes else np.zeros(self._size)
        shapes = shapes or Shapes.unknown(self._size)
        slowness = Slownesses.unknown(self._size)
        about = np.array(names, str), preferred, shapes, label, shared, self._places
        return Measurements(self._mjd, found[0], found[1], *about, slowness)[rows]

    @cached_property
    def _places(self) -> np.ndarray:
        """Each row's telescope as [row, xyz], which is zeros where that is not known."""
        cells = list(zip(self.texts("telescope"), self.texts("telescope_xyz"), strict=True))
        places = dict.fromkeys(cells, (0.0, 0.0, 0.0))
        for name, xyz in filter(any, list(places)):
            try:
                places[name, xyz] = within_earth(place_in(xyz)) if xyz else located(name, None)
            except InputError:
                self.notes.append(f"The unknown telescope {str(xyz or name)!r} is passed over.")
        return np.reshape([places[cell] for cell in cells], (-1, 3))

    def _shared_errors(self) -> np.ndarray:
        """Return the relative error of each arc's velocity that its neighbours share, or 0."""
        eta, whole, random = (
            self._numbers(name, u.s**3) for name in ("eta", "eta_err", "eta_err_random")
        )
        self._require(
            ~(random <= 0) & ~(random > _ROUNDING * whole),
            "eta_err_random must be positive, and no larger than eta_err",
        )
        return shared_error(eta, whole, random) / 2

    def _arc(self, arm: str) -> np.ndarray | None:
        """Return the velocities of the whole arc or of one ``arm``, from any column for them."""
        if not arm and (given := self._pair("scaled_velocity", SCALED_VELOCITY_UNIT)) is not None:
            return given
        if (pair := self._pair(f"betaeta{arm}", BETA_UNIT)) is None:
            return self._velocity(f"eta{arm}")
        velocity = ((2 * pair[0] * BETA_UNIT) ** -0.5).to_value(SCALED_VELOCITY_UNIT)
        return np.array([velocity, velocity * pair[1] / pair[0] / 2])

    def _velocity(self, name: str) -> np.ndarray | None:
        """Return the velocities of a column of curvatures in s³, if the table has it."""
        if "frequency" not in self._columns or (pair := self._pair(name, u.s**3)) is None:
            return None
        velocity = scaled_velocity(pair[0] * u.s**3, self._frequency).value
        return np.array([velocity, velocity * pair[1] / pair[0] / 2])

    def _pair(self, name: str, unit: u.UnitBase) -> np.ndarray | None:
        """Return a column and its error in ``unit``, or None unless the table has both."""
        if not {name, f"{name}_err"} <= self._columns.keys():
            return None
        pair = np.array([self._numbers(name, unit), self._numbers(f"{name}_err", unit)])
        # Noise can take a measured scaled velocity below zero, but nothing else.
        sizes = pair[1:] if name == "scaled_velocity" else [*pair, self._frequency.value]
        self._require(
            ~np.any(np.array(sizes) <= 0, axis=0), f"{name} and its error must be positive"
        )
        return np.where(self.wanted, pair, np.nan)

    def _require(self, holds: np.ndarray, rule: str) -> None:
        """Refuse the table if a wanted row breaks the ``rule``."""
        if (bad := self.wanted & ~holds).any():
            raise InputError(f"row {bad.argmax() + 1}: {rule}.")

    def _selected(self, pulsar: Pulsar | None) -> np.ndarray:
        """Return the rows that are measured, not excluded, and of this pulsar."""
        if (unknown := ~np.isin(self.status, ["", "ok", "no_arc", "failed"])).any():
            self.notes.append(
                f"{unknown.sum()} of {self._size} rows are passed over because their status is "
                f"unknown, the first being {str(self.status[unknown][0])!r} in row "
                f"{unknown.argmax() + 1}."
            )
        keep = np.isin(self.status, ["", "ok", "no_arc"])
        keep &= ~np.isin(np.char.lower(self.texts("excluded")), _TRUE)
        if pulsar is None:
            return keep
        sources = np.array([canonical_name(name) for name in self.texts("source")], str)
        present = sorted(set(sources[keep].tolist()))
        wanted = [name for name in present if pulsar.is_named(name)]
        if not wanted and (len(present) > 1 or not all(map(pulsar.may_be, present))):
            named = ", ".join(present[:5])
            raise InputError(f"its sources ({named}) are not the ephemeris's pulsar.")
        return keep & np.isin(sources, wanted or present)

    def _numbers(self, name: str, unit: u.UnitBase) -> np.ndarray:
        """Return a column in ``unit``, which is also assumed if it has none. Blanks are NaN."""
        column = self._columns.get(name, [""] * self._size)
        try:
            if isinstance(column, list):
                # scintools writes None for what it did not measure.
                return np.array([float("nan" if c in ("", "None") else c) for c in column])
            if hasattr(column, "mjd"):
                return np.asarray(column.mjd, float)
            # In pandas, mask is a method.
            mask = getattr(column, "mask", False)
            values = np.where(False if callable(mask) else mask, np.nan, np.asarray(column, float))
            return values * (getattr(column, "unit", None) or unit).to(unit)
        except (ValueError, TypeError) as error:
            rule = f"column {name} must hold numbers in {unit}"
            raise InputError(_first_bad_cell(column, rule) or f"{rule} ({error}).") from error
