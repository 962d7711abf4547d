"""What is kept of a search once it is over: little enough to go along with every result."""

from dataclasses import dataclass

import numpy as np

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.curvature.likelihood.acceleration import travelled
from thetatheta.curvature.likelihood.data import Periodogram
from thetatheta.curvature.likelihood.fit import SpectrumFit, Whittle
from thetatheta.curvature.likelihood.model import SpectrumModel
from thetatheta.spectra.missing import thinned

# So many samples tell one observation from another.
_SAMPLES = 1024


@dataclass(frozen=True, eq=False)
class FittedScreens:
    """The ``best`` model of some ``data``, and the ``bare`` one, which has no pedestal.

    ``velocity_change`` has been taken out of the data, and ``mark`` is the observation's `mark_of`.
    """

    data: Periodogram
    best: SpectrumModel
    bare: SpectrumModel
    velocity_change: float
    mark: np.ndarray

    def fits(self) -> tuple[SpectrumFit, SpectrumFit]:
        """Return the fits of the best model and of the bare one."""
        likelihood = Whittle(self.data)
        return likelihood.evaluated(self.best), likelihood.evaluated(self.bare)

    def are_of(self, dyn: DynamicSpectrum) -> bool:
        """Return whether they were fitted to this cleaned observation."""
        return np.array_equal(self.mark, mark_of(dyn), equal_nan=True)

    def steady(self, dyn: DynamicSpectrum) -> DynamicSpectrum:
        """Return their observation with the change of velocity taken out."""
        return travelled(dyn, self.velocity_change) if self.velocity_change else dyn


def mark_of(dyn: DynamicSpectrum) -> np.ndarray:
    """Return a few numbers by which a cleaned observation can be recognised."""
    samples = thinned(thinned(dyn.flux, _SAMPLES).T, _SAMPLES)
    return np.concatenate([samples.ravel(), dyn.time.value[[0, -1]], dyn.frequency.value[[0, -1]]])
