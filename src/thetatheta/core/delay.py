"""The delay that scattering adds to a pulse's arrival."""

from dataclasses import dataclass, field
from typing import Any

import astropy.units as u
import numpy as np

from thetatheta.core.display import Facts, draw
from thetatheta.core.numbers import plus_minus
from thetatheta.core.result import Result, in_words


@dataclass(frozen=True, eq=False)
class DelayProfile:
    """The power against delay, which is the shape that scattering gives an infinitely short pulse.

    ``share`` is the share of all the power in each bin between two ``edges``.
    """

    edges: u.Quantity
    share: np.ndarray


@dataclass(frozen=True, eq=False, repr=False)
class ScatteringDelay(Result):
    """The mean delay of the pulsar's light, or the reason why there is none, from `measure_delay`.

    Attributes
    ----------
    delay, delay_err : Quantity
        The mean over all the light that arrives within ``limit``, and its 1σ uncertainty, in µs at
        ``frequency``. Light that is not scattered counts, with no delay. NaN unless ``measured``.
    limit : Quantity
        The largest delay at which the data show any power.
    frequency : Quantity
        The middle of the band.
    method : str
        What it was taken from: ``"wavefield"``, ``"screens"`` or ``"scintles"``.
    runs_past_limit : bool
        Whether there is more power beyond the limit, so that the whole mean is greater.
    message : str
        Why there is no delay, or a caveat.
    profile : DelayProfile, optional
        The ``share`` of the power in each bin between two ``edges`` of delay.
    centre_delay : Quantity
        Delays count from that of the image's centre, and this is how much later that is than the
        arc's apex. A wedge of plasma may have moved the image, and then it goes with the dispersive
        delay. If the image is truly lopsided, add it to ``delay``. NaN if there is no arc.
    turbulence_index, turbulence_index_err : float
        p, for a spectrum of the electron density that falls as the wavenumber to the power −p.
        Kolmogorov's is 11/3. NaN unless a smooth screen is lit over a wide range of angles.
    """

    delay: u.Quantity
    delay_err: u.Quantity
    limit: u.Quantity
    frequency: u.Quantity
    method: str
    runs_past_limit: bool = False
    message: str = ""
    profile: DelayProfile | None = None
    centre_delay: u.Quantity = field(default_factory=lambda: np.nan * u.us)
    turbulence_index: float = np.nan
    turbulence_index_err: float = np.nan

    @classmethod
    def none(cls, frequency: u.Quantity, reason: str) -> "ScatteringDelay":
        """Return the result for data that give no delay."""
        unknown = np.nan * u.us
        return cls(unknown, unknown, unknown, frequency, method="", message=reason)

    @property
    def measured(self) -> bool:
        """Whether there is a delay."""
        return bool(np.isfinite(self.delay))

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw the power against delay, and mark the mean.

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
        return draw(self, ax, style)

    def _headline(self) -> str:
        if not self.measured:
            return f"none: {self.message}"
        return (
            f"({self.method}) {in_words(self.delay, self.delay_err)} at {self.frequency:g}, "
            f"within {self.limit.value:.3g} µs"
        )

    def _facts(self) -> Facts:
        if not self.measured:
            return []
        facts = [
            ("power past the limit", "yes" if self.runs_past_limit else "no"),
            ("delay of the centre", in_words(self.centre_delay)),
        ]
        if np.isfinite(self.turbulence_index):
            index = plus_minus(self.turbulence_index, self.turbulence_index_err)
            facts.append(("turbulence's index", index))
        return [*facts, ("message", self.message)]
