"""The ``likelihood`` estimator: the arcs of the model that the data support best."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import astropy.units as u
import numpy as np

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.explanation import FittedPlane, ModelRow
from thetatheta.core.fit import Arc, SearchCurve
from thetatheta.core.noise import NO_PULSE
from thetatheta.core.secondary import SecondarySpectrum
from thetatheta.core.settings import Curvature
from thetatheta.curvature.likelihood.acceleration import search_steady_data
from thetatheta.curvature.likelihood.data import periodogram
from thetatheta.curvature.likelihood.explanation import (
    compared_models,
    cost_of_request,
    fitted_plane,
)
from thetatheta.curvature.likelihood.fit import SpectrumFit, Whittle
from thetatheta.curvature.likelihood.fitted import FittedScreens, mark_of
from thetatheta.curvature.likelihood.listing import Listed, list_arcs
from thetatheta.curvature.likelihood.nulls import chance_factor
from thetatheta.curvature.likelihood.request import Request
from thetatheta.curvature.likelihood.search import Search, Verdict
from thetatheta.diagram.extent import lit_extent
from thetatheta.spectra.region import lit_region

# A ridge at this share of the threshold is worth a start, since a fit gathers more of an arc.
_HINT = 0.8
_AS_GOOD_SHUFFLED = "the same data with their subintegrations shuffled show nearly as good an arc"


@dataclass(frozen=True, eq=False)
class LikelihoodResult:
    """What the likelihood found, within the limits on η and outside them.

    Attributes
    ----------
    steady : DynamicSpectrum
        The data with any change of velocity taken out.
    message : str
        Why there are no arcs, or what holds for all of them.
    listed : tuple of Listed
        The arcs that are screens of the model. ``arcs`` may have thin ones too.
    remarks : tuple of str
        What is open about further arcs.
    no_arc : SpectrumFit, optional
        Plain scintles.
    cost_of_request : float
        How much worse the imposed model is than the free one, in χ². NaN if none is imposed.
    """

    steady: DynamicSpectrum
    message: str
    significance: float = 0.0
    arcs: tuple[Arc, ...] = ()
    listed: tuple[Listed, ...] = ()
    remarks: tuple[str, ...] = ()
    fitted: FittedScreens | None = None
    no_arc: SpectrumFit | None = None
    models: tuple[ModelRow, ...] = ()
    plane: FittedPlane | None = None
    cost_of_request: float = np.nan


def fit_likelihood(
    dyn: DynamicSpectrum, spec: SecondarySpectrum, ridges: SearchCurve, settings: Curvature
) -> LikelihoodResult:
    """Fit screens to the secondary spectrum, and return the arcs of the best model.

    ``ridges`` supplies starting curvatures, because the crest search sees faint arcs far from the
    bright centre. Whether there is an arc at all is decided with nothing imposed on the model.
    """
    if not np.nanmax(dyn.flux) > np.nanmin(dyn.flux):
        return LikelihoodResult(dyn, "the flux is constant")
    if dyn.noise and not dyn.noise.has_pulse:
        return LikelihoodResult(dyn, NO_PULSE)
    reach, hints = _reach(spec, ridges, settings)

    def begin(data: DynamicSpectrum) -> Search:
        likelihood = Whittle(periodogram(data, *reach, settings.pixels))
        unit = likelihood.data.unit
        return Search(likelihood, Request.of(settings, unit).freed, [eta / unit for eta in hints])

    free, steady, change = search_steady_data(dyn, begin, settings.min_significance)
    significance, objection = _evidence_for_arc(free, ridges, steady, begin)
    verdict = free if objection else _as_requested(free, settings)
    result = LikelihoodResult(
        steady=steady,
        message=objection,
        significance=significance,
        no_arc=free.no_arc,
        models=compared_models(verdict, free, significance),
        plane=fitted_plane(free.no_arc if objection else verdict.best),
        cost_of_request=np.nan if verdict is free else cost_of_request(verdict, free),
    )
    if objection:
        return result
    listed, remarks = list_arcs(verdict, free, steady, significance)
    if not listed:
        return replace(result, message="the power follows no one parabola")
    note = f"the velocity changes by ±{abs(change):.0%}, and η is that of mid-observation"
    # The delay is measured from these, and should not rest on what was asked of the curvature.
    data, best, bare = free.best.likelihood.data, free.best.model, free.bare.model
    return replace(
        result,
        message=note if change else "",
        arcs=tuple(each.arc for each in listed),
        listed=tuple(listed),
        remarks=tuple(remarks),
        fitted=FittedScreens(data, best, bare, change, mark_of(dyn)),
    )


def _as_requested(free: Verdict, settings: Curvature) -> Verdict:
    """Repeat a search with what the settings impose, starting from what the free one found."""
    likelihood = free.best.likelihood
    request = Request.of(settings, likelihood.data.unit)
    if request == free.request:
        return free
    hints = [screen.eta for screen in free.best.model.screens]
    return Search(likelihood, request, hints).finish(free.best.model)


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


def _evidence_for_arc(
    verdict: Verdict,
    ridges: SearchCurve,
    steady: DynamicSpectrum,
    begin: Callable[[DynamicSpectrum], Search],
) -> tuple[float, str]:
    """Return the significance of there being an arc, and the reason if that is not enough."""
    fit, threshold = verdict.best, verdict.request.threshold
    first = max(fit.model.screens, key=lambda screen: verdict.shares[screen])
    # A crest lies on the midline's parabola, or somewhat inside it.
    near = np.abs(np.log(ridges.eta.value / (1.1 * first.eta * fit.likelihood.data.unit))) < 0.2
    ridge = ridges.score[near].max(initial=0)
    overall = verdict.significance(ridge)
    if overall < threshold:
        return overall, f"no arc beats plain scintles by {threshold:g}σ"
    # An arc that does not also show as a ridge must stand out from shuffled copies.
    if ridge < threshold:
        overall /= chance_factor(
            steady, overall, threshold, lambda copy: begin(copy).finish().significance(ridge=0)
        )
    if overall < threshold:
        return overall, _AS_GOOD_SHUFFLED
    return overall, ""
