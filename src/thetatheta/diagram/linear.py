"""The linearised spectrum, in which arcs and arclets are straight lines of slope ±η."""

import astropy.units as u
import numpy as np

from thetatheta.core.diagram import LinearSpectrum
from thetatheta.core.errors import InputError
from thetatheta.core.secondary import SecondarySpectrum
from thetatheta.core.threads import map_blocks
from thetatheta.core.units import require_unit
from thetatheta.diagram.boxes import covered_delays, running_sum_at


def linearise(
    spec: SecondarySpectrum,
    ratio_max: u.Quantity,
    *,
    pixels: int = 1001,
    doppler_max: u.Quantity | None = None,
) -> LinearSpectrum:
    """Sum |S| into ``pixels`` bins of τ/f_D within ±``ratio_max``, by each pixel's covered part.

    An image at θ̃ draws the lines τ/f_D = 2ηθ̃ ± η f_D.
    """
    limit = float(require_unit(ratio_max, u.s**2, "ratio_max").value)
    if not (limit > 0 and pixels > 1):
        raise InputError("ratio_max must be positive, and pixels at least 2.")
    doppler = spec.doppler
    if doppler_max is not None:
        doppler = doppler[doppler <= require_unit(doppler_max, u.mHz, "doppler_max")]
    edges = np.linspace(-limit, limit, pixels + 1)
    delays = np.outer(doppler.to_value(u.Hz), edges) / spec.delay_step.to_value(u.s)

    def integrate(rows: slice) -> list[np.ndarray]:
        pairs = zip(spec.values[rows], delays[rows], strict=True)
        return [np.diff(running_sum_at(np.abs(row), limits)) for row, limits in pairs]

    values = np.concatenate(map_blocks(integrate, doppler.size, 2**21 // spec.delay.size))
    area = np.diff(covered_delays(spec.delay.size, delays), axis=1)
    ratio = (edges[1:] + edges[:-1]) / 2 * u.s**2
    return LinearSpectrum(values, doppler, ratio, area, simulated=spec.simulated)
