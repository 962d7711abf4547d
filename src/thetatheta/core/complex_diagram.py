"""The θ-θ matrix with its phases."""

from dataclasses import dataclass
from typing import Any

import astropy.units as u
import numpy as np

from thetatheta.core.display import Facts, draw
from thetatheta.core.result import Result, axis_in_words, in_words


@dataclass(frozen=True, eq=False, repr=False)
class ComplexThetaTheta(Result):
    """The complex θ-θ matrix and a scan of its eigenvalue, from `complex_theta_theta`.

    Attributes
    ----------
    values : complex array, shape (theta, theta)
        The matrix at ``eta``, for one chunk near the middle of the band. It is Hermitian.
    theta : Quantity
        The θ̃ of its rows and columns, which are evenly spaced along the arc.
    eta : Quantity
    trials : Quantity
        The curvatures that were scanned.
    eigenvalue : array
        The leading one at each of those, over the matrix's norm, as a mean over the chunks.
    """

    values: np.ndarray
    theta: u.Quantity
    eta: u.Quantity
    trials: u.Quantity
    eigenvalue: np.ndarray

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw the leading eigenvalue against the curvature.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.
        **style
            Such as ``color`` or ``figsize``; see the manual's page on figures.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return draw(self, ax, style)

    def _headline(self) -> str:
        best = self.eigenvalue.argmax()
        if best in (0, self.eigenvalue.size - 1):
            return "the eigenvalue has no peak within the scan"
        return f"the eigenvalue peaks at η = {in_words(self.trials[best])}"

    def _facts(self) -> Facts:
        return [("θ̃", axis_in_words(self.theta)), ("trials", axis_in_words(self.trials))]
