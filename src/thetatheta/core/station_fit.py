"""The screens that one night at several telescopes places."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np

from thetatheta.core.cross import CrossSpectrum
from thetatheta.core.display import Facts, draw
from thetatheta.core.errors import InputError
from thetatheta.core.pulsar import Pulsar
from thetatheta.core.result import Result, in_words

if TYPE_CHECKING:
    from astropy.table import QTable

# The values that have an error, with their labels and units.
MEASURED = {
    "screen_distance": ("screen distance", u.pc),
    "effective_distance": ("effective distance", u.pc),
    "screen_angle": ("axis, east of north", u.deg),
    "velocity_angle": ("velocity's angle, east of north", u.deg),
    "effective_velocity": ("effective velocity along it", u.km / u.s),
    "screen_velocity": ("screen velocity along it", u.km / u.s),
    "eta": ("η", u.s**3),
    "slowness": ("", u.s / u.km),
    "slowness_across": ("", u.s / u.km),
}
# Each column's unit, or else its type.
SCREEN_UNITS: dict[str, Any] = {
    "arc": int,
    "mjd": float,
    "mjd_start": float,
    "mjd_end": float,
    "telescope_xyz": str,
    "frequency": u.MHz,
    **{f"{name}{end}": unit for name, (_, unit) in MEASURED.items() for end in ("", "_err")},
    "slowness_angle": u.deg,
    "eta_kind": str,
    "reduced_chi2": float,
    "message": str,
}


def slowness_in(screens: "QTable") -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each screen's slowness in s/km, its error, and its directions in radians.

    Each is [row, 2]: along ``slowness_angle``, and 90° further east.
    """
    value = np.column_stack([screens["slowness"].value, screens["slowness_across"].value])
    error = np.column_stack([screens["slowness_err"].value, screens["slowness_across_err"].value])
    return value, error, np.radians(screens["slowness_angle"].value[:, None] + [0, 90])


@dataclass(frozen=True, eq=False, repr=False)
class StationFit(Result):
    """The screens that one night at several telescopes places, from `fit_stations`.

    The values from ``screen_distance`` to ``slowness`` are those of the first row of ``screens``.
    Each has an ``_err``, and is NaN where the night does not fix it.

    Attributes
    ----------
    screen_distance, effective_distance : Quantity
    screen_angle : Quantity
        The screen's axis, from 0 to 180° east of north.
    velocity_angle : Quantity
        It takes the axis's place if the arc is the edge of a 2-D screen: the line along which the
        effective velocity points.
    effective_velocity, screen_velocity : Quantity
        Along that angle. The first is V∥, at the Earth's centre.
    slowness : Quantity
        cos(axis − ``slowness_angle``) / V∥, for the angle at which that is known best. One short
        baseline fixes only this. ``slowness_across`` is the same for 90° further east.
    screens : astropy.table.QTable
        A row for each arc that has a lag, with those values and its ``message``. Its ``eta`` is
        that at ``mjd`` and ``telescope_xyz``, and its lags are from ``mjd_start`` to ``mjd_end``.
    lags : astropy.table.QTable
        The rows of all cross-spectra, with the ``first`` and ``second`` telescope, the index of the
        ``pair`` in ``crosses``, and the fitted ``model``.
    crosses : tuple of CrossSpectrum
    closure, closure_err : Quantity
        The sum of the lags around a triangle of telescopes, which should be 0.
    clock_offsets : dict
        For each telescope whose clock the data show to be wrong, how far it is ahead and the error.
    message : str
        What is not fixed and why, and what was assumed.
    """

    screens: "QTable"
    lags: "QTable"
    crosses: tuple[CrossSpectrum, ...]
    closure: u.Quantity = field(default_factory=lambda: np.nan * u.s)
    closure_err: u.Quantity = field(default_factory=lambda: np.nan * u.s)
    clock_offsets: dict[str, u.Quantity] = field(default_factory=dict)
    message: str = ""
    _pulsar: Pulsar | None = None

    def __getattr__(self, name: str) -> Any:
        unit = SCREEN_UNITS.get(name, type)
        if isinstance(unit, type):
            raise AttributeError(f"a StationFit has no {name!r}.")
        return self.screens[name][0] if len(self.screens) else np.nan * unit

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw each pair's lags through the night, with their fit.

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
        if not len(self.lags):
            raise InputError(f"there is nothing to draw. {self.message}")
        return draw(self, ax, style)

    def _headline(self) -> str:
        if np.isfinite(self.screen_distance):
            return f"a screen at {in_words(self.screen_distance, self.screen_distance_err)}"
        if np.isfinite(self.effective_distance):
            return f"D_eff = {in_words(self.effective_distance, self.effective_distance_err)}"
        return "with no distance"

    def _facts(self) -> Facts:
        facts = []
        for row in self.screens:
            whose = f"arc {row['arc']}: " if len(self.screens) > 1 else ""
            for name, (label, _) in MEASURED.items():
                if label:
                    facts.append((whose + label, in_words(row[name], row[f"{name}_err"])))
            facts.append((f"{whose}message", row["message"]))
        if not facts:
            return [("message", self.message)]
        return [*facts, ("closure", in_words(self.closure, self.closure_err))]
