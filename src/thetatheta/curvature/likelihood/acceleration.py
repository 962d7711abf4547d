"""A velocity that changes during the observation, as in a short orbit, blurs the arc.

The two halves then differ in curvature, as η ∝ 1/V². On an axis of distance travelled the arc is
sharp again, with the curvature of mid-observation.
"""

from dataclasses import replace

import numpy as np

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.curvature.likelihood.data import half_of
from thetatheta.curvature.likelihood.fit import SpectrumFit, Whittle
from thetatheta.curvature.likelihood.screens import Screen

_STEPS = 4
_LIMIT = 0.6


def travelled(dyn: DynamicSpectrum, change: float) -> DynamicSpectrum:
    """Return the data on a steady axis, if the velocity is 1 ± ``change`` at the two ends."""
    time = dyn.time - (dyn.time[0] + dyn.time[-1]) / 2
    change = float(np.clip(change, -_LIMIT, _LIMIT))
    return replace(dyn, time=time + change * time**2 / (2 * time[-1])) if change else dyn


def velocity_change(dyn: DynamicSpectrum, fit: SpectrumFit, screen: Screen) -> tuple[float, float]:
    """Return the change and its error, by repeating a ``fit`` to ``dyn`` on each half."""
    index, found = fit.model.index_of(screen, "log_eta"), []
    for side in (-1, 1):
        data, centre = half_of(dyn, fit.likelihood.data, side)
        half = Whittle(data).maximise(fit.model, _STEPS, fit.dispersion)
        found.append((half.model.vector[index], half.error(index), centre))
    log_eta, error, centre = np.transpose(found)
    lever = 2 * (centre[1] - centre[0])
    return float((log_eta[0] - log_eta[1]) / lever), float(np.hypot(*error) / lever)
