"""The delay from the size of the scintles, where there is no arc to say more.

This assumes that the scattered light fades exponentially with delay. The autocorrelation in
frequency is then a Lorentzian, whose half-width Δν gives the scattered light's mean delay, 1/2πΔν.
"""

import astropy.units as u
import numpy as np
from scipy.special import gammainc

from thetatheta.core.delay import DelayProfile, ScatteringDelay
from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.scintles import Scintles
from thetatheta.core.secondary import SecondarySpectrum
from thetatheta.delay.profile import bin_edges
from thetatheta.spectra.missing import mean_present, thinned
from thetatheta.spectra.region import lit_region

# A finite number of scintles lowers the measured m² of strong scintillation to about this.
_SATURATED = 0.7
# In the logarithm, from benchmarks/delays.py: how far real tails move the mean from that of an
# exponential, and the further error where hardly any light is scattered.
_ERROR_OF_TAIL = 0.2
_ERROR_IF_WEAK = 0.6
# No bandpass or interference gives so much m².
_SURELY_SCINTILLATION = 0.5
# The power runs past the limit if the rest of the tail holds this share of the mean.
_MORE_TO_COME = 0.02
# A tilt is taken to narrow scintles to no less than this share. Past that, their width says little.
_NARROWEST = 0.2
# In units of its mean: an exponential tail says nothing of any power beyond this.
_LONGEST_TAIL = 7


def delay_from_scintles(
    dyn: DynamicSpectrum, scintles: Scintles, spec: SecondarySpectrum
) -> ScatteringDelay:
    """Return the mean delay of an exponential tail, beside any light that is not scattered.

    The scattered share of the light is taken to be in proportion to the modulation index squared.
    """
    if not np.isfinite(scintles.bandwidth):
        return ScatteringDelay.none(spec.frequency, f"no arc was modelled, and {scintles.flag}")
    modulation_squared = scintles.modulation**2
    if not np.isfinite(modulation_squared):
        modulation_squared = _modulation_squared(dyn)
        if not modulation_squared > _SURELY_SCINTILLATION:
            pattern = "the faint pattern may be the instrument's"
            reason = f"no arc was modelled, and {pattern}: {scintles.flag}"
            return ScatteringDelay.none(spec.frequency, reason)
    scattered = min(modulation_squared / _SATURATED, 1)
    narrowing, of_tilt = _narrowing_by_tilt(scintles)
    decay = (narrowing / (2 * np.pi * scintles.bandwidth)).to_value(u.us)
    limit = np.clip(lit_region(spec).delay.to_value(u.us), decay, _LONGEST_TAIL * decay)

    edges = bin_edges(limit)
    share = scattered * -np.diff(np.exp(-edges / decay))
    share[0] += 1 - scattered
    within = gammainc(2, limit / decay)
    delay = scattered * decay * within / share.sum()
    of_bandwidth = float(scintles.bandwidth_err / scintles.bandwidth)
    error = np.linalg.norm(
        [of_bandwidth, of_tilt, _ERROR_OF_TAIL, _ERROR_IF_WEAK * (1 - scattered)]
    )
    return ScatteringDelay(
        delay=delay * u.us,
        delay_err=error * delay * u.us,
        limit=limit * u.us,
        frequency=spec.frequency,
        method="scintles",
        runs_past_limit=bool(within < 1 - _MORE_TO_COME),
        message=scintles.flag,
        profile=DelayProfile(edges * u.us, share / share.sum()),
    )


def _narrowing_by_tilt(scintles: Scintles) -> tuple[float, float]:
    """Return the bandwidth over what it would be with no tilt, and the relative error of that.

    A phase gradient tilts the scintles, and so narrows them at one time, but adds no scattering.
    Let x be that ratio, and ρ the tilt in timescales per bandwidth. The autocorrelation of a round
    Gaussian image is then exp(−ρ²/s)/s with s = 1 + x², and at the bandwidth that is ½.
    """
    if not np.isfinite(scintles.tilt):
        return 1.0, 0.0
    tilts = np.abs(scintles.tilt) + np.array([-1, 0, 1]) * scintles.tilt_err
    leans = (tilts * scintles.bandwidth / scintles.time).to_value(u.one)
    ratios = np.linspace(1, _NARROWEST, 50)
    spread = 1 + ratios**2
    most, ratio, least = np.interp(leans, np.sqrt(spread * np.log(2 / spread)), ratios)
    return float(ratio), float((most - least) / (2 * ratio))


def _modulation_squared(dyn: DynamicSpectrum) -> float:
    """Return m² from the products of neighbouring channels, which leave out the noise."""
    flux = thinned(dyn.measured)
    contrast = flux - mean_present(flux, 1)[:, None]
    return float(mean_present(contrast[:, 1:] * contrast[:, :-1]) / mean_present(flux) ** 2)
