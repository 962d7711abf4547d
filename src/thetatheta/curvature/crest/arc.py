"""The ``arc`` estimator: the crest of each significant parabolic ridge, with its random error."""

from dataclasses import dataclass

import astropy.units as u
import numpy as np

from thetatheta.core.budget import Budget, errors_of
from thetatheta.core.fit import Arc, Estimate, SearchCurve
from thetatheta.core.secondary import SecondarySpectrum
from thetatheta.core.settings import Curvature
from thetatheta.curvature.crest.crest import UNRESOLVED_WIDTH, Crest, locate_crest
from thetatheta.curvature.crest.plane import compressed_plane
from thetatheta.curvature.crest.ridges import Ridges, search_ridges
from thetatheta.curvature.evidence import probability_of_arc
from thetatheta.curvature.parabolas import PARABOLA, SLOPED_LINE, VERTICAL_LINE, Plane

# The share of the threshold that an arc must reach without its brightest stretch.
_MIN_SUPPORT = 0.75
_MAX_RELATIVE_ERROR = 0.5
# Where the likelihood has found an arc, this share of the threshold is enough to place its crest.
_FAINT = 0.7
_MAX_RIDGES = 8
# A filter counts by its significance to this power. Any from 4 to 12 makes the errors cover the
# differences between simultaneous bands, in simulations and in real data.
_PREFERENCE = 8
# Single pixels of a spectrum on disk take some hundred bytes each to fetch.
_MAX_PIXELS = 2**17


@dataclass(frozen=True, eq=False)
class ArcSearch:
    """``arcs`` are the ridges that prove an arc alone. ``crests`` has the fainter ones too."""

    estimate: Estimate
    curve: SearchCurve
    significance: float
    crests: tuple[Arc, ...]
    arcs: tuple[Arc, ...] = ()


@dataclass(frozen=True, eq=False)
class _Candidate:
    """One trial curvature of a search for ridges."""

    ridges: Ridges
    trial: int

    @property
    def significance(self) -> float:
        return float(self.ridges.significance[self.trial])

    @property
    def coefficient(self) -> float:
        return float(self.ridges.coefficient[self.trial])


def search_arcs(spec: SecondarySpectrum, settings: Curvature) -> ArcSearch:
    """Search every curvature that the spectrum can show, or those within the settings' limits."""
    plane = compressed_plane(spec, settings.pixels)
    # The curvature of the parabola τ = f_D², in pixels.
    unit = float((spec.delay_step / spec.doppler_step**2).to_value(u.s**3))
    searches = search_ridges(plane, PARABOLA)
    curve = _search_curve(searches, unit)
    peaks = _separate_peaks(searches, curve, unit, _FAINT * settings.min_significance)
    measured = []
    for peak in peaks[:_MAX_RIDGES]:
        others = _at_other_widths(peak, searches, curve, unit)
        measured.append(
            (peak, _measure(spec, plane, unit, peak, others, settings.min_significance))
        )
    crests = tuple(arc for _, arc in measured if arc)
    candidates = [
        (peak, arc)
        for peak, arc in measured
        if peak.significance >= settings.min_significance
        and settings.allows(unit / peak.coefficient**2)
    ]
    if not candidates:
        allowed = [settings.allows(eta) for eta in curve.eta.value]
        best = min(curve.score[allowed].max(initial=0) if allowed else 0, settings.min_significance)
        reason = f"no parabolic ridge reaches {settings.min_significance:g}σ"
        reason += " within the limits" if settings.eta_min or settings.eta_max else ""
        return ArcSearch(Estimate.none("arc", reason), curve, float(best), crests)

    (peak, main), objections = candidates[0], [_objection(*one, settings) for one in candidates]
    # Against the best parabola of all, because a bright arc outside the limits is no streak.
    streaks = [
        found for shape in (VERTICAL_LINE, SLOPED_LINE) for found in search_ridges(plane, shape)
    ]
    if max(found.significance.max() for found in streaks) > curve.score.max():
        objections[0] = "the ridge fits a straight line better than a parabola"
    if main is None or objections[0]:
        return ArcSearch(Estimate.none("arc", objections[0]), curve, peak.significance, crests)
    arcs = [main]
    for (_, other), objection in zip(candidates[1:], objections[1:], strict=True):
        if other and not objection and all(_are_distinct(other, arc) for arc in arcs):
            arcs.append(other)
    caveat = ""
    if peak.ridges.half_width > UNRESOLVED_WIDTH:
        caveat = "the ridge is thick, and its crest may lie far inside the arc"
    result = Estimate.of_arc("arc", main, caveat)
    return ArcSearch(result, curve, main.significance, crests, tuple(arcs))


def _separate_peaks(
    searches: list[Ridges], curve: SearchCurve, unit: float, threshold: float
) -> list[_Candidate]:
    """Return the significant peaks, best first, between which the curve drops by half."""
    peaks = [
        _Candidate(ridges, int(trial))
        for ridges in searches
        for scores in [ridges.significance]
        for trial in 1 + np.flatnonzero((scores[1:-1] > scores[:-2]) & (scores[1:-1] >= scores[2:]))
        if scores[trial] >= threshold
    ]
    kept: list[tuple[int, _Candidate]] = []
    for peak in sorted(peaks, key=lambda peak: -peak.significance):
        place = min(
            int(np.searchsorted(curve.eta.value, unit / peak.coefficient**2)), curve.eta.size - 1
        )
        valleys = [
            curve.score[min(place, other) : max(place, other) + 1].min() for other, _ in kept
        ]
        if max(valleys, default=0) < peak.significance / 2:
            kept.append((place, peak))
    return [peak for _, peak in kept]


def _at_other_widths(
    peak: _Candidate, searches: list[Ridges], curve: SearchCurve, unit: float
) -> list[_Candidate]:
    """Return each other width's best trial on the same ridge, which ends where it falls by half."""
    etas, own = curve.eta.value, unit / peak.coefficient**2
    outside = etas[curve.score < peak.significance / 2]
    low, high = outside[outside < own].max(initial=0), outside[outside > own].min(initial=np.inf)
    found = []
    for ridges in searches:
        trials = unit / ridges.coefficient**2
        scores = ridges.significance * ((trials > low) & (trials < high))
        if ridges is not peak.ridges and scores.max() > peak.significance / 2:
            found.append(_Candidate(ridges, int(scores.argmax())))
    return found


def _crest_of(plane: Plane, peak: _Candidate) -> Crest | None:
    """Return the crest near a peak, unless the ridge is too broad to have one."""
    rows = slice(peak.ridges.first_row[peak.trial], None)
    crest = locate_crest(plane, peak.coefficient, peak.ridges.half_width, rows)
    return crest if 2 * crest.error < _MAX_RELATIVE_ERROR else None


def _budget(plane: Plane, crest: Crest, peak: _Candidate, others: list[_Candidate]) -> Budget:
    """Return the errors of a crest's ln η.

    A lopsided or lumpy ridge has another crest under each width of filter, and a little noise can
    change which width wins. So their scatter counts, as far as the speckle does not explain it.
    """
    weights, squares = [1.0], [0.0]
    for other in others:
        if its := _crest_of(plane, other):
            weights.append((other.significance / peak.significance) ** _PREFERENCE)
            squares.append(np.log(its.coefficient / crest.coefficient) ** 2)
    excess = max(np.average(squares, weights=weights) - crest.error**2, 0)
    return {"noise": 2 * crest.error, "other_models": 2 * float(np.sqrt(excess))}


def _measure(
    spec: SecondarySpectrum,
    plane: Plane,
    unit: float,
    peak: _Candidate,
    others: list[_Candidate],
    threshold: float,
) -> Arc | None:
    """Return a peak's crest as an arc. ``others`` are the same ridge `_at_other_widths`."""
    ridges, first = peak.ridges, peak.ridges.first_row[peak.trial]
    if (crest := _crest_of(plane, peak)) is None:
        return None
    eta = unit / crest.coefficient**2 * u.s**3
    asymmetry = np.nan
    if len(plane.arms) == 2:
        asymmetry = _asymmetry(spec, crest.coefficient, ridges.half_width, int(plane.delay[first]))
    errors = errors_of(eta, _budget(plane, crest, peak, others))
    return Arc(
        eta=eta,
        significance=peak.significance,
        asymmetry=asymmetry,
        fill=crest.fill,
        eta_crest=eta,
        eta_crest_err=errors["eta_err"],
        probability=probability_of_arc(peak.significance, threshold),
        **errors,
    )


def _objection(peak: _Candidate, arc: Arc | None, settings: Curvature) -> str:
    """Return why a ridge on its own is no proof of an arc."""
    if peak.ridges.support[peak.trial] < _MIN_SUPPORT * settings.min_significance:
        return "the best parabola rests on a single patch of power"
    if arc is None:
        return "the ridge is too broad to give a curvature"
    if not settings.allows(arc.eta.value):
        return f"the arc's crest, at {arc.eta.value:.3g} s³, is outside the limits"
    return ""


def _are_distinct(one: Arc, other: Arc) -> bool:
    return bool(abs(one.eta - other.eta) > 4 * np.hypot(one.eta_err, other.eta_err))


def _asymmetry(spec: SecondarySpectrum, coefficient: float, half_width: float, first: int) -> float:
    """Compare the arms' power above the noise, weighted by τ lest the inner arc rule."""
    columns, rows = spec.quadrant
    reach = int(np.ceil(half_width))
    row = np.arange(first, min(rows, int(((columns - 1 - reach) / coefficient) ** 2)))
    row = row[:: 1 + row.size * reach // _MAX_PIXELS]
    column = np.rint(coefficient * np.sqrt(row)).astype(int) + np.arange(-reach, reach + 1)[:, None]
    noise = spec.median_modulus() ** 2 / np.log(2)
    excess = np.sum(spec.arms_at(column.clip(1), row) ** 2 - noise, axis=1)
    # Stop where the arc has faded, because further rows add only noise.
    lit = 1 + np.cumsum(excess.mean(axis=0) - 0.2 * noise * len(column)).argmax() if row.size else 0
    left, right = np.maximum(excess[:, :lit] @ row[:lit], 0)
    return float((right - left) / (right + left)) if right + left > 0 else np.nan


def _search_curve(searches: list[Ridges], unit: float) -> SearchCurve:
    """Return the highest significance at any width. The thinnest search has the finest grid."""
    if not searches:
        return SearchCurve(np.empty(0) * u.s**3, np.empty(0))
    grid = searches[0].coefficient
    scores = [np.interp(grid, found.coefficient, found.significance, 0, 0) for found in searches]
    return SearchCurve(unit / grid[::-1] ** 2 * u.s**3, np.max(scores, axis=0)[::-1])
