"""The linearised spectrum, in which arcs and arclets are straight lines of slope ±η."""

import astropy.units as u
import numpy as np

from thetatheta.core.arguments import checked
from thetatheta.core.diagram import LinearSpectrum
from thetatheta.core.errors import InputError
from thetatheta.core.secondary import SecondarySpectrum
from thetatheta.core.threads import map_blocks
from thetatheta.core.units import require_unit
from thetatheta.diagram.boxes import covered_delays, running_sum_at


@checked
def linearise(
    spec: SecondarySpectrum,
    ratio_max: u.Quantity,
    *,
    pixels: int = 1001,
    doppler_max: u.Quantity | None = None,
) -> LinearSpectrum:
    """Redraw a secondary spectrum against τ/f_D, so that arcs and arclets become straight lines.

    An image at θ̃ draws the lines τ/f_D = 2ηθ̃ ± η f_D, whose slope is the curvature. Each pixel's
    modulus is shared among the bins that it overlaps.

    Parameters
    ----------
    spec : SecondarySpectrum
    ratio_max : Quantity
        The largest τ/f_D, in a unit such as s². That is 1000 µs/mHz.
    pixels : int
        The number of bins, from minus ``ratio_max`` to ``ratio_max``.
    doppler_max : Quantity, optional
        The largest Doppler rate. By default, all are kept.

    Returns
    -------
    LinearSpectrum

    Examples
    --------
    >>> dyn = tt.simulate_observation("arclets", seed=1)
    >>> spec = tt.secondary_spectrum(tt.clean(dyn), window="tukey")
    >>> tt.linearise(spec, 0.3 * u.us / u.mHz, pixels=101)
    <LinearSpectrum 65 Doppler rates × 101 ratios, simulated>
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
