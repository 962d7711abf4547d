"""Lines as a person edits them. Each change gives a new draft, which makes undoing simple."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import astropy.units as u
import numpy as np

from thetatheta.core.errors import InputError
from thetatheta.diagram.mapping import diagram_coordinates
from thetatheta.screen.lines import fit_lines

if TYPE_CHECKING:
    from astropy.table import QTable

Point = tuple[float, float]


@dataclass(frozen=True)
class Line:
    """One image's line, with the points (θ̃₁, θ̃₂) that were picked on it. All are in mHz."""

    theta: float
    gamma: float
    points: tuple[Point, ...] = ()

    def fitted(self) -> "Line":
        """Return the line with the θ̃ and γ that fit its points best."""
        from astropy.table import QTable

        if len(self.points) < 2:
            raise InputError("a fit needs at least two points.")
        first, second = np.transpose(self.points) * u.mHz
        (row,) = fit_lines(
            QTable({"line": np.ones(first.size, int), "theta1": first, "theta2": second})
        )
        if np.isnan(row["gamma"]):
            raise InputError("no image has a line through these points.")
        return replace(self, theta=float(row["theta"].value), gamma=float(row["gamma"]))

    def moved_through(self, point: Point) -> "Line":
        """Return the line of the same γ that passes through ``point``, if there is one."""
        doppler, gamma = point[0] - point[1], self.gamma
        roots = np.roots([(gamma**2 - 1) / 2, gamma * doppler, -point[1] * doppler])
        real = roots[np.isreal(roots)].real
        if real.size == 0:
            return self
        return replace(self, theta=float(real[np.abs(real - self.theta).argmin()]))

    def heights(self, first: np.ndarray) -> np.ndarray:
        """Return θ̃₂ where the line passes each θ̃₁, on the branch that is nearly level."""
        offset, gap = (self.gamma**2 - 1) * self.theta**2, first - self.gamma * self.theta
        discriminant = gap**2 - 2 * offset
        root = np.sqrt(np.where(discriminant < 0, np.nan, discriminant))
        return first - (gap + np.copysign(root, gap)) / 2


@dataclass(frozen=True)
class Draft:
    """All the lines at one moment of editing, and the angle β in degrees."""

    lines: tuple[Line, ...]
    beta: float

    def with_line(self, index: int, line: Line | None) -> "Draft":
        """Replace a line; None deletes it, and the index after the last adds one."""
        new = () if line is None else (line,)
        return replace(self, lines=self.lines[:index] + new + self.lines[index + 1 :])

    def to_table(self, eta: u.Quantity, frequency: u.Quantity) -> "QTable":
        """Return the draft as a table of lines, with the points in its metadata."""
        from astropy.table import QTable

        return QTable(
            {
                "theta": [line.theta for line in self.lines] * u.mHz,
                "gamma": np.array([line.gamma for line in self.lines], float),
            },
            meta={
                "eta_s3": float(eta.value),
                "frequency_MHz": float(frequency.value),
                "beta_deg": self.beta,
                # As f_D in mHz and τ in µs, which hold whatever the curvature.
                "points": [
                    [index, one - two, float(eta.value) * (one**2 - two**2)]
                    for index, line in enumerate(self.lines)
                    for one, two in line.points
                ],
            },
        )

    @classmethod
    def from_table(cls, table: "QTable", eta: u.Quantity, beta: float) -> "Draft":
        """Return a table's lines as a draft. ``beta`` serves if the table gives none."""
        index, doppler, delay = np.reshape(table.meta.get("points", []), (-1, 3)).T
        points = np.transpose(diagram_coordinates(doppler, delay / eta.value))
        lines = [
            Line(
                float(row["theta"].value),
                float(row["gamma"]),
                tuple(map(tuple, points[index == i].tolist())),
            )
            for i, row in enumerate(table)
        ]
        return cls(tuple(lines), float(table.meta.get("beta_deg", beta)))
