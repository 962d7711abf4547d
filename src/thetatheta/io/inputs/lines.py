"""ECSV tables of picked points, or of lines."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

import astropy.units as u
import numpy as np

from thetatheta.core.arguments import checked
from thetatheta.core.diagram import ThetaTheta
from thetatheta.core.errors import InputError
from thetatheta.core.geometry import Geometry
from thetatheta.core.settings import ScreenSettings
from thetatheta.core.units import require_unit
from thetatheta.io.products.tables import read_table
from thetatheta.screen.lines import lines_at_curvature

if TYPE_CHECKING:
    from astropy.table import QTable


@checked
def read_lines(
    path: str | os.PathLike[str], frequency: u.Quantity, velocity: u.Quantity | None = None
) -> "QTable":
    """Read a table of the lines in a θ-θ diagram, or of points that were picked on them.

    Parameters
    ----------
    path : path
        ECSV with the columns ``theta`` and ``gamma``, or ``line``, ``theta1`` and ``theta2``.
    frequency : Quantity
        The reference frequency to give θ̃ at. A table that states its own, as ``frequency_MHz`` in
        its metadata, is scaled from that.
    velocity : Quantity, optional
        The effective speed, needed only for tables in mas. Those are taken to come from the tool of
        the paper's authors, whose angles leave out cos β.

    Returns
    -------
    QTable
        The same columns, with θ̃ in mHz; for lines, θ̃ is signed and γ ≥ 0.

    Examples
    --------
    >>> from astropy.table import QTable
    >>> QTable({"theta": [4.0] * u.mHz, "gamma": [-0.9]}).write("lines.ecsv")
    >>> (line,) = tt.read_lines("lines.ecsv", 1400 * u.MHz)
    >>> print(line["theta"], line["gamma"])
    -4.0 mHz 0.9
    """
    table = read_table(Path(path))
    try:
        return _converted(table, require_unit(frequency, u.MHz, "frequency"), velocity)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def load_lines(path: Path, diagram: ThetaTheta, settings: ScreenSettings) -> "QTable":
    """Read points or lines, as lines at the diagram's own frequency and curvature."""
    speed = settings.effective_velocity
    picks = read_lines(path, diagram.frequency, None if speed is None else speed * u.km / u.s)
    try:
        return lines_at_curvature(picks, diagram.eta)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _converted(table: "QTable", frequency: u.Quantity, velocity: u.Quantity | None) -> "QTable":
    """Check a table of points or lines, and return it with θ̃ in mHz at ``frequency``."""
    forms = [("line", "theta1", "theta2"), ("theta", "gamma")]
    form = next((names for names in forms if set(names) <= set(table.colnames)), None)
    if form is None:
        raise InputError("expected the columns line, theta1 and theta2, or theta and gamma.")
    for name in set(form) - {"line"}:
        column = table[name]
        if column.dtype.kind not in "fiu" or np.any(getattr(column, "mask", False)):
            raise InputError(f"column {name} must hold a number in every row.")
        if not np.isfinite(column).all():
            raise InputError(f"column {name} holds values that are not finite.")
    for name in {"theta", "theta_err", "theta1", "theta2"} & set(table.colnames):
        column = table[name]
        if column.unit is not None and column.unit.is_equivalent(u.mas):
            if velocity is None:
                raise InputError("angles in mas need the velocity; set screen.effective_velocity.")
            column = Geometry(velocity, 0 * u.deg, frequency).to_doppler(column)
        else:
            stated = float(table.meta.get("frequency_MHz", frequency.value))
            column = require_unit(column, u.mHz, f"column {name}") * frequency.value / stated
        table[name] = np.abs(column) if name == "theta_err" else column
    if "gamma" in form:
        table["theta"] *= np.where(table["gamma"] < 0, -1, 1)
        table["gamma"] = np.abs(table["gamma"])
    if "eta_s3" in table.meta and "frequency_MHz" in table.meta:
        table.meta["eta_s3"] *= float(table.meta["frequency_MHz"] / frequency.value) ** 2
    table.meta["frequency_MHz"] = float(frequency.value)
    return table
