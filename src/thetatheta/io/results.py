"""Curvature results as JSON records and as rows of ``curvatures.ecsv``."""

from pathlib import Path

import astropy.units as u
import numpy as np

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.fit import CurvatureFit, SearchCurve
from thetatheta.core.geometry import SCALED_VELOCITY_UNIT, scaled_velocity
from thetatheta.io.records import Record
from thetatheta.io.tables import write_table

# Each column's unit, or else its type.
COLUMNS = {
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
}


def describe(dyn: DynamicSpectrum) -> Record:
    return {
        "source": dyn.source,
        "mjd0": dyn.mjd,
        "mjd": dyn.mid_mjd,
        "reference_frequency": float(dyn.centre_frequency.value),
        "simulated": dyn.simulated,
    }


def fit_to_record(fit: CurvatureFit) -> Record:
    return {
        "eta": float(fit.eta.value),
        "eta_err": float(fit.eta_err.value),
        "method": fit.method,
        "significance": fit.significance,
        "message": fit.message,
        "search": {
            "eta": [float(f"{eta:.6g}") for eta in fit.search.eta.value],
            "score": fit.search.score.round(3).tolist(),
        },
    }


def fit_from_record(record: Record) -> CurvatureFit:
    eta, eta_err = np.array([record["eta"], record["eta_err"]], float) * u.s**3
    search = record["search"]
    return CurvatureFit(
        eta,
        eta_err,
        record["reference_frequency"] * u.MHz,
        record["method"],
        record["significance"],
        record["message"],
        SearchCurve(search["eta"] * u.s**3, np.array(search["score"])),
    )


def table_row(observation: str, record: Record) -> Record:
    """Return the values of `COLUMNS`: NaN or "" where there is none."""
    known = {**record, "observation": observation, "frequency": record.get("reference_frequency")}
    if "failure" in record:
        known |= {"status": "failed", "message": record["failure"]}
    elif (fit := fit_from_record(record)).detected:
        velocity = float(scaled_velocity(fit.eta, fit.frequency).value)
        known |= {
            "status": "ok",
            "scaled_velocity": velocity,
            "scaled_velocity_err": velocity * float(fit.eta_err / fit.eta) / 2,
        }
    else:
        known["status"] = "no_arc"
    return {
        name: _blank(kind) if known.get(name) is None else known[name]
        for name, kind in COLUMNS.items()
    }


def write_curvatures(rows: list[Record], meta: Record, path: Path) -> None:
    columns = {}
    for name, kind in COLUMNS.items():
        values = [row[name] for row in rows]
        columns[name] = np.array(values, kind) if isinstance(kind, type) else values * kind
    write_table(columns, path, meta)


def _blank(kind: type | u.UnitBase) -> str | bool | float:
    return "" if kind is str else False if kind is bool else np.nan
