"""The lines that single images draw in the θ-θ diagram (Sprenger et al. 2021, section 9)."""

from typing import TYPE_CHECKING

import astropy.units as u
import numpy as np

from thetatheta.core.arguments import checked, require_columns
from thetatheta.core.errors import InputError
from thetatheta.core.units import require_unit
from thetatheta.diagram.mapping import diagram_coordinates

if TYPE_CHECKING:
    from astropy.table import QTable


def trace_line(theta: float, gamma: float, along: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return (θ̃₁, θ̃₂) in the diagram for the image (θ̃, γ) beating with on-axis ones ``along``."""
    return diagram_coordinates(along - gamma * theta, along**2 - theta**2)


@checked
def fit_lines(points: "QTable") -> "QTable":
    """Fit an image's θ̃ and γ to the points that were picked on its line in a θ-θ diagram.

    A line is θ̃₂ = γθ̃ + (γ² − 1) θ̃² / 2f_D with f_D = θ̃₁ − θ̃₂, so the fit is a linear regression.

    Parameters
    ----------
    points : QTable
        ``line`` (a label), and ``theta1`` and ``theta2`` as frequencies. Lines run along θ̃₁; one
        picked along θ̃₂ is recognised as the mirror image.

    Returns
    -------
    QTable
        ``line``, ``theta`` (signed), ``gamma`` (positive), ``theta_err`` and ``gamma_err``. The
        errors come from the points' scatter, so they are NaN for a line of two points.
        All are NaN for points that imply θ̃² < 0, as can happen very near the centre.

    Examples
    --------
    >>> from astropy.table import QTable
    >>> picked = {"line": [1, 1, 1], "theta1": [1, 2, 3] * u.mHz, "theta2": [-4, -4, -4] * u.mHz}
    >>> (line,) = tt.fit_lines(QTable(picked))
    >>> print(f"{line['theta']:.2f}, {line['gamma']:.2f}")
    -4.00 mHz, 1.00
    """
    from astropy.table import QTable

    require_columns(points, ("line", "theta1", "theta2"), "points")
    first, second = (require_unit(points[name], u.mHz, name).value for name in ("theta1", "theta2"))
    labels = np.unique(points["line"])
    fits = [
        _fit_line(label, first[on_line], second[on_line])
        for label in labels
        for on_line in [np.asarray(points["line"] == label)]
    ]
    theta, gamma, theta_err, gamma_err = np.reshape(fits, (-1, 4)).T
    return QTable(
        {
            "line": labels,
            "theta": theta * u.mHz,
            "gamma": gamma,
            "theta_err": theta_err * u.mHz,
            "gamma_err": gamma_err,
        }
    )


def _fit_line(label: object, first: np.ndarray, second: np.ndarray) -> list[float]:
    """Return θ̃, γ and their errors for the points (θ̃₁, θ̃₂) of one line."""
    doppler = first - second
    if np.unique(doppler).size < 2 or not doppler.all():
        raise InputError(f"line {label} needs two different points, and none on the diagonal.")
    design = np.column_stack([np.ones_like(doppler), 1 / (2 * doppler)])
    if np.ptp(second) > 3 * np.ptp(first):
        second, design = first, design * [1, -1]
    (apex, offset), *_ = np.linalg.lstsq(design, second)
    if apex**2 <= offset:
        return [np.nan] * 4
    theta, gamma, jacobian = image_from_apex(apex, offset)
    scatter = np.sum((second - design @ [apex, offset]) ** 2) / (first.size - 2 or np.nan)
    covariance = jacobian @ np.linalg.inv(design.T @ design) @ jacobian.T * scatter
    return [theta, gamma, *np.sqrt(np.diag(covariance))]


def image_from_apex(apex: float, offset: float) -> tuple[float, float, np.ndarray]:
    """Return θ̃, γ ≥ 0 and their Jacobian, from ``apex`` = γθ̃ and ``offset`` = (γ² − 1) θ̃²."""
    theta = float(np.copysign(np.sqrt(apex**2 - offset), apex))
    of_theta = np.array([apex, -0.5]) / theta
    of_gamma = np.array([1, 0]) / theta - apex / theta**2 * of_theta
    return theta, apex / theta, np.array([of_theta, of_gamma])


def lines_at_curvature(table: "QTable", eta: u.Quantity) -> "QTable":
    """Return the lines of a table of points or lines, for a diagram made with ``eta``.

    The table's own curvature is ``eta_s3`` in its metadata. An image keeps its f_D and τ.
    """
    lines = fit_lines(table) if "theta1" in table.colnames else table.copy()
    lines.meta = dict(table.meta)
    scale = np.sqrt(table.meta.get("eta_s3", eta.value) / eta.value)
    lines["theta"], lines["gamma"] = lines["theta"] * scale, np.asarray(lines["gamma"]) / scale
    lines.meta["eta_s3"] = float(eta.value)
    return lines[np.isfinite(lines["gamma"])]
