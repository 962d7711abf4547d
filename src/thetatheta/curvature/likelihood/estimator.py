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
from thetatheta.curvature.likelihood.acceleration import search_steady_data
from thetatheta.curvature.likelihood.arcs import arc_profile, likelihood_curve, share_of_evidence
from thetatheta.curvature.likelihood.data import periodogram
from thetatheta.curvature.likelihood.fit import Whittle
from thetatheta.curvature.likelihood.fitted import FittedScreens, mark_of
from thetatheta.curvature.likelihood.listing import doubts_about, list_arcs
from thetatheta.curvature.likelihood.nulls import chance_factor
from thetatheta.curvature.likelihood.residuals import scan
from thetatheta.curvature.likelihood.search import Search, Verdict
from thetatheta.curvature.likelihood.shape import off_axis_share
from thetatheta.diagram.extent import lit_extent
from thetatheta.spectra.region import lit_region

# A ridge at this share of the threshold is worth a start, since a fit gathers more of an arc.
_HINT = 0.8


@dataclass(frozen=True, eq=False)
class LikelihoodResult:
    """What the likelihood found. ``steady`` is the data with any change of velocity taken out.

    ``off_axis_share`` is the share of the main arc's mean delay that is due to the screen's width.
    ``remarks`` say what is open about the arcs, and ``fitted`` holds the screens if there is one.
    """

    estimate: Estimate
    significance: float
    steady: DynamicSpectrum
    arcs: tuple[Arc, ...] = ()
    curve: SearchCurve | None = None
    profile: ArcProfile | None = None
    scan: SearchCurve | None = None
    off_axis_share: float = 0.0
    remarks: tuple[str, ...] = ()
    fitted: FittedScreens | None = None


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

    verdict, steady, change = search_steady_data(dyn, begin, settings.min_significance)
    result = _result_of(verdict, ridges, steady, settings, begin)
    if not result.estimate.detected:
        curve = scan(verdict.no_arc)
        allowed = [settings.allows(eta) for eta in curve.eta.value]
        return replace(result, scan=replace(curve, score=curve.score * allowed))
    if change:
        note = f"the velocity changes by ±{abs(change):.0%}, and η is that of mid-observation"
        result = replace(result, estimate=replace(result.estimate, message=note))
    best, bare = verdict.best.model, verdict.bare.model
    fitted = FittedScreens(verdict.best.likelihood.data, best, bare, change, mark_of(dyn))
    return replace(result, fitted=fitted)


def _reach(
    spec: SecondarySpectrum, ridges: SearchCurve, settings: Curvature
) -> tuple[tuple[u.Quantity, u.Quantity], list[float]]:
    """Return the f_D and τ to fit within, with dark sky around, and curvatures to start from."""
    region = lit_region(spec)
    doppler = 1.4 * region.doppler + 8 * spec.doppler_step
    delay = 2 * region.delay
    hints = []
    allowed = np.array([settings.allows(eta) for eta in ridges.eta.value], bool)
    for scores in (ridges.score, ridges.score * allowed):
        if scores.max(initial=0) > _HINT * settings.min_significance:
            eta = ridges.eta[scores.argmax()]
            extent = lit_extent(spec, eta)
            doppler = max(doppler, 1.2 * extent)
            delay = max(delay, 1.2 * eta * extent**2)
            hints.append(float(eta.value))
    return (doppler, delay), hints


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

    listed, remarks = list_arcs(verdict, steady, shares, overall)
    # The main arc is the first within the user's limits. If there is none, the message names one.
    allowed = [each for each in listed if settings.allows(each.arc.eta.value)]
    if not allowed:
        reason = "the power follows no one parabola"
        if listed:
            reason = f"the arc, at {listed[0].arc.eta.value:.3g} s³, is outside the limits"
        return LikelihoodResult(Estimate.none("likelihood", reason), overall, steady)
    main, readings = allowed[0]
    return LikelihoodResult(
        estimate=Estimate.of_arc("likelihood", main),
        significance=main.significance,
        steady=steady,
        arcs=tuple(each.arc for each in allowed),
        curve=likelihood_curve(readings, main),
        profile=arc_profile(fit, readings[0].screen),
        off_axis_share=off_axis_share(fit, readings[0].screen),
        remarks=(*doubts_about(main), *remarks),
    )
