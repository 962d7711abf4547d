"""The sizes of one observation's scintles."""

from dataclasses import dataclass, field
from typing import Any

import astropy.units as u
import numpy as np

from thetatheta.core.display import Facts, draw
from thetatheta.core.errors import InputError
from thetatheta.core.result import Result, in_words


@dataclass(frozen=True, eq=False)
class Autocorrelation:
    """How alike the flux is at two places: ``values[time_lag, frequency_lag]``, with a peak of 1.

    It is NaN at lag 0, which holds the noise, and at lags that no pair of samples has.
    """

    values: np.ndarray = field(repr=False)
    time_lag: u.Quantity = field(repr=False)
    frequency_lag: u.Quantity = field(repr=False)


@dataclass(frozen=True, repr=False)
class Scintles(Result):
    """The size of the scintles, from `measure_scintles`. A size is NaN where ``flag`` says so.

    Attributes
    ----------
    time, time_err : Quantity
        The half-width at 1/e.
    bandwidth, bandwidth_err : Quantity
        The half-width at half height.
    wide_bandwidth, wide_bandwidth_err : Quantity
        The same for the wider of two scales, where the data show two. The other sizes are then
        those of the narrow scintles.
    tilt, tilt_err : Quantity
        How much later a scintle comes at a higher frequency, in s/MHz.
    modulation : float
        The scintillation's rms over the mean flux, which is about 1 if it is strong.
    flag : str
        Why a size is NaN or doubtful.
    autocorrelation : Autocorrelation, optional
        What the sizes were measured in: ``values[time_lag, frequency_lag]``, with a peak of 1.
    """

    time: u.Quantity
    time_err: u.Quantity
    bandwidth: u.Quantity
    bandwidth_err: u.Quantity
    tilt: u.Quantity
    tilt_err: u.Quantity
    modulation: float
    flag: str
    autocorrelation: Autocorrelation | None = field(default=None, compare=False)
    wide_bandwidth: u.Quantity = field(default_factory=lambda: np.nan * u.MHz)
    wide_bandwidth_err: u.Quantity = field(default_factory=lambda: np.nan * u.MHz)

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw the autocorrelation, with the timescale, the bandwidth and the tilt marked on it.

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
        if self.autocorrelation is None:
            raise InputError("the autocorrelation needs the run's dynamic.zarr, which is gone.")
        return draw(self, ax, style)

    def _headline(self) -> str:
        facts = dict(self._facts())
        sizes = [f"{label} {facts[label]}" for label in ("timescale", "bandwidth") if facts[label]]
        return ", ".join(sizes) or f"none: {self.flag}"

    def _facts(self) -> Facts:
        return [
            ("timescale", in_words(self.time, self.time_err)),
            ("bandwidth", in_words(self.bandwidth, self.bandwidth_err)),
            ("wide bandwidth", in_words(self.wide_bandwidth, self.wide_bandwidth_err)),
            ("tilt", in_words(self.tilt, self.tilt_err)),
            ("modulation", "" if np.isnan(self.modulation) else f"{self.modulation:.2f}"),
            ("flag", self.flag),
        ]
