"""Judge a detection against copies of the same observation in which the arc is destroyed.

A copy has the subintegrations in another order. It keeps the sampling, the gaps, the noise of each
row and channel, and every burst of interference, so whatever those can fake, they fake in it too.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.spectra.cleaning.filling import fill_gaps

# In σ. Most copies of well-behaved data stay below this.
_USUAL_CHANCE = 2.5
_FEWEST_COPIES = 2
_MOST_COPIES = 8
# A detection that is this many times beyond the threshold, after the fewest copies, needs no more.
_CLEAR = 3.0
# A larger observation lends only the middle of its band.
_MAX_SAMPLES = 2**22


def shuffled(dyn: DynamicSpectrum, rng: np.random.Generator) -> DynamicSpectrum:
    """Return cleaned data with the measured subintegrations in a random order, filled afresh."""
    excess = max(0, dyn.frequency.size - max(_MAX_SAMPLES // dyn.time.size, 64))
    channels = slice(excess // 2, dyn.frequency.size - excess // 2)
    flux = np.array(dyn.flux[:, channels], np.float32)
    if dyn.mask is not None:
        flux[dyn.mask[:, channels]] = np.nan
    measured = np.flatnonzero(~np.isnan(flux).all(axis=1))
    flux[measured] = flux[measured[_symmetric_order(measured.size, rng)]]
    mask = np.isnan(flux)
    fill_gaps(flux)
    return replace(dyn, flux=flux, frequency=dyn.frequency[channels], mask=mask, noise=None)


def _symmetric_order(count: int, rng: np.random.Generator) -> np.ndarray:
    """Return a random order of rows that is the same from either end."""
    half = rng.permutation(count // 2)
    half = np.where(rng.random(half.size) < 0.5, half, count - 1 - half)
    middle = np.arange(half.size, count - half.size)
    return np.concatenate([half, middle, count - 1 - half[::-1]])


def chance_factor(
    dyn: DynamicSpectrum,
    significance: float,
    threshold: float,
    significance_of: Callable[[DynamicSpectrum], float],
) -> float:
    """Return the factor, at least 1, by which chance inflates significances in these data.

    Copies are tried until the ``significance`` over that factor is clear, or below ``threshold``.
    """
    rng, factor = np.random.default_rng(0), 1.0
    for copies in range(1, _MOST_COPIES + 1):
        factor = max(factor, significance_of(shuffled(dyn, rng)) / _USUAL_CHANCE)
        is_clear = copies >= _FEWEST_COPIES and significance / factor > _CLEAR * threshold
        if is_clear or significance / factor < threshold:
            break
    return factor
