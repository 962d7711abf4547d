"""From a fitted screen to the numbers that are reported for its arc."""

from dataclasses import replace
from typing import Any

import astropy.units as u
import numpy as np

from thetatheta.core.fit import Arc, ArcProfile, SearchCurve
from thetatheta.curvature.likelihood.ellipse import THINNEST_RATIO
from thetatheta.curvature.likelihood.errors import Summary, shape_posteriors
from thetatheta.curvature.likelihood.fit import SpectrumFit
from thetatheta.curvature.likelihood.profile import along_parabolas, asymmetry
from thetatheta.curvature.likelihood.screens import Screen
from thetatheta.curvature.likelihood.search import Verdict
from thetatheta.curvature.likelihood.shape import ShapeSamples

# The data fix a value if its error is below these. With no data, the errors would be 2.7 in ln η,
# 31° in the tilt, and 0.4 in the inverse of the axial ratio.
_FIXED_LOG_ETA = 0.15
_FIXED_TILT = 10.0
_FIXED_INVERSE_RATIO = 0.2
# A posterior that reaches this axial ratio runs on to a 1-D screen.
_OPEN_ENDED_RATIO = 35.0
# In degrees: how closely a single screen's tilt follows that of its mean image.
_FINEST_TILT = 0.5
# The share of the posterior that lies beyond a 2σ limit.
_BEYOND_LIMIT = 0.023
_PROBE_SIGMAS = np.array([1, 2.5, 6])
_PROBE_STEPS = 3
# No real likelihood stays Gaussian out to 6σ. It may fall this much more slowly.
_PROBE_SLACK = 1.2


def arc_of(verdict: Verdict, screen: Screen, significance: float) -> Arc:
    """Describe one of the best model's screens."""
    fit, data = verdict.best, verdict.best.likelihood.data
    own, pooled = shape_posteriors(verdict, screen)
    summaries = _curvatures(own, pooled, screen)
    kind = min(summaries, key=lambda kind: summaries[kind].error)
    values: dict[str, Any] = {}
    for name, summary in summaries.items():
        if name == kind or summary.error < _FIXED_LOG_ETA:
            eta = np.exp(summary.value) * data.unit * u.s**3
            values |= {f"eta_{name}": eta, f"eta_{name}_err": eta * summary.error}
    return Arc(
        eta=values[f"eta_{kind}"],
        eta_err=values[f"eta_{kind}_err"],
        significance=significance,
        asymmetry=asymmetry(fit, screen),
        fill=np.nan,
        screen_kind=screen.KIND,
        doppler_offset=screen.brightest * data.doppler_step,
        misfit=fit.misfit,
        eta_kind=kind,
        **values | _tilt(own, pooled, screen, kind) | _axial_ratio(own),
    )


def _curvatures(own: ShapeSamples, pooled: ShapeSamples, screen: Screen) -> dict[str, Summary]:
    """Return ln η of the edge and of the axis.

    A faint second screen, or an image that is no exact ellipse, can pass for a slight tilt. So a
    tilt that has not won widens the errors of a 2-D screen's curvatures, but does not move them.
    """
    edge = Summary.of(pooled.log_eta_edge, np.median(own.log_eta_edge))
    axis = Summary.of(pooled.log_eta_axis, np.median(own.log_eta_axis))
    if not screen.is_tilted:
        edge = Summary.of(pooled.log_eta_edge, screen.log_eta)
        aligned = Summary.of(pooled.log_eta_axis, screen.log_eta)
        if edge.error < aligned.error:
            axis = aligned
    return {"edge": edge, "axis": axis}


def _tilt(own: ShapeSamples, pooled: ShapeSamples, screen: Screen, kind: str) -> dict[str, Any]:
    """Return the tilt's limits, and its value if the data fix it, under their names in `Arc`."""
    value = np.degrees(np.median(own.tilt))
    if not screen.is_tilted:
        # The long axis then lies along the velocity, or across it.
        value = 0.0 if screen.scatter < 0.5 else 90.0
    degrees = np.degrees(pooled.tilt)
    low, high = np.quantile(degrees, [_BEYOND_LIMIT, 1 - _BEYOND_LIMIT])
    # Even a flat posterior has these quantiles. One that runs on to the end has no limit there.
    near_end = 2 * _BEYOND_LIMIT * (high - low)
    values: dict[str, Any] = {
        "screen_tilt_min": min(low if low > near_end else 0, value) * u.deg,
        "screen_tilt_max": max(high if high < 90 - near_end else 90, value) * u.deg,
    }
    error = np.hypot(Summary.of(degrees, value).error, _FINEST_TILT)
    if error < _FIXED_TILT:
        log_eta = own.log_eta_edge if kind == "edge" else own.log_eta_axis
        # What widens the tilt's error beyond this model's own is not shared with the curvature.
        shared = np.cov(np.degrees(own.tilt), log_eta)[0, 1] / log_eta.std()
        values["screen_tilt"], values["screen_tilt_err"] = value * u.deg, error * u.deg
        values["screen_tilt_correlation"] = float(np.clip(shared / error, -1, 1))
    return values


def _axial_ratio(shape: ShapeSamples) -> dict[str, Any]:
    """Return the axial ratio, if the data fix it, with its error towards a rounder image."""
    rounder, ratio, thinner = np.quantile(shape.axial_ratio, [0.16, 0.5, 0.84])
    if thinner > _OPEN_ENDED_RATIO:
        # There is only a lower limit, and the median would tell no more than where the prior ends.
        ratio, rounder = THINNEST_RATIO, min(rounder, _OPEN_ENDED_RATIO)
    if 1 / rounder - 1 / ratio > _FIXED_INVERSE_RATIO:
        return {}
    return {"axial_ratio": float(ratio), "axial_ratio_err": float(ratio - rounder)}


def share_of_evidence(fit: SpectrumFit, screen: Screen) -> float:
    """Return, in σ, how much worse the fit is without this screen, once the others adapt."""
    if len(fit.model.screens) == 1:
        return np.inf
    model = fit.model.replacing(screen)
    held = tuple(each.with_fixed(*each.ranges) for each in model.components)
    without = fit.likelihood.maximise(replace(model, components=held), 3, fit.dispersion)
    return float(np.sqrt(max(2 * (without.cost - fit.cost) / fit.dispersion, 0)))


def probed(fit: SpectrumFit, screen: Screen, arc: Arc) -> tuple[Arc, SearchCurve]:
    """Fit again with the curvature held several σ to either side, and all else free to follow.

    Return the arc, with wider errors if the data allow those curvatures after all, and 2 Δln L.
    """
    error, place = float(arc.eta_err / arc.eta), fit.model.components.index(screen)
    # With a free slant, the midline could move and leave the edge where it is.
    fixed = ("log_eta", "slant") if arc.eta_kind == "edge" else ("log_eta",)
    costs = {0.0: fit.cost}
    for side in (-1, 1):
        model = fit.model
        for shift in side * error * _PROBE_SIGMAS:
            moving = model.components[place]
            held = moving.with_values(log_eta=screen.log_eta + shift).with_fixed(*fixed)
            moved = fit.likelihood.maximise(model.replacing(moving, held), _PROBE_STEPS)
            model, costs[shift] = moved.model, moved.cost
    shifts, cost = np.transpose(sorted(costs.items()))

    chi2 = 2 * (cost - fit.cost) / fit.dispersion
    # A curvature that fits as well as the best is put at 2σ, and any other at about √χ².
    sigmas = np.maximum(_PROBE_SLACK * np.sqrt(chi2.clip(0)), 2)
    widened = max(error, np.max(np.abs(shifts) / sigmas))
    # The stated error holds more than these pixels' noise, so it sets the curve's scale.
    scale = (error / widened) ** 2 / max(costs[-error] + costs[error] - 2 * fit.cost, 1)
    curve = SearchCurve(arc.eta * np.exp(shifts), -2 * (cost - cost.min()) * scale)
    return with_extra_error(arc, np.sqrt(widened**2 - error**2)), curve


def with_extra_error(arc: Arc, extra: float) -> Arc:
    """Return the arc with a further, independent error in the logarithm of its curvatures."""
    errors: dict[str, Any] = {
        f"{name}_err": np.hypot(getattr(arc, f"{name}_err"), extra * getattr(arc, name))
        for name in ("eta", "eta_edge", "eta_axis")
    }
    correlation = arc.screen_tilt_correlation * float(arc.eta_err / errors["eta_err"])
    return replace(arc, screen_tilt_correlation=correlation, **errors)


def arc_profile(fit: SpectrumFit, screen: Screen) -> ArcProfile:
    """Return the data and the model along parabolas, out to beyond the screen's edge."""
    furthest = np.clip(1.4 / np.sqrt(1 - screen.slant), 2.2, 4)
    places = np.linspace(-furthest, furthest, 265)
    power, model = (
        along_parabolas(fit, screen, image, places)
        for image in (fit.likelihood.data.power, fit.spectrum)
    )
    # Where the pixels are not fitted, the model is free to have peaks that the data lack.
    unfitted = along_parabolas(fit, screen, 1.0 - fit.likelihood.used, places) > 0
    power[unfitted] = model[unfitted] = np.nan
    eta = screen.eta * fit.likelihood.data.unit * u.s**3
    return ArcProfile((places / np.sqrt(eta)).to(u.mHz / u.us**0.5), power, model)
