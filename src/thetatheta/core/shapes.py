"""What each arc of a campaign shows of its screen's shape, beside its one best velocity."""

from dataclasses import dataclass, replace

import numpy as np

# The curvature of an arc's outer edge gives the whole velocity, and that of its axis the part of it
# along the screen's long axis.
ETA_KINDS = ("edge", "axis")


@dataclass(frozen=True, eq=False)
class Shapes:
    """One entry for each arc, which is NaN or empty where nothing is known.

    Attributes
    ----------
    kind : array of str
        Which of the two velocities the arc's own is: ``"edge"`` or ``"axis"``.
    edge, edge_err, axis, axis_err : array
        The two scaled velocities, in km/s/√pc.
    tilt, tilt_err : array
        The angle between the screen's axis and the velocity, from 0 to 90 degrees.
    tilt_min, tilt_max : array
        Its 2σ limits, which count where it has no value.
    correlation : array
        Of the tilt's error with that of the arc's own velocity.
    axial_ratio, axial_ratio_err : array
        As in `Arc`.
    """

    kind: np.ndarray
    edge: np.ndarray
    edge_err: np.ndarray
    axis: np.ndarray
    axis_err: np.ndarray
    tilt: np.ndarray
    tilt_err: np.ndarray
    tilt_min: np.ndarray
    tilt_max: np.ndarray
    correlation: np.ndarray
    axial_ratio: np.ndarray
    axial_ratio_err: np.ndarray

    @classmethod
    def unknown(cls, count: int) -> "Shapes":
        """Return the shapes of ``count`` arcs of which nothing is known."""
        return cls(np.full(count, "", "U4"), *np.full((11, count), np.nan))

    def __getitem__(self, rows: np.ndarray) -> "Shapes":
        return replace(self, **{name: values[rows] for name, values in vars(self).items()})

    @property
    def are_known(self) -> bool:
        return bool(np.any(self.kind != ""))

    def with_implied_tilt(self) -> "Shapes":
        """Return these with the tilt that the two velocities give, taken as independent."""
        cosine, error = self.axis / self.edge, np.hypot(*self._relative_errors)
        low, tilt, high = (
            np.degrees(np.arccos(np.minimum(cosine * np.exp(shift), 1)))
            for shift in (error, 0, -error)
        )
        # Noise can put the axis outside the edge. The tilt is then 0, to within the errors.
        least = np.degrees(np.arccos(np.exp(-error))) / 2 * (low == 0)
        return replace(self, tilt=tilt, tilt_err=np.maximum((high - low) / 2, least))

    def with_implied_correlation(self) -> "Shapes":
        """Return these with the correlation that the three errors imply, as axis = edge × cos ψ."""
        edge, axis = self._relative_errors
        cosine = np.tan(np.radians(self.tilt)) * np.radians(self.tilt_err) + 1e-12
        with_edge = (edge**2 + cosine**2 - axis**2) / (2 * edge * cosine)
        with_axis = (edge**2 - cosine**2 - axis**2) / (2 * axis * cosine)
        return replace(self, correlation=np.where(self.kind == "edge", with_edge, with_axis))

    @property
    def _relative_errors(self) -> tuple[np.ndarray, np.ndarray]:
        return self.edge_err / self.edge, self.axis_err / self.axis
