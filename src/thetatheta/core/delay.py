"""The delay that scattering adds to a pulse's arrival."""

from dataclasses import dataclass, field

import astropy.units as u
import numpy as np

from thetatheta.core.numbers import plus_minus


@dataclass(frozen=True, eq=False)
class DelayProfile:
    """The power against delay, which is the shape that scattering gives an infinitely short pulse.

    ``share`` is the share of all the power in each bin between two ``edges``.
    """

    edges: u.Quantity
    share: np.ndarray


@dataclass(frozen=True, eq=False, repr=False)
class ScatteringDelay:
    """The mean delay of the pulsar's light, or the reason why there is none.

    Attributes
    ----------
    delay, delay_err : Quantity
        The mean over all the light that arrives within ``limit``, and its 1σ uncertainty, in µs at
        ``frequency``. Light that is not scattered counts, with no delay. NaN unless ``measured``.
    limit : Quantity
        The largest delay at which the data show any power.
    frequency : Quantity
    method : str
        What it was taken from: ``"wavefield"``, ``"screens"`` or ``"scintles"``.
    runs_past_limit : bool
        Whether there is more power beyond the limit, so that the whole mean is greater.
    message : str
        Why there is no delay, or a caveat.
    profile : DelayProfile, optional
    centre_delay : Quantity
        Delays count from that of the image's centre, and this is how much later that is than the
        arc's apex. A wedge of plasma may have moved the image, and then it goes with the dispersive
        delay. If the image is truly lopsided, add it to ``delay``. NaN if there is no arc.
    turbulence_index, turbulence_index_err : float
        β, for a spectrum of the electron density that falls as the wavenumber to the power −β.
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
        return bool(np.isfinite(self.delay))

    def __repr__(self) -> str:
        if not self.measured:
            return f"<ScatteringDelay none: {self.message}>"
        delay = plus_minus(self.delay.value, self.delay_err.value)
        return (
            f"<ScatteringDelay ({self.method}) {delay} µs at {self.frequency:g}, "
            f"within {self.limit.value:.3g} µs>"
        )
