"""A velocity that changes during the observation, as in a short orbit, blurs the arc.

The two halves then differ in curvature, as η ∝ 1/V². On an axis of distance travelled the arc is
sharp again, with the curvature of mid-observation.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.curvature.likelihood.comparison import significance
from thetatheta.curvature.likelihood.fit import SpectrumFit
from thetatheta.curvature.likelihood.parts import Parts
from thetatheta.curvature.likelihood.search import Search, Verdict

# The largest change that is taken out, as a share of the velocity.
_LIMIT = 0.6
# The significance that a change of velocity needs, and that which a hint of one needs.
_CHANGE_SIGMA = 4.0
_HINT_SIGMA = 2.0


def search_steady_data(
    dyn: DynamicSpectrum, begin: Callable[[DynamicSpectrum], Search], threshold: float
) -> tuple[Verdict, DynamicSpectrum, float]:
    """Search the data, and again on a steady axis if the velocity changes during the observation.

    Return the verdict, the data that it is of, and the change.
    """
    search = begin(dyn)
    one_screen, verdict = search.best, search.finish()
    if significance(one_screen, search.no_arc) < 2 * threshold:
        return verdict, dyn, 0.0
    # One smooth screen is quick to test. But what it fails to describe can differ between the
    # halves, so the best model must see the change too. The change itself blurs that model and
    # widens its errors, so the full test waits until the axis is steady.
    for fit, sigmas in [(one_screen, _CHANGE_SIGMA), (verdict.best, _HINT_SIGMA)]:
        change, error = velocity_change(dyn, fit)
        if abs(change) < sigmas * error:
            return verdict, dyn, 0.0
    search = begin(steady := travelled(dyn, change))
    correction, its_error = velocity_change(steady, search.best)
    if abs(correction) > _HINT_SIGMA * its_error:
        change += correction
        search = begin(steady := travelled(dyn, change))
    steadied = search.finish()
    left_over, error = velocity_change(steady, steadied.best)
    if abs(change + left_over) < _CHANGE_SIGMA * error:
        return verdict, dyn, 0.0
    return steadied, steady, change


def travelled(dyn: DynamicSpectrum, change: float) -> DynamicSpectrum:
    """Return the data on a steady axis, if the velocity is 1 ± ``change`` at the two ends."""
    time = dyn.time - (dyn.time[0] + dyn.time[-1]) / 2
    time += float(np.clip(change, -_LIMIT, _LIMIT)) * time**2 / (2 * time[-1])
    noise = dyn.noise and replace(
        dyn.noise.at(dyn.time.value, dyn.frequency.value), time=time.value
    )
    return replace(dyn, time=time, noise=noise)


def velocity_change(dyn: DynamicSpectrum, fit: SpectrumFit) -> tuple[float, float]:
    """Return the change and its error, by repeating a ``fit`` to ``dyn`` on each half."""
    halves = Parts.of(dyn, fit, "time")
    difference = halves.difference(fit.brightest_screen)
    place = 2 * (dyn.time.value - dyn.time.value[0]) / np.ptp(dyn.time.value) - 1
    weights = [half.likelihood.data.time.sample_weights for half in halves.fits]
    early, late = (np.average(place[: each.size], weights=each) for each in weights)
    lever = 2 * (late - early)
    return float(-difference.value / lever), float(difference.error / lever)
