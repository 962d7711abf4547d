"""The ``arc`` estimator: the curvature of the most significant parabolic ridge."""

import astropy.units as u
import numpy as np

from thetatheta.core.fit import CurvatureFit, SearchCurve
from thetatheta.core.secondary import SecondarySpectrum
from thetatheta.core.settings import Curvature
from thetatheta.curvature.crest import locate_crest
from thetatheta.curvature.plane import compressed_plane
from thetatheta.curvature.ridges import PARABOLA, SLOPED_LINE, VERTICAL_LINE, Ridges, search_ridges

# The share of the threshold that an arc must reach without its brightest stretch.
_MIN_SUPPORT = 0.75
_MAX_RELATIVE_ERROR = 0.5


def fit_arc(spec: SecondarySpectrum, settings: Curvature) -> CurvatureFit:
    """Search every curvature that the spectrum can show, or those within the settings' limits."""
    plane = compressed_plane(spec)
    # The curvature of the parabola τ = f_D², in pixels.
    unit = float((spec.delay_step / spec.doppler_step**2).to_value(u.s**3))
    searches = search_ridges(plane, PARABOLA)
    curve = _search_curve(searches, unit)

    def result(
        significance: float, message: str, eta: float = np.nan, error: float = np.nan
    ) -> CurvatureFit:
        return CurvatureFit(
            eta * u.s**3, error * u.s**3, spec.frequency, "arc", significance, message, curve
        )

    trials = [
        (float(ridges.significance[trial]), ridges, trial)
        for ridges in searches
        for trial in _peaks(ridges.significance)
        if settings.allows(unit / ridges.coefficient[trial] ** 2)
    ]
    if not trials:
        limited = settings.eta_min or settings.eta_max
        return result(0.0, f"no ridge{' between eta_min and eta_max' if limited else ''}")
    significance, ridges, trial = max(trials, key=lambda entry: entry[0])
    if significance < settings.min_significance:
        return result(significance, f"the best parabola reaches only {significance:.1f}σ")
    if ridges.support[trial] < _MIN_SUPPORT * settings.min_significance:
        return result(significance, "the best parabola rests on a single patch of power")
    # Against the best parabola of all, because a bright arc outside the limits is no streak.
    for exponent in (VERTICAL_LINE, SLOPED_LINE):
        streaks = search_ridges(plane, exponent)
        if max(found.significance.max() for found in streaks) > curve.score.max():
            return result(significance, "the ridge fits a straight line better than a parabola")

    rows = slice(ridges.first_row[trial], None)
    crest = locate_crest(plane, ridges.coefficient[trial], ridges.half_width, rows)
    eta = unit / crest.coefficient**2
    if not 2 * crest.error < _MAX_RELATIVE_ERROR:
        return result(significance, "the ridge is too broad to give a curvature")
    if not settings.allows(eta):
        return result(significance, f"the arc's crest, at {eta:.3g} s³, is outside the limits")
    return result(significance, "", eta, 2 * crest.error * eta)


def _peaks(scores: np.ndarray) -> np.ndarray:
    return 1 + np.flatnonzero((scores[1:-1] > scores[:-2]) & (scores[1:-1] >= scores[2:]))


def _search_curve(searches: list[Ridges], unit: float) -> SearchCurve:
    """Return the highest significance at any width. The thinnest search has the finest grid."""
    if not searches:
        return SearchCurve(np.empty(0) * u.s**3, np.empty(0))
    grid = searches[0].coefficient
    scores = [np.interp(grid, found.coefficient, found.significance, 0, 0) for found in searches]
    return SearchCurve(unit / grid[::-1] ** 2 * u.s**3, np.max(scores, axis=0)[::-1])
