"""The result of a curvature measurement."""

from dataclasses import dataclass, replace

import astropy.units as u
import numpy as np

from thetatheta.core.numbers import plus_minus


@dataclass(frozen=True, eq=False)
class SearchCurve:
    """The significance of a ridge at each trial curvature."""

    eta: u.Quantity
    score: np.ndarray


@dataclass(frozen=True, eq=False, repr=False)
class CurvatureFit:
    """A measured curvature, or the finding that there is no arc.

    Attributes
    ----------
    eta, eta_err : Quantity
        η and its 1σ uncertainty, in s³ at ``frequency``. NaN unless ``detected``.
    frequency : Quantity
    method : str
        The estimator that gave the result.
    significance : float
        Of the best arc, detected or not, in standard deviations.
    message : str
        Why there is no arc, or a caveat.
    search : SearchCurve
    """

    eta: u.Quantity
    eta_err: u.Quantity
    frequency: u.Quantity
    method: str
    significance: float
    message: str
    search: SearchCurve

    @property
    def detected(self) -> bool:
        return bool(np.isfinite(self.eta))

    def without_arc(self, reason: str) -> "CurvatureFit":
        return replace(self, eta=np.nan * u.s**3, eta_err=np.nan * u.s**3, message=reason)

    def __repr__(self) -> str:
        if not self.detected:
            return f"<CurvatureFit ({self.method}) no arc: {self.message}>"
        eta = plus_minus(self.eta.value, self.eta_err.value)
        return f"<CurvatureFit ({self.method}) η = {eta} s³ at {self.frequency:g}>"
