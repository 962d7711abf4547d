"""A velocity that changes during the observation, as in a short orbit, blurs the arc.

The two halves then differ in curvature, as η ∝ 1/V². On an axis of distance travelled the arc is
sharp again, with the curvature of mid-observation.
"""

from dataclasses import replace

import numpy as np

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.curvature.likelihood.fit import SpectrumFit
from thetatheta.curvature.likelihood.parts import (
    EARLY_AND_LATE,
    LOW_AND_HIGH,
    MIDDLE_AND_ENDS,
    Parts,
)

_LIMIT = 0.6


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
    halves = Parts.of(dyn, fit, EARLY_AND_LATE)
    difference = halves.difference(fit.brightest_screen)
    place = 2 * (dyn.time.value - dyn.time.value[0]) / np.ptp(dyn.time.value) - 1
    weights = [half.likelihood.data.time.sample_weights for half in halves.fits]
    early, late = (np.average(place[: each.size], weights=each) for each in weights)
    lever = 2 * (late - early)
    return float(-difference.value / lever), float(difference.error / lever)


def chance_scale(steady: DynamicSpectrum, fit: SpectrumFit) -> float:
    """Return by what factor, at least 1, parts differ more than their errors say, at one velocity.

    The halves of the band share their velocity, and so do the middle of the time and its two ends.
    Whatever makes those differ can make the early half differ from the late one too.
    """
    sigmas = [
        Parts.of(steady, fit, split).difference(fit.brightest_screen).sigmas
        for split in (LOW_AND_HIGH, MIDDLE_AND_ENDS)
    ]
    return max(1.0, float(np.sqrt(np.mean(np.square(sigmas)))))
