"""The ``slope`` estimator: the slope of lines in the linearised spectrum (section 6)."""

from dataclasses import dataclass, replace

import astropy.units as u
import numpy as np

from thetatheta.core.diagram import RAYLEIGH_MEAN, RAYLEIGH_RMS, LinearSpectrum
from thetatheta.core.fit import Estimate
from thetatheta.core.secondary import SecondarySpectrum
from thetatheta.core.settings import Curvature
from thetatheta.core.threads import blocks
from thetatheta.curvature.crest.plane import FIRST_ROW
from thetatheta.diagram.linear import linearise
from thetatheta.diagram.stripes import (
    StripePeak,
    StripeSearch,
    fine_detail,
    fit_peak,
    search_stripes,
)
from thetatheta.spectra.region import lit_region

# Not 1, so that the pixel grid's own diagonal does not confirm the first guess.
_PIXEL_SLOPE = 1.37
# The linearised spectrum has at least so many Doppler rates, and at most so many ratios.
_MIN_ROWS = 16
_MAX_PIXELS = 3000
# In half Doppler pixels: an arclet is two wide, and what is smoother than this is its envelope.
_ENVELOPE = 3.5
# The reach of the interpolation between Doppler pixels.
_KERNEL = 6
# The first search spans this factor in η to either side.
_WIDE = 6.0
# Of some hundred independent rays through speckle, the best rarely passes this.
_MIN_SIGNIFICANCE = 4.5
# The peak is lopsided by the arc's own shape. Simulations put that at this share of its width.
_WIDTH_ERROR = 0.2


@dataclass(frozen=True, eq=False)
class SlopeAnalysis:
    """Each step, for the figures. ``image`` has both signs of f_D; ``peak`` is over ln(η/s³)."""

    linear: LinearSpectrum
    image: np.ndarray
    stripes: StripeSearch
    eta: u.Quantity
    peak: StripePeak | None


def fit_slope(spec: SecondarySpectrum, settings: Curvature) -> Estimate:
    """Measure the slope of the arclets. It needs no other estimator, and no first guess."""
    peak = analyse_slope(spec, settings).peak
    if peak is None or peak.significance < _MIN_SIGNIFICANCE:
        return Estimate.none("slope", "the linearised spectrum shows no straight lines")
    eta = np.exp(peak.place)
    result = Estimate.of(
        "slope", eta, {"noise": peak.error, "shape": _WIDTH_ERROR * peak.half_width}
    )
    if not settings.allows(eta):
        return Estimate.none("slope", f"the lines' slope, {eta:.3g} s³, is outside the limits")
    return result


def analyse_slope(spec: SecondarySpectrum, settings: Curvature) -> SlopeAnalysis:
    """Search widely around the shape of the lit region, and then again around the best slope."""
    region = lit_region(spec)
    doppler_max = 1.2 * region.doppler
    if settings.slope_doppler_max:
        doppler_max = settings.slope_doppler_max * u.mHz
    doppler_max = np.clip(doppler_max, spec.doppler[: _MIN_ROWS + 1][-1], spec.doppler[-1])
    limits = (settings.eta_min or 0) * u.s**3, (settings.eta_max or np.inf) * u.s**3
    wide = _analyse(spec, settings, np.clip(region.eta, *limits), doppler_max, _WIDE)
    allowed = [settings.allows(eta) for eta in wide.eta.value]
    guess = wide.eta[np.argmax(wide.stripes.scores * allowed)]
    span = np.exp(np.clip(12 * wide.peak.half_width, 0.3, 1) if wide.peak else 1)
    return _analyse(spec, settings, guess, doppler_max, span)


def _analyse(
    spec: SecondarySpectrum,
    settings: Curvature,
    guess: u.Quantity,
    doppler_max: u.Quantity,
    span: float,
) -> SlopeAnalysis:
    """Search the curvatures within the factor ``span`` of a ``guess``."""
    columns = int(np.searchsorted(spec.doppler, doppler_max, side="right"))
    doppler_step = spec.doppler_step / 2
    ratio_step = (guess * doppler_step / _PIXEL_SLOPE).to(u.s**2)
    ratio_max = (2 * guess * doppler_max).to(u.s**2)
    if settings.slope_ratio_max:
        ratio_max = settings.slope_ratio_max * u.s**2
    pixels = int(np.clip(2 * ratio_max / ratio_step, 2 * _MIN_ROWS, _MAX_PIXELS))
    linear = _linearised_finely(spec, columns, ratio_max, pixels)

    median = max(spec.median_modulus(), 1e-30)
    excess = linear.values - RAYLEIGH_MEAN * median * linear.area
    threshold = settings.slope_threshold * RAYLEIGH_RMS * median * np.sqrt(linear.area.max())
    level = np.log10(np.maximum(excess / threshold, 1))
    # The speckle's variance falls with the number of pixels in a bin.
    weight = linear.area / max(linear.area.max(), 1e-9)
    # The first delays hold the pulses' own variation, a line of slope 0.
    weight[np.abs(np.outer(linear.doppler, linear.ratio)) < FIRST_ROW * spec.delay_step] = 0
    image, weight = (np.vstack([half[:0:-1], half]) for half in (level, weight))

    count = int(np.clip(4 * np.log(span) * len(image), 200, 1500))
    eta = guess * span ** np.linspace(-1, 1, count)
    slopes = (eta * doppler_step / (linear.ratio[1] - linear.ratio[0])).to_value(u.one)
    detail = fine_detail(image, weight, _ENVELOPE)
    stripes = search_stripes(detail, slopes, settings.slope_fourier_share)
    return SlopeAnalysis(linear, image, stripes, eta, fit_peak(np.log(eta.value), stripes))


def _linearised_finely(
    spec: SecondarySpectrum, columns: int, ratio_max: u.Quantity, pixels: int
) -> LinearSpectrum:
    """Linearise at every half Doppler pixel: |S| has twice the bandwidth of S, and would alias."""
    parts = []
    for block in blocks(2 * columns - 1, max(4 * _KERNEL, 2**23 // spec.delay.size)):
        places = np.arange(block.start, block.stop) / 2
        first, last = (
            int(places[0]) - _KERNEL,
            min(int(places[-1]) + _KERNEL, spec.doppler.size - 1),
        )
        rows = np.asarray(spec.values[max(first, 0) : last + 1])
        if first < 0:
            # S(−f_D, −τ) = S(f_D, τ)*.
            mirrored = rows[-first:0:-1, ::-1].conj()
            rows = np.vstack([np.roll(mirrored, 1 - spec.delay.size % 2, axis=1), rows])
        offsets = places[:, None] - np.arange(last + 1 - len(rows), last + 1)
        lanczos = np.sinc(offsets) * np.sinc(offsets / _KERNEL) * (np.abs(offsets) < _KERNEL)
        real = rows.real.dtype
        values = (lanczos.astype(real) @ np.ascontiguousarray(rows).view(real)).view(rows.dtype)
        fine = replace(spec, values=values, doppler=places * spec.doppler_step)
        parts.append(linearise(fine, ratio_max, pixels=pixels))
    values, doppler, area = (
        np.concatenate([getattr(part, name) for part in parts])
        for name in ("values", "doppler", "area")
    )
    return LinearSpectrum(values, doppler, parts[0].ratio, area)
