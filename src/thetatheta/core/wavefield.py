"""The complex field behind a dynamic spectrum."""

from dataclasses import dataclass
from typing import Any

import astropy.units as u
import numpy as np

from thetatheta.core.display import Facts, draw
from thetatheta.core.result import Result, axis_in_words


@dataclass(frozen=True, eq=False, repr=False)
class Wavefield(Result):
    """The complex field E whose squared modulus models the flux, from `retrieve_wavefield`.

    Attributes
    ----------
    values : complex array, shape (time, frequency)
        Known up to one overall phase. Images at positive delay turn as exp(+2πi τ ν). It is NaN
        where too little was measured.
    time, frequency : Quantity
        Those of the dynamic spectrum.
    """

    values: np.ndarray
    time: u.Quantity
    frequency: u.Quantity

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw the field's Fourier transform, in which each image is one point on the arc.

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
        return f"{self.time.size} times × {self.frequency.size} channels"

    def _facts(self) -> Facts:
        return [("times", axis_in_words(self.time)), ("channels", axis_in_words(self.frequency))]
