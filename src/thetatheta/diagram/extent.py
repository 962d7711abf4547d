"""How far out the screen shows."""

import astropy.units as u
import numpy as np

from thetatheta.core.secondary import SecondarySpectrum
from thetatheta.diagram.mapping import arc_extent
from thetatheta.spectra.region import NOISE_LEVEL

# By how much a lit part of the arc exceeds the noise, in ln(1 + P / median P).
_MARGIN = 0.1
_MIN_COLUMNS = 4
# An arc that is still lit at the spectrum's edge is followed this much further in θ̃.
_ALIASED_REACH = 1.35


def lit_extent(spec: SecondarySpectrum, eta: u.Quantity) -> u.Quantity:
    """Return the |θ̃| out to which the neighbourhood of the arc stands above the noise."""
    limit = arc_extent(spec, eta)
    rows = np.arange(0, spec.quadrant[1], 1 + spec.quadrant[1] // 4000)
    theta = np.sqrt(rows * spec.delay_step / eta).to(u.mHz)
    rows, theta = rows[theta <= limit], theta[theta <= limit]
    columns = np.outer((theta / spec.doppler_step).value, np.linspace(0.8, 1.2, 9))
    columns = np.clip(np.rint(columns).astype(int), 1, spec.doppler.size - 1)
    floor = max(spec.median_modulus(), 1e-30)
    levels = np.log1p((spec.arms_at(columns.T, rows) / floor) ** 2)
    # The running sum peaks where the arc stops adding more than the margin.
    last = np.cumsum(np.mean(levels, axis=(0, 1)) - NOISE_LEVEL - _MARGIN).argmax()
    if theta[last] > 0.9 * limit:
        # The arc goes on past the largest delay and comes back aliased; a model must follow it.
        return min(_ALIASED_REACH * limit, spec.doppler[-1])
    return min(limit, max(1.1 * theta[last], _MIN_COLUMNS * spec.doppler_step))
