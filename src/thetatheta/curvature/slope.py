"""The ``slope`` estimator: the slope of lines in the linearised spectrum (section 6)."""

from dataclasses import dataclass

import astropy.units as u
import numpy as np

from thetatheta.core.diagram import RAYLEIGH_MEAN, RAYLEIGH_RMS, LinearSpectrum
from thetatheta.core.fit import Estimate
from thetatheta.core.secondary import SecondarySpectrum
from thetatheta.core.settings import Curvature
from thetatheta.curvature.arc import ArcSearch
from thetatheta.curvature.plane import compressed_plane
from thetatheta.diagram.linear import linearise
from thetatheta.diagram.stripes import Peak, StripeSearch, fit_peak, search_stripes

# Not 1, so that the pixel grid's own diagonal does not confirm the first guess.
_PIXEL_SLOPE = 1.37
_MIN_ROWS = 16
_MIN_CONFIRMING, _MIN_ALONE, _MIN_OVERRULING = 3.0, 4.5, 8.0
_MAX_DISAGREEMENT = 3.0
# The peak is lopsided by the arc's own shape: this share of its width, from benchmarks/accuracy.py.
_WIDTH_ERROR = 0.2


@dataclass(frozen=True, eq=False)
class SlopeAnalysis:
    """Each step, for the figures. ``image`` has both signs of f_D; ``peak`` is over ln(η/s³)."""

    linear: LinearSpectrum
    image: np.ndarray
    stripes: StripeSearch
    eta: u.Quantity
    peak: Peak | None


def fit_slope(spec: SecondarySpectrum, search: ArcSearch, settings: Curvature) -> Estimate:
    """Refine the arc search's result, which also vouches that there is a ridge at all."""
    arc = search.estimate
    peak = analyse_slope(spec, arc, settings).peak
    # A ridge that is no parabola may be a few large arclets, but then their lines must be clear.
    if peak is None or peak.significance < (_MIN_CONFIRMING if arc.detected else _MIN_ALONE):
        return Estimate.none("slope", "the linearised spectrum shows no straight lines")
    eta = np.exp(peak.place)
    result = Estimate.of("slope", eta, np.hypot(peak.error, _WIDTH_ERROR * peak.half_width))
    if not settings.allows(eta):
        return Estimate.none("slope", f"the lines' slope, {eta:.3g} s³, is outside the limits")
    if result.distance(arc) > _MAX_DISAGREEMENT and peak.significance < _MIN_OVERRULING:
        return Estimate.none("slope", f"faint lines at {eta:.3g} s³ contradict the arc")
    return result


def analyse_slope(spec: SecondarySpectrum, arc: Estimate, settings: Curvature) -> SlopeAnalysis:
    """Search widely, around the arc or else the extent of the power, and then around the peak."""
    doppler_max, delay_max = _extent(spec)
    guess, span = (delay_max / doppler_max**2).to(u.s**3), 12.0
    if arc.detected:
        guess, span = arc.eta, 4.0
    if settings.slope_doppler_max:
        doppler_max = max(settings.slope_doppler_max * u.mHz, spec.doppler[: _MIN_ROWS + 1][-1])
    wide = _analyse(spec, settings, guess, doppler_max, span)
    if wide.peak is None:
        return wide
    guess = np.exp(wide.peak.place) * u.s**3
    span = np.exp(np.clip(12 * wide.peak.half_width, 0.3, 2))
    return _analyse(spec, settings, guess, doppler_max, span)


def _extent(spec: SecondarySpectrum) -> tuple[u.Quantity, u.Quantity]:
    """Return the |f_D| and τ within which nearly all the pixels above the noise lie."""
    plane = compressed_plane(spec)
    excess = (plane.level.mean(axis=0) - np.percentile(plane.level.mean(axis=(0, 1)), 10))[:, 1:]
    limits = []
    for profile in (plane.thickness @ excess, plane.thickness * excess.sum(axis=1)):
        running = np.maximum.accumulate(np.cumsum(profile))
        limits.append(int(np.searchsorted(running, 0.9 * running[-1])))
    column = min(max(int(1.2 * limits[0]), _MIN_ROWS), plane.last_column)
    return spec.doppler[column], plane.delay[min(limits[1], plane.delay.size - 1)] * spec.delay_step


def _analyse(
    spec: SecondarySpectrum,
    settings: Curvature,
    guess: u.Quantity,
    doppler_max: u.Quantity,
    span: float,
) -> SlopeAnalysis:
    ratio_step = (guess * spec.doppler_step / _PIXEL_SLOPE).to(u.s**2)
    ratio_max = (2 * guess * doppler_max).to(u.s**2)
    if settings.slope_ratio_max:
        ratio_max = settings.slope_ratio_max * u.s**2
    pixels = int(np.clip(2 * ratio_max / ratio_step, 2 * _MIN_ROWS, 2000))
    linear = linearise(spec, ratio_max, pixels=pixels, doppler_max=doppler_max)

    median = max(spec.median_modulus(), 1e-30)
    excess = linear.values - RAYLEIGH_MEAN * median * linear.area
    threshold = settings.slope_threshold * RAYLEIGH_RMS * median * np.sqrt(linear.area.max())
    half = np.log10(np.maximum(excess / threshold, 1))
    image = np.vstack([half[:0:-1], half])

    count = int(np.clip(4 * np.log(span) * len(image), 200, 1500))
    eta = guess * span ** np.linspace(-1, 1, count)
    slopes = (eta * spec.doppler_step / (linear.ratio[1] - linear.ratio[0])).to_value(u.one)
    stripes = search_stripes(image, slopes, settings.slope_fourier_share)
    return SlopeAnalysis(linear, image, stripes, eta, fit_peak(np.log(eta.value), stripes))
