"""The cross-spectrum of two telescopes."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import astropy.units as u
import numpy as np

from thetatheta.core.display import Facts, draw
from thetatheta.core.errors import InputError
from thetatheta.core.fit import CurvatureFit
from thetatheta.core.result import Result, in_words

if TYPE_CHECKING:
    from astropy.table import QTable


class SeenArcs(NamedTuple):
    """A ``fit``, and the date and geocentric place at which it was seen, if those are known."""

    fit: CurvatureFit
    mjd: float | None
    place: np.ndarray | None


@dataclass(frozen=True, eq=False, repr=False)
class CrossSpectrum(Result):
    """How much later the scintillation reaches a second telescope, from `cross_spectrum`.

    Attributes
    ----------
    lag, lag_err : Quantity
        That of the first arc which has one, near the middle of the common time. It is positive if
        the second telescope sees the pattern later, by its own clock. NaN unless ``detected``.
    coherence : float
        How alike the two patterns are along that arc, from 0 to 1. Noise lowers it.
    significance : float
        How far they are more alike than chance would make them, in σ.
    lags : astropy.table.QTable
        A row for each arc and each stretch of time: ``arc``, ``eta``, ``mjd``, ``duration``,
        ``lag``, ``lag_err`` and ``coherence``. Arcs count from 1. With none, the whole is arc 0.
    phases : astropy.table.QTable
        The ``phase`` along the arc that ``lag`` is of, with ``phase_err``, against ``doppler``.
        Behind a 1-D screen it is a straight line, and an image off the axis departs from that.
    clock_offset, clock_offset_err : Quantity
        How far the second clock is ahead, if the pulsar's own variation shows that. It is part of
        ``lag``, and `fit_stations` takes it off.
    values : array of complex, shape (doppler, delay)
        S₁ S₂* of the two fluxes' transforms, or S(f_D, τ) S(−f_D, −τ) of a visibility's, in units
        of the noise. It is empty if the two do not overlap.
    doppler, delay : Quantity
    frequency : Quantity
        The middle of the common band, at which ``eta`` holds.
    telescopes : (str, str)
        Their names, which are empty if unknown.
    telescope_xyz : Quantity, optional
        Their places, as [telescope, xyz].
    message : str
        Why there is no lag, or any caveat.
    """

    lag: u.Quantity
    lag_err: u.Quantity
    coherence: float
    significance: float
    lags: "QTable"
    phases: "QTable"
    clock_offset: u.Quantity
    clock_offset_err: u.Quantity
    values: np.ndarray
    doppler: u.Quantity
    delay: u.Quantity
    frequency: u.Quantity
    telescopes: tuple[str, str]
    telescope_xyz: u.Quantity | None
    message: str
    _arcs: SeenArcs | None = None
    _is_visibility: bool = False

    @property
    def detected(self) -> bool:
        """Whether there is a lag."""
        return bool(np.isfinite(self.lag))

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw the phase against Doppler rate and delay. A lag makes it grow along the arc.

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
        if not self.values.size:
            raise InputError(f"there is nothing to draw: {self.message}.")
        return draw(self, ax, style)

    @property
    def _name(self) -> str:
        joint = " × " if self._is_visibility else " to "
        return joint.join(self.telescopes) if all(self.telescopes) else ""

    def _headline(self) -> str:
        pair = f"{self._name}: " if self._name else ""
        if not self.detected:
            return f"{pair}no lag: {self.message}"
        return f"{pair}lag {in_words(self.lag, self.lag_err)}"

    def _facts(self) -> Facts:
        if not self.detected:
            return []
        return [
            ("coherence", f"{self.coherence:.2f}, at {self.significance:.0f}σ"),
            ("clock's offset", in_words(self.clock_offset, self.clock_offset_err)),
            ("message", self.message),
        ]
