"""Curvature results as JSON records and as rows of ``curvatures.ecsv``."""

from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import astropy.units as u
import numpy as np

from thetatheta.core.delay import DelayProfile, ScatteringDelay
from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.explanation import FittedPlane, ModelRow
from thetatheta.core.fit import Arc, ArcProfile, CurvatureFit, Estimate, SearchCurve
from thetatheta.core.geometry import (
    BETA_UNIT,
    SCALED_VELOCITY_UNIT,
    SPEED_OF_LIGHT,
    scaled_velocity,
)
from thetatheta.core.scintles import Scintles
from thetatheta.core.settings import ESTIMATOR_NAMES
from thetatheta.core.telescopes import names_of
from thetatheta.io.products.records import Record
from thetatheta.io.products.tables import read_filled_table

if TYPE_CHECKING:
    from astropy.table import QTable

# Each column's unit, or else its type.
Columns = dict[str, Any]
_OF_ARC: Columns = {
    "eta_crest": u.s**3,
    "eta_crest_err": u.s**3,
    "screen_kind": str,
    "axial_ratio": float,
    "axial_ratio_err": float,
    "doppler_offset": u.mHz,
    "misfit": float,
}
_OF_TILT: Columns = {
    "eta_kind": str,
    **dict.fromkeys(("eta_edge", "eta_edge_err", "eta_axis", "eta_axis_err"), u.s**3),
    **{f"screen_tilt{end}": u.deg for end in ("", "_err", "_min", "_max")},
    "screen_tilt_correlation": float,
}
_OF_EVIDENCE: Columns = {"eta_err_random": u.s**3, "probability": float}
_OF_TELESCOPE: Columns = {"telescope": str, "telescope_xyz": str}
_OF_WAVELENGTH: Columns = dict.fromkeys(("betaeta", "betaeta_err"), BETA_UNIT)
DELAY_COLUMNS: Columns = {
    "scattering_delay": u.us,
    "scattering_delay_err": u.us,
    "scattering_delay_limit": u.us,
    "scattering_delay_of_centre": u.us,
    "scattering_delay_method": str,
    "scattering_delay_runs_past_limit": bool,
    "scattering_delay_message": str,
    "turbulence_index": float,
    "turbulence_index_err": float,
}
COLUMNS: Columns = {
    "observation": str,
    "file": str,
    "source": str,
    "mjd": float,
    "frequency": u.MHz,
    "eta": u.s**3,
    "eta_err": u.s**3,
    "scaled_velocity": SCALED_VELOCITY_UNIT,
    "scaled_velocity_err": SCALED_VELOCITY_UNIT,
    "method": str,
    "status": str,
    "message": str,
    "significance": float,
    "simulated": bool,
    "excluded": bool,
    "scintillation_time": u.s,
    "scintillation_time_err": u.s,
    "scintillation_bandwidth": u.MHz,
    "scintillation_bandwidth_err": u.MHz,
    "scintillation_flag": str,
    "arcs": int,
    "asymmetry": float,
    "reason": str,
    "disagreement": float,
    **{f"eta_{name}{end}": u.s**3 for name in ESTIMATOR_NAMES for end in ("", "_err")},
    "notes": str,
    **_OF_ARC,
    "scintillation_tilt": u.s / u.MHz,
    "scintillation_tilt_err": u.s / u.MHz,
    "scintillation_modulation": float,
    **_OF_TILT,
    "consistency": float,
    **DELAY_COLUMNS,
    **_OF_EVIDENCE,
    "scintillation_wide_bandwidth": u.MHz,
    "scintillation_wide_bandwidth_err": u.MHz,
    "imposed": str,
    "imposed_delta_chi2": float,
    **_OF_TELESCOPE,
    **_OF_WAVELENGTH,
}
ARC_COLUMNS: Columns = {
    "observation": str,
    "rank": int,
    **{
        name: COLUMNS[name]
        for name in [*list(COLUMNS)[2:9], "significance", "asymmetry", "simulated", "excluded"]
    },
    **_OF_ARC,
    **_OF_TILT,
    "consistency": float,
    **_OF_EVIDENCE,
    **_OF_TELESCOPE,
    **_OF_WAVELENGTH,
}
# Quantities are too slow for thousands of rows.
_UNIT_VELOCITY = float(scaled_velocity(1 * u.s**3, 1 * u.MHz).value)
_UNIT_BETA = (u.s**3 * u.MHz**2 / SPEED_OF_LIGHT).to_value(BETA_UNIT)
_UNITS = {
    **{name: kind for name, kind in ARC_COLUMNS.items() if not isinstance(kind, type)},
    "place": u.mHz / u.us**0.5,
}
_CURVES = ("search", "likelihood", "profile", "scan", "delay_profile", "models", "plane")
# The record has the first already, and the other can be worked out again.
_NOT_RECORDED = ("simulated", "autocorrelation")
Result = TypeVar("Result", CurvatureFit, Arc, Estimate)


def describe(dyn: DynamicSpectrum) -> Record:
    """Return what a record says of the observation itself."""
    return {
        "source": dyn.source,
        "mjd0": dyn.mjd,
        "mjd": dyn.mid_mjd,
        "reference_frequency": float(dyn.centre_frequency.value),
        "simulated": dyn.simulated,
        "telescope": dyn.telescope,
        "telescope_xyz": None if dyn.telescope_xyz is None else dyn.telescope_xyz.value.tolist(),
        "notes": "; ".join(dyn.notes),
    }


def fit_to_record(fit: CurvatureFit) -> Record:
    """Return a curvature as plain values, in the units of the table's columns."""
    record = _plain(fit)
    record["reference_frequency"] = record.pop("frequency")
    return record | {
        "consistency": fit.consistency,
        "arcs": [_plain(arc) for arc in fit.arcs],
        "estimates": [_plain(estimate) for estimate in fit.estimates],
        "search": _listed(fit.search),
        "likelihood": fit.likelihood and _listed(fit.likelihood),
        "scan": fit.scan and _listed(fit.scan),
        "profile": fit.profile and _listed(fit.profile),
        "models": [row._asdict() for row in fit._models],
        "plane": fit._plane and _plane_to_record(fit._plane),
    }


def fit_from_record(record: Record) -> CurvatureFit:
    """Return the curvature in a record of any released format."""
    return _restored(
        CurvatureFit,
        record,
        frequency=record["reference_frequency"] * u.MHz,
        search=_unlisted(SearchCurve, record["search"]),
        likelihood=record.get("likelihood") and _unlisted(SearchCurve, record["likelihood"]),
        scan=record.get("scan") and _unlisted(SearchCurve, record["scan"]),
        profile=record.get("profile") and _unlisted(ArcProfile, record["profile"]),
        arcs=tuple(_restored(Arc, arc) for arc in record["arcs"]),
        estimates=tuple(_restored(Estimate, estimate) for estimate in record["estimates"]),
        _models=tuple(ModelRow(**row) for row in record.get("models", [])),
        _plane=record.get("plane") and _plane_from_record(record["plane"]),
    )


def without_curves(record: Record) -> Record:
    """Return a curvature's record as later products repeat it."""
    return {name: value for name, value in record.items() if name not in _CURVES}


def scintles_to_record(scintles: Scintles) -> Record:
    """Return the scintles as plain values, under their columns' names."""
    return {f"scintillation_{name}": value for name, value in _plain(scintles).items()}


def scintles_from_record(record: Record) -> Scintles:
    """Return the scintles in a curvature's record. That of format 1 has no tilt or modulation."""
    row, values = _completed(record, COLUMNS), {}
    for column, kind in COLUMNS.items():
        if column.startswith("scintillation_"):
            name = column.removeprefix("scintillation_")
            values[name] = row[column] if isinstance(kind, type) else row[column] * kind
    return Scintles(**values, simulated=row["simulated"])


def delay_to_record(result: ScatteringDelay) -> Record:
    """Return a delay as plain values, under its columns' names."""
    profile = result.profile and {
        "edges": _rounded(result.profile.edges.to_value(u.us)),
        "share": _rounded(result.profile.share),
    }
    return {
        "scattering_delay": float(result.delay.to_value(u.us)),
        "scattering_delay_err": float(result.delay_err.to_value(u.us)),
        "scattering_delay_limit": float(result.limit.to_value(u.us)),
        "scattering_delay_of_centre": float(result.centre_delay.to_value(u.us)),
        "scattering_delay_method": result.method,
        "scattering_delay_runs_past_limit": result.runs_past_limit,
        "scattering_delay_message": result.message,
        "turbulence_index": result.turbulence_index,
        "turbulence_index_err": result.turbulence_index_err,
        "delay_profile": profile,
    }


def delay_from_record(record: Record) -> ScatteringDelay:
    """Return the delay in a curvature's record. That of an earlier release has none."""
    row, profile = _completed(record, DELAY_COLUMNS), record.get("delay_profile")
    if "scattering_delay" not in record:
        row["scattering_delay_message"] = "the release that made these results measured no delays"
    return ScatteringDelay(
        delay=row["scattering_delay"] * u.us,
        delay_err=row["scattering_delay_err"] * u.us,
        limit=row["scattering_delay_limit"] * u.us,
        frequency=record["reference_frequency"] * u.MHz,
        method=row["scattering_delay_method"],
        runs_past_limit=row["scattering_delay_runs_past_limit"],
        message=row["scattering_delay_message"],
        profile=profile and DelayProfile(profile["edges"] * u.us, np.array(profile["share"])),
        centre_delay=row["scattering_delay_of_centre"] * u.us,
        turbulence_index=row["turbulence_index"],
        turbulence_index_err=row["turbulence_index_err"],
        simulated=record.get("simulated", False),
    )


def _plain(result: CurvatureFit | Arc | Estimate | Scintles) -> Record:
    """Return a result's attributes, with plain numbers in place of Quantities."""

    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: plain(each) for key, each in value.items()}
        return float(value.value) if isinstance(value, u.Quantity) else value

    return {
        name: plain(value)
        for name, value in vars(result).items()
        if name not in _NOT_RECORDED and not name.startswith("_")
    }


def _restored(kind: type[Result], record: Record, **ready: Any) -> Result:
    """Build a result from its record, and from the fields that are ``ready``.

    What an earlier release did not record keeps its default.
    """
    names = {field.name for field in fields(kind)} & record.keys() - ready.keys()
    values: Record = {name: np.nan if record[name] is None else record[name] for name in names}
    budget = record.get("error_budget", {})
    ready["error_budget"] = {cause: error * u.s**3 for cause, error in budget.items()}
    return kind(
        **values | ready | {name: values[name] * _UNITS[name] for name in names & {*_UNITS}}
    )


def _plane_to_record(plane: FittedPlane) -> Record:
    """Return the plane with each row as one line of text, in which a number takes five bytes."""
    record, form = vars(plane).copy(), " ".join(["%.1f"] * plane.doppler.size)
    for name in ("power", "model"):
        record[name] = [form % tuple(row) for row in record[name].tolist()]
    return record


def _plane_from_record(record: Record) -> FittedPlane:
    power, model = (np.loadtxt(record[name], ndmin=2) for name in ("power", "model"))
    return FittedPlane(power, model, record["delay_step"], record["doppler_step"])


def _listed(curve: SearchCurve | ArcProfile) -> Record:
    return {name: _rounded(values) for name, values in vars(curve).items()}


def _rounded(values: np.ndarray) -> list[float]:
    return [float(f"{value:.6g}") for value in np.asarray(values)]


def _unlisted(kind: Any, lists: Record) -> Any:
    return kind(**{name: np.array(v, float) * _UNITS.get(name, 1) for name, v in lists.items()})


def table_row(observation: str, record: Record) -> Record:
    """Return the values of `COLUMNS`: NaN or "" where there is none."""
    known = {**record, "observation": observation, "frequency": record.get("reference_frequency")}
    known |= _telescope_cells(record)
    if "failure" in record:
        known |= {"status": "failed", "message": record["failure"]}
    else:
        known["status"] = "ok" if np.isfinite(record["eta"] or np.nan) else "no_arc"
        known |= _velocities(record, record["reference_frequency"])
        known["arcs"] = max(len(record["arcs"]), int(known["status"] == "ok"))
        for name in ("asymmetry", "probability", *_OF_ARC, *_OF_TILT):
            known[name] = record["arcs"][0].get(name) if record["arcs"] else None
        for estimate in record["estimates"]:
            known[f"eta_{estimate['method']}"] = estimate["eta"]
            known[f"eta_{estimate['method']}_err"] = estimate["eta_err"]
    return _completed(known, COLUMNS)


def _telescope_cells(record: Record) -> Record:
    """Return the telescope as text. A visibility's place is the middle of its baseline."""
    if not record.get("telescope_xyz"):
        return {}
    place = np.atleast_2d(record["telescope_xyz"]).mean(axis=0)
    return {
        "telescope": " × ".join(names_of(record["telescope"], record["telescope_xyz"])),
        "telescope_xyz": " ".join(f"{each:.0f}" for each in place),
    }


def arc_rows(observation: str, record: Record) -> list[Record]:
    """Return a row of `ARC_COLUMNS` for each arc. The main one has the observation's result."""
    main = table_row(observation, record)
    if main["status"] != "ok":
        return []
    others = [main | arc | _velocities(arc, main["frequency"]) for arc in record["arcs"][1:]]
    return [
        _completed(row | {"rank": rank}, ARC_COLUMNS) for rank, row in enumerate([main, *others], 1)
    ]


def read_curvatures(path: Path) -> "QTable":
    """Read ``curvatures.ecsv``, with blanks in the columns that its release did not have."""
    return read_with_columns(path, COLUMNS)


def read_with_columns(path: Path, kinds: Columns) -> "QTable":
    """Read one of our tables, and add as blanks those of these columns that it lacks."""
    table = read_filled_table(path)
    if "betaeta" not in table.colnames and {"eta", "eta_err", "frequency"} <= set(table.colnames):
        for name in ("eta", "eta_err"):
            beta = table[name] * table["frequency"] ** 2 / SPEED_OF_LIGHT
            table[f"beta{name}"] = beta.to(BETA_UNIT)
    for name, blank in _completed({}, kinds).items():
        if name not in table.colnames:
            blanks, kind = np.full(len(table), blank), kinds[name]
            table[name] = blanks if isinstance(kind, type) else blanks * kind
    return table


def columns_of(rows: list[Record], kinds: Columns) -> dict[str, np.ndarray]:
    """Return rows as columns of these ``kinds``."""
    columns = {}
    for name, kind in kinds.items():
        values = [row[name] for row in rows]
        columns[name] = np.array(values, kind) if isinstance(kind, type) else values * kind
    return columns


def _velocities(result: Record, frequency: float) -> Record:
    """Return what a recorded curvature gives that is the same in every band, with errors."""
    eta, error = np.array([result["eta"], result["eta_err"]], float)
    velocity = _UNIT_VELOCITY / np.sqrt(eta) / frequency
    return {
        "scaled_velocity": float(velocity),
        "scaled_velocity_err": float(velocity * error / eta / 2),
        "betaeta": float(_UNIT_BETA * eta * frequency**2),
        "betaeta_err": float(_UNIT_BETA * error * frequency**2),
    }


def _completed(known: Record, kinds: Columns) -> Record:
    """Return a value for each column, which is blank where none is ``known``."""
    blanks: dict[Any, Any] = {str: "", bool: False, int: 0}
    return {
        name: blanks.get(kind, np.nan) if known.get(name) is None else known[name]
        for name, kind in kinds.items()
    }
