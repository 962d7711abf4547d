"""The ``likelihood`` estimator: the arcs of the model that the data support best."""

from dataclasses import dataclass, replace

import astropy.units as u
import numpy as np

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.fit import Arc, ArcProfile, Estimate, SearchCurve
from thetatheta.core.secondary import SecondarySpectrum
from thetatheta.core.settings import Curvature
from thetatheta.curvature.likelihood.acceleration import travelled, velocity_change
from thetatheta.curvature.likelihood.data import periodogram
from thetatheta.curvature.likelihood.fit import SpectrumFit, Whittle
from thetatheta.curvature.likelihood.model import SpectrumModel
from thetatheta.curvature.likelihood.profile import along_parabolas, asymmetry, lit_delays
from thetatheta.curvature.likelihood.scan import scan
from thetatheta.curvature.likelihood.screens import Screen
from thetatheta.curvature.likelihood.search import Search, Verdict, advantage, significance
from thetatheta.diagram.extent import lit_extent
from thetatheta.spectra.region import lit_region

# Past these, a screen is a shapeless pedestal: the first for any, the second beside a better one.
_MAX_ERROR, _MAX_FURTHER_ERROR = 0.5, 0.1
_MAX_RATIO = 100.0
# How closely the model, which is a mean over screens, follows single ones in simulated wave optics:
# in Doppler pixels at the end of the arc, with as much again for a 2-D screen, and in ln η per unit
# of the modulation index squared.
_FINEST, _PER_VARIANCE = 0.02, 0.02
_CHANGE_SIGMA = 4.0
_CURVE_SIGMAS = np.array([1, 2.5, 6])


@dataclass(frozen=True, eq=False)
class Screens:
    """What the likelihood found. ``steady`` is the data with any change of velocity taken out."""

    estimate: Estimate
    significance: float
    steady: DynamicSpectrum
    arcs: tuple[Arc, ...] = ()
    curve: SearchCurve | None = None
    profile: ArcProfile | None = None
    scan: SearchCurve | None = None


def fit_likelihood(
    dyn: DynamicSpectrum, spec: SecondarySpectrum, ridges: SearchCurve, settings: Curvature
) -> Screens:
    """``ridges`` is the crest search's curve, which sees faint arcs far from the bright centre."""
    if not np.nanmax(dyn.flux) > np.nanmin(dyn.flux):
        return Screens(Estimate.none("likelihood", "the flux is constant"), 0.0, dyn)
    reach, hints = _reach(spec, ridges, settings)

    def search(data: DynamicSpectrum) -> Search:
        likelihood = Whittle(periodogram(data, *reach))
        return Search(
            likelihood, settings.min_significance, [h / likelihood.data.unit for h in hints]
        )

    found, steady, change = search(dyn), dyn, 0.0
    for _ in range(2):
        smooth = found.smooth
        if significance(smooth, found.no_arc) < 2 * settings.min_significance:
            break
        more, error = velocity_change(steady, smooth, smooth.model.screens[0])
        if abs(more) < (2 if change else _CHANGE_SIGMA) * error:
            break
        change += more
        found = search(steady := travelled(dyn, change))
    result = _described(found.verdict(), ridges, steady, settings)
    if not result.estimate.detected:
        curve = scan(found.no_arc)
        allowed = [settings.allows(eta) for eta in curve.eta.value]
        result = replace(result, scan=replace(curve, score=curve.score * allowed))
    if change and result.estimate.detected:
        note = f"the velocity changes by ±{abs(change):.0%}, and η is that of mid-observation"
        result = replace(result, estimate=replace(result.estimate, message=note))
    return result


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


def _described(
    verdict: Verdict, ridges: SearchCurve, steady: DynamicSpectrum, settings: Curvature
) -> Screens:
    fit, unit = verdict.best, verdict.best.likelihood.data.unit
    pairs = [(_arc(verdict, screen), screen) for screen in fit.model.screens]
    pairs.sort(key=lambda pair: -pair[0].significance)
    # A crest lies on its arc or somewhat inside it.
    near = np.abs(np.log(ridges.eta.value / (1.1 * pairs[0][1].eta * unit))) < 0.2
    overall = verdict.significance(ridges.score[near].max(initial=0))
    pairs = [(replace(pairs[0][0], significance=overall), pairs[0][1])] + [
        (replace(arc, significance=min(arc.significance, overall)), screen)
        for arc, screen in pairs[1:]
        if arc.eta_err < _MAX_FURTHER_ERROR * arc.eta
        and arc.significance >= settings.min_significance
    ]
    allowed = [pair for pair in pairs if settings.allows(pair[0].eta.value)]
    main, screen = (allowed or pairs)[0]
    reason = ""
    if overall < settings.min_significance:
        reason = f"no arc beats plain scintles by {settings.min_significance:g}σ"
    elif not main.eta_err < _MAX_ERROR * main.eta:
        reason = "the power follows no one parabola"
    elif not allowed:
        reason = f"the arc, at {main.eta.value:.3g} s³, is outside the limits"
    if reason:
        return Screens(Estimate.none("likelihood", reason), overall, steady)
    return Screens(
        Estimate("likelihood", main.eta, main.eta_err),
        main.significance,
        steady,
        tuple(arc for arc, _ in allowed),
        _curve(fit, screen, float(main.eta_err / main.eta)),
        _profile(fit, screen),
    )


def _arc(verdict: Verdict, screen: Screen) -> Arc:
    fit, data = verdict.best, verdict.best.likelihood.data
    eta = screen.eta * data.unit * u.s**3
    roundness = max(screen.inverse_ratio_squared, _MAX_RATIO**-2)
    ratio = roundness**-0.5
    # Towards a rounder screen; towards a thinner one there may be no bound.
    ratio_error = (
        ratio - (roundness + fit.error(fit.model.index_of(screen, "inverse_ratio_squared"))) ** -0.5
    )
    variance = min(screen.flux_variance / data.mean**2, 1) if data.mean else 1
    reach = np.sqrt(lit_delays(fit, screen)[-1] / screen.eta)
    floor = np.hypot(2 * _FINEST * (1 + min(1, 3 / ratio)) / reach, _PER_VARIANCE * variance)
    return Arc(
        eta,
        eta
        * np.linalg.norm([_random_error(fit, screen), _spread_of_rivals(verdict, screen), floor]),
        _share_of_evidence(fit, screen),
        asymmetry(fit, screen),
        np.nan,
        screen_kind=screen.KIND,
        axial_ratio=float(ratio),
        axial_ratio_err=float(ratio_error),
        doppler_offset=screen.brightest * data.doppler_step,
        misfit=fit.misfit,
    )


def _random_error(fit: SpectrumFit, screen: Screen) -> float:
    """Return that of ln η.

    To first order a rounder screen passes for a higher η, but no screen is thinner than a line,
    and a much rounder one would show. So near that limit the likelihood itself is probed.
    """
    index = fit.model.index_of(screen, "log_eta")
    linear = fit.error(index)
    if (
        screen.inverse_ratio_squared
        > 2 * fit.error(fit.model.index_of(screen, "inverse_ratio_squared"))
        or not linear
    ):
        return linear
    influence = fit.influence(index)
    expected = linear**2 / (2 * fit.likelihood.information * influence @ influence)
    rises = [_moved(fit, fit.model, screen, side * linear, 4).cost - fit.cost for side in (-1, 1)]
    return float(linear * np.sqrt(np.mean(expected / np.maximum(rises, expected))))


def _moved(
    fit: SpectrumFit, start: SpectrumModel, screen: Screen, shift: float, steps: int
) -> SpectrumFit:
    """Refit with one screen's ln η shifted, and all else free to follow."""
    vector, place = start.vector.copy(), fit.model.components.index(screen)
    vector[fit.model.index_of(screen, "log_eta")] = screen.log_eta + shift
    components = list(start.at(vector).components)
    components[place] = components[place].with_fixed("log_eta")
    return fit.likelihood.maximise(SpectrumModel(tuple(components), start.instrument), steps)


def _share_of_evidence(fit: SpectrumFit, screen: Screen) -> float:
    """Return, in σ, how much worse the fit is without this screen, once the others adapt."""
    if len(fit.model.screens) == 1:
        return np.inf
    others = tuple(
        component.with_fixed(*component.ranges)
        for component in fit.model.components
        if component is not screen
    )
    without = fit.likelihood.maximise(
        SpectrumModel(others, fit.model.instrument), 3, fit.dispersion
    )
    return float(np.sqrt(max(2 * (without.cost - fit.cost) / fit.dispersion, 0)))


def _spread_of_rivals(verdict: Verdict, screen: Screen) -> float:
    """Return the rms in ln η of the other models, weighted by their odds."""
    shifts = [
        min(abs(other.log_eta - screen.log_eta) for other in rival.model.screens)
        for rival in verdict.alternatives
    ]
    # The odds between models that are all a little wrong are taken by their fourth root.
    odds = np.exp(
        [min(advantage(r, verdict.best), 0) / 8 / verdict.best.misfit for r in verdict.alternatives]
    )
    enough = [
        len(rival.model.screens) >= len(verdict.best.model.screens)
        for rival in verdict.alternatives
    ]
    return float(np.sqrt(np.average(np.square(shifts), weights=odds * enough)))


def _curve(fit: SpectrumFit, screen: Screen, error: float) -> SearchCurve:
    """Walk away from the maximum to either side."""
    costs = {0.0: fit.cost}
    for side in (-1, 1):
        model = fit.model
        for shift in side * error * _CURVE_SIGMAS:
            moved = _moved(fit, model, screen, shift, 2)
            model, costs[shift] = moved.model, moved.cost
    shifts, cost = np.transpose(sorted(costs.items()))
    # The stated error holds more than these pixels' noise, so it sets the scale.
    scale = 1 / max(costs[-error] + costs[error] - 2 * fit.cost, 1)
    eta = screen.eta * fit.likelihood.data.unit * np.exp(shifts) * u.s**3
    return SearchCurve(eta, -2 * (cost - cost.min()) * scale)


def _profile(fit: SpectrumFit, screen: Screen) -> ArcProfile:
    places = np.linspace(-2.2, 2.2, 265)
    power, model = (
        along_parabolas(fit, screen, image, places)
        for image in (fit.likelihood.data.power, fit.spectrum)
    )
    # The column at f_D = 0 is not fitted.
    power[np.abs(places) < 0.05] = model[np.abs(places) < 0.05] = np.nan
    eta = screen.eta * fit.likelihood.data.unit * u.s**3
    return ArcProfile((places / np.sqrt(eta)).to(u.mHz / u.us**0.5), power, model)
