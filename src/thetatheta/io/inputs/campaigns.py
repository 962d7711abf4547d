"""Any table of curvatures or scaled velocities, as input to the screen fit."""

from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np

from thetatheta.core.errors import InputError
from thetatheta.core.geometry import SCALED_VELOCITY_UNIT, scaled_velocity
from thetatheta.core.names import canonical_name
from thetatheta.core.pulsar import Pulsar
from thetatheta.io.inputs.sheets import read_sheet
from thetatheta.io.products.tables import read_table
from thetatheta.io.text import read_text

_VELOCITIES = {"scaled_velocity": SCALED_VELOCITY_UNIT, "scaled_velocity_err": SCALED_VELOCITY_UNIT}
_CURVATURES = {"eta": u.s**3, "eta_err": u.s**3, "frequency": u.MHz}


def read_velocities(
    path: Path, pulsar: Pulsar, notes: list[str] | None = None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return MJD, scaled velocity and its error for the usable rows that are of ``pulsar``.

    Sentences on rows that were meant to count and could not are added to ``notes``.
    """
    try:
        is_ecsv = read_text(path, 100).startswith("# %ECSV")
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror or error}).") from error
    if is_ecsv:
        columns = {name.lower(): column for name, column in read_table(path).items()}
    else:
        rows = [cells for _, cells in read_sheet(path, "mjd")]
        columns = {name: [row.get(name, "") for row in rows] for name in set().union(*rows)}
    try:
        return _usable(columns, pulsar, [] if notes is None else notes)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _usable(
    columns: dict[str, Any], pulsar: Pulsar, notes: list[str]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    form = next((f for f in (_VELOCITIES, _CURVATURES) if {"mjd", *f} <= columns.keys()), None)
    if form is None:
        raise InputError(
            "expected the column mjd, with scaled_velocity and scaled_velocity_err or with eta, "
            "eta_err and frequency."
        )
    mjd, value, error, *rest = (
        _numbers(columns[n], n, unit) for n, unit in ({"mjd": u.day} | form).items()
    )
    keep = _selected(columns, pulsar, mjd.size, notes)
    for name, values in zip(["mjd", *form], [mjd, value, error, *rest], strict=True):
        if (blank := keep & ~np.isfinite(values)).any():
            notes.append(
                f"{blank.sum()} of {mjd.size} rows are passed over because {name} is NaN or empty, "
                f"the first being row {blank.argmax() + 1}."
            )
        keep &= ~blank
    # Noise can take a measured scaled velocity below zero, but never a curvature.
    bad = (np.array([error, *rest, *([value] if rest else [])]) <= 0).any(axis=0)
    bad |= (mjd < 15000) | (mjd > 100000)
    if (bad & keep).any():
        row = np.argmax(bad & keep) + 1
        raise InputError(f"row {row}: mjd must be an MJD, and errors and curvatures positive.")
    mjd, value, error = mjd[keep], value[keep], error[keep]
    if not rest:
        return mjd, value, error
    velocity = scaled_velocity(value * u.s**3, rest[0][keep] * u.MHz).value
    return mjd, velocity, velocity * error / value / 2


def _selected(columns: dict[str, Any], pulsar: Pulsar, size: int, notes: list[str]) -> np.ndarray:
    def texts(name: str) -> np.ndarray:
        cells = columns.get(name, [""] * size)
        return np.array(["" if cell is np.ma.masked else str(cell) for cell in cells], str)

    status = np.char.lower(texts("status"))
    if (unknown := ~np.isin(status, ["", "ok", "no_arc", "failed"])).any():
        notes.append(
            f"{unknown.sum()} of {size} rows are passed over because their status is unknown, "
            f"the first being {str(status[unknown][0])!r} in row {unknown.argmax() + 1}."
        )
    keep = np.isin(status, ["", "ok"]) & np.isin(texts("track"), ["", "1", "1.0"])
    keep &= ~np.isin(np.char.lower(texts("excluded")), ["true", "1", "yes", "y", "x"])
    sources = np.array([canonical_name(name) for name in texts("source")], str)
    present = sorted(set(sources[keep].tolist()))
    wanted = [name for name in present if pulsar.is_named(name)]
    if not wanted and (len(present) > 1 or not all(map(pulsar.may_be, present))):
        raise InputError(f"its sources ({', '.join(present[:5])}) are not the ephemeris's pulsar.")
    return keep & np.isin(sources, wanted or present)


def _numbers(column: Any, name: str, unit: u.UnitBase) -> np.ndarray:
    """Return a column in ``unit``, which is also assumed if it has none. Blanks are NaN."""
    try:
        if isinstance(column, list):
            return np.array([float(cell or "nan") for cell in column])
        if hasattr(column, "mjd"):
            return np.asarray(column.mjd, float)
        values = np.where(getattr(column, "mask", False), np.nan, np.asarray(column, float))
        return values * (column.unit or unit).to(unit)
    except ValueError as error:
        raise InputError(f"column {name} must hold numbers in {unit} ({error}).") from error
