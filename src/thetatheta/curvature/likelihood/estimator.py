"""The ``likelihood`` estimator: the arcs of the model that the data support best."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import astropy.units as u
import numpy as np

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.fit import Arc, ArcProfile, Estimate, SearchCurve
from thetatheta.core.noise import NO_PULSE
from thetatheta.core.secondary import SecondarySpectrum
from thetatheta.core.settings import Curvature
from thetatheta.curvature.consistency import consistency, extra_error
from thetatheta.curvature.likelihood.acceleration import chance_scale, travelled, velocity_change
from thetatheta.curvature.likelihood.arcs import (
    arc_of,
    arc_profile,
    probed,
    share_of_evidence,
    with_extra_error,
)
from thetatheta.curvature.likelihood.comparison import significance
from thetatheta.curvature.likelihood.data import periodogram
from thetatheta.curvature.likelihood.fit import Whittle
from thetatheta.curvature.likelihood.nulls import chance_factor
from thetatheta.curvature.likelihood.parts import EARLY_AND_LATE, LOW_AND_HIGH, Parts
from thetatheta.curvature.likelihood.residuals import scan
from thetatheta.curvature.likelihood.screens import Screen
from thetatheta.curvature.likelihood.search import Search, Verdict
from thetatheta.curvature.likelihood.shape import off_axis_share
from thetatheta.diagram.extent import lit_extent
from thetatheta.spectra.region import lit_region

# A screen whose η is less certain than this is a shapeless patch of power, and no arc.
_MAX_ERROR = 0.5
# The same for a screen beside a more significant one.
_MAX_FURTHER_ERROR = 0.1
# The significance that a change of velocity needs, and that which a hint of one needs.
_CHANGE_SIGMA = 4.0
_HINT_SIGMA = 2.0


@dataclass(frozen=True, eq=False)
class LikelihoodResult:
    """What the likelihood found. ``steady`` is the data with any change of velocity taken out.

    ``off_axis_share`` is the share of the main arc's mean delay that is due to the screen's width.
    ``verdict`` holds the fitted screens, if there is an arc.
    """

    estimate: Estimate
    significance: float
    steady: DynamicSpectrum
    arcs: tuple[Arc, ...] = ()
    curve: SearchCurve | None = None
    profile: ArcProfile | None = None
    scan: SearchCurve | None = None
    off_axis_share: float = 0.0
    verdict: Verdict | None = None


def fit_likelihood(
    dyn: DynamicSpectrum, spec: SecondarySpectrum, ridges: SearchCurve, settings: Curvature
) -> LikelihoodResult:
    """Fit screens to the secondary spectrum, and return the arcs of the best model.

    ``ridges`` supplies starting curvatures, because the crest search sees faint arcs far from the
    bright centre.
    """
    if not np.nanmax(dyn.flux) > np.nanmin(dyn.flux):
        return LikelihoodResult(Estimate.none("likelihood", "the flux is constant"), 0.0, dyn)
    if dyn.noise and not dyn.noise.has_pulse:
        return LikelihoodResult(Estimate.none("likelihood", NO_PULSE), 0.0, dyn)
    reach, hints = _reach(spec, ridges, settings)

    def begin(data: DynamicSpectrum) -> Search:
        likelihood = Whittle(periodogram(data, *reach))
        in_pixels = [eta / likelihood.data.unit for eta in hints]
        return Search(likelihood, settings.min_significance, in_pixels)

    verdict, steady, change = _search_steady_data(dyn, begin, settings.min_significance)
    result = _result_of(verdict, ridges, steady, settings, begin)
    if not result.estimate.detected:
        curve = scan(verdict.no_arc)
        allowed = [settings.allows(eta) for eta in curve.eta.value]
        return replace(result, scan=replace(curve, score=curve.score * allowed))
    if change:
        note = f"the velocity changes by ±{abs(change):.0%}, and η is that of mid-observation"
        return replace(result, estimate=replace(result.estimate, message=note))
    return result


def _search_steady_data(
    dyn: DynamicSpectrum, begin: Callable[[DynamicSpectrum], Search], threshold: float
) -> tuple[Verdict, DynamicSpectrum, float]:
    """Search the data, and again on a steady axis if the velocity changes during the observation.

    Return the verdict, the data that it is of, and the change.
    """
    search = begin(dyn)
    one_screen, verdict = search.best, search.finish()
    if significance(one_screen, search.no_arc) < 2 * threshold:
        return verdict, dyn, 0.0
    # One smooth screen is quick to test. But what it fails to describe can differ between the
    # halves, so the best model must see the change too. The change itself blurs that model and
    # widens its errors, so the full test waits until the axis is steady.
    for fit, sigmas in [(one_screen, _CHANGE_SIGMA), (verdict.best, _HINT_SIGMA)]:
        change, error = velocity_change(dyn, fit)
        if abs(change) < sigmas * error:
            return verdict, dyn, 0.0
    search = begin(steady := travelled(dyn, change))
    correction, its_error = velocity_change(steady, search.best)
    if abs(correction) > _HINT_SIGMA * its_error:
        change += correction
        search = begin(steady := travelled(dyn, change))
    steadied = search.finish()
    left_over, error = velocity_change(steady, steadied.best)
    if abs(change + left_over) < _CHANGE_SIGMA * error * chance_scale(steady, steadied.best):
        return verdict, dyn, 0.0
    return steadied, steady, change


def _reach(
    spec: SecondarySpectrum, ridges: SearchCurve, settings: Curvature
) -> tuple[tuple[u.Quantity, u.Quantity], list[float]]:
    """Return the f_D and τ to fit within, with dark sky around, and curvatures to start from."""
    region = lit_region(spec)
    doppler, delay, hints = 1.4 * region.doppler + 8 * spec.doppler_step, 2 * region.delay, []
    allowed = np.array([settings.allows(eta) for eta in ridges.eta.value], bool)
    for scores in (ridges.score, ridges.score * allowed):
        if scores.max(initial=0) > 0.8 * settings.min_significance:
            eta = ridges.eta[scores.argmax()]
            extent = lit_extent(spec, eta)
            doppler, delay = max(doppler, 1.2 * extent), max(delay, 1.2 * eta * extent**2)
            hints.append(float(eta.value))
    return (doppler, delay), hints


def _checked_arcs(
    verdict: Verdict,
    steady: DynamicSpectrum,
    shares: dict[Screen, float],
    overall: float,
    threshold: float,
) -> dict[Screen, Arc]:
    """Return the arcs worth listing, with errors that allow for any difference between the halves.

    ``shares`` is each screen's own significance, and ``overall`` that of the whole model. The most
    significant screen comes first, and is always listed.
    """
    fit = verdict.best
    first, *further = sorted(shares, key=lambda screen: -shares[screen])
    # The shape is held, or it would take up a difference between the parts.
    splits = [Parts.of(steady, fit, s, "scatter", "slant") for s in (EARLY_AND_LATE, LOW_AND_HIGH)]
    differences = {screen: [parts.difference(screen) for parts in splits] for screen in further}
    differences[first] = [parts.main_difference(first) for parts in splits]

    def checked_arc(screen: Screen, significance: float) -> Arc:
        arc = arc_of(verdict, screen, significance)
        arc = replace(arc, consistency=consistency(differences[screen]))
        return with_extra_error(arc, extra_error(differences[screen]))

    arcs = {first: checked_arc(first, overall)}
    for screen in further:
        if shares[screen] >= threshold:
            arc = checked_arc(screen, min(shares[screen], overall))
            if arc.eta_err < _MAX_FURTHER_ERROR * arc.eta:
                arcs[screen] = arc
    return arcs


def _result_of(
    verdict: Verdict,
    ridges: SearchCurve,
    steady: DynamicSpectrum,
    settings: Curvature,
    begin: Callable[[DynamicSpectrum], Search],
) -> LikelihoodResult:
    """List the best model's arcs, the most significant first, or say why it has none."""
    fit, threshold = verdict.best, settings.min_significance
    shares = {screen: share_of_evidence(fit, screen) for screen in fit.model.screens}
    first = max(shares, key=lambda screen: shares[screen])
    # A crest lies on the midline's parabola, or somewhat inside it.
    near = np.abs(np.log(ridges.eta.value / (1.1 * first.eta * fit.likelihood.data.unit))) < 0.2
    ridge = ridges.score[near].max(initial=0)
    overall = verdict.significance(ridge)
    if overall < threshold:
        reason = f"no arc beats plain scintles by {threshold:g}σ"
        return LikelihoodResult(Estimate.none("likelihood", reason), overall, steady)
    # An arc that does not also show as a ridge must stand out from shuffled copies.
    if ridge < threshold:
        overall /= chance_factor(
            steady, overall, threshold, lambda copy: begin(copy).finish().significance(ridge=0)
        )
    if overall < threshold:
        reason = "the same data with their subintegrations shuffled show nearly as good an arc"
        return LikelihoodResult(Estimate.none("likelihood", reason), overall, steady)

    arcs = _checked_arcs(verdict, steady, shares, overall, threshold)
    # The main arc is the first within the user's limits. If there is none, the message names one.
    allowed = {screen: arc for screen, arc in arcs.items() if settings.allows(arc.eta.value)}
    screen, main = next(iter((allowed or arcs).items()))

    main, curve = probed(fit, screen, main)
    if not main.eta_err < _MAX_ERROR * main.eta:
        reason = "the power follows no one parabola"
    elif not allowed:
        reason = f"the arc, at {main.eta.value:.3g} s³, is outside the limits"
    else:
        return LikelihoodResult(
            estimate=Estimate("likelihood", main.eta, main.eta_err, consistency=main.consistency),
            significance=main.significance,
            steady=steady,
            arcs=tuple((allowed | {screen: main}).values()),
            curve=curve,
            profile=arc_profile(fit, screen),
            off_axis_share=off_axis_share(fit, screen),
            verdict=verdict,
        )
    return LikelihoodResult(Estimate.none("likelihood", reason), overall, steady)
