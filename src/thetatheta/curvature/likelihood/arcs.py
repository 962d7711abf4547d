"""From a fitted screen to the numbers that are reported for its arc."""

from typing import Any

import astropy.units as u
import numpy as np
from scipy.special import logsumexp

from thetatheta.core.budget import Budget, combined, errors_of, total
from thetatheta.core.fit import Arc, SearchCurve
from thetatheta.core.shapes import ETA_KINDS
from thetatheta.curvature.likelihood.ellipse import THINNEST_RATIO
from thetatheta.curvature.likelihood.errors import Reading, curvature_of, spread
from thetatheta.curvature.likelihood.profile import asymmetry
from thetatheta.curvature.likelihood.shape import ShapeSamples

# The data fix a value if its error is below these. With no data, the errors would be 2.7 in ln η,
# 31° in the tilt, and 0.4 in the inverse of the axial ratio.
FIXED_LOG_ETA = 0.15
_FIXED_TILT = 10.0
_FIXED_INVERSE_RATIO = 0.2
# A smooth screen that is longer than this passes for a line.
THIN_RATIO = 10.0
# A posterior that reaches this axial ratio runs on to a 1-D screen.
_OPEN_ENDED_RATIO = 35.0
# In degrees: how closely a single screen's tilt follows that of its mean image.
_FINEST_TILT = 0.5
# The share of the posterior that lies beyond a 2σ limit.
_BEYOND_LIMIT = 0.023
# The curve of the likelihood is given at so many σ from the arc.
_CURVE_SIGMAS = np.linspace(-6, 6, 25)


def arc_of(readings: list[Reading], further: Budget, significance: float) -> Arc:
    """Describe a screen from its ``readings``, of which the first is the best model's.

    ``further`` has the errors that do not stem from those.
    """
    fit, screen = readings[0].fit, readings[0].screen
    data, etas, budgets = fit.likelihood.data, {}, {}
    for kind in ETA_KINDS:
        log_eta, budget = curvature_of(readings, kind)
        etas[kind] = np.exp(log_eta) * data.unit * u.s**3
        budgets[kind] = combined(budget, further)
    errors = {kind: total(budgets[kind]) for kind in ETA_KINDS}
    better = min(ETA_KINDS, key=lambda kind: errors[kind])
    if screen.imposed.tilt is not None:
        # The tilt then ties the two together, so the screen's shape says which is seen.
        is_thin = np.median(readings[0].shape.axial_ratio) > THIN_RATIO
        better = "axis" if is_thin else "edge"
    values: dict[str, Any] = errors_of(etas[better], budgets[better])
    for kind in ETA_KINDS:
        if kind == better or errors[kind] < FIXED_LOG_ETA:
            values |= {f"eta_{kind}": etas[kind], f"eta_{kind}_err": etas[kind] * errors[kind]}
    return Arc(
        eta=etas[better],
        significance=significance,
        asymmetry=asymmetry(fit, screen),
        fill=np.nan,
        screen_kind=screen.KIND,
        doppler_offset=screen.brightest * data.doppler_step,
        misfit=fit.misfit,
        eta_kind=better,
        **values | _tilt(readings, better, errors[better]) | _axial_ratio(readings[0].shape),
    )


def _tilt(readings: list[Reading], kind: str, error_of_eta: float) -> dict[str, Any]:
    """Return the tilt's limits, and its value if the data fix it, under their names in `Arc`."""
    best = readings[0]
    if (imposed := best.screen.imposed.tilt) is not None:
        # With no error, a campaign's fit does not take it for a measurement.
        return {"screen_tilt": np.degrees(imposed) * u.deg}
    value = np.degrees(np.median(best.shape.tilt))
    if best.is_taken_as_aligned:
        # The long axis then lies along the velocity, or across it.
        value = 0.0 if best.screen.scatter < 0.5 else 90.0
    degrees = np.degrees(_pooled(readings, [each.shape.tilt for each in readings]))
    low, high = np.quantile(degrees, [_BEYOND_LIMIT, 1 - _BEYOND_LIMIT])
    # Even a flat posterior has these quantiles. One that runs on to the end has no limit there.
    near_end = 2 * _BEYOND_LIMIT * (high - low)
    values: dict[str, Any] = {
        "screen_tilt_min": min(low if low > near_end else 0, value) * u.deg,
        "screen_tilt_max": max(high if high < 90 - near_end else 90, value) * u.deg,
    }
    error = np.hypot(spread(degrees, value), _FINEST_TILT)
    if error < _FIXED_TILT:
        # The two errors go together only as far as they stem from this model's own valley.
        covariance = np.cov(np.degrees(best.shape.tilt), best.draws(kind))[0, 1]
        values["screen_tilt"], values["screen_tilt_err"] = value * u.deg, error * u.deg
        scale = error * max(error_of_eta, best.draws(kind).std())
        values["screen_tilt_correlation"] = float(np.clip(covariance / scale, -1, 1))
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


def likelihood_curve(readings: list[Reading], arc: Arc) -> SearchCurve:
    """Return 2 ln L around an arc, from the draws of all its readings."""
    draws = _pooled(readings, [each.draws(arc.eta_kind) for each in readings])
    draws += np.log(readings[0].fit.likelihood.data.unit / arc.eta.value)
    error = float(arc.eta_err / arc.eta)
    # Each draw is smeared by the rest of the error, or at least enough to hide that they are few.
    width = np.sqrt(max(error**2 - spread(draws, 0) ** 2, error**2 / 4))
    shifts = error * _CURVE_SIGMAS
    score = 2 * logsumexp(-(((shifts[:, None] - draws) / width) ** 2) / 2, axis=1)
    return SearchCurve(arc.eta * np.exp(shifts), score - score.max())


def _pooled(readings: list[Reading], draws: list[np.ndarray]) -> np.ndarray:
    """Return one set of draws, to which each reading adds its own in proportion to its weight."""
    pairs = zip(readings, draws, strict=True)
    return np.concatenate([own[: round(each.weight * own.size)] for each, own in pairs])
