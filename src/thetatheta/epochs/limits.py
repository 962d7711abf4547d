"""Limits on the values that a campaign does not fix."""

import numpy as np

from thetatheta.epochs.descent import Pulls, descend_in_blocks
from thetatheta.epochs.model_fit import ModelFit
from thetatheta.epochs.models import Values

# A limit is at 3σ: this share of the posterior lies beyond it, and χ² has risen by this there.
_BEYOND_LIMIT = 0.00135
_LIMIT_CHI2 = 9.0
# The trial places of a screen, as ln of D_eff over the pulsar's distance, and the starts for each.
_TRIED_DEPTHS = np.linspace(-6, 6, 49)
_STARTS = 3
_HELD_TO = 1e-3
# Even a flat posterior has quantiles. They are limits only if they rule out this share of the
# line of sight, or of the inverse axial ratios.
_LEAST_RULED_OUT = 0.2
# For each quantity whose prior is flat from 0 to 1: what rises with it, and what falls.
_FOLLOWERS = {
    "fractional_distance": (
        ("fractional_distance", "distance_from_pulsar"),
        ("screen_distance", "effective_distance"),
    ),
    "roundness": ((), ("axial_ratio",)),
}


def limits(
    fit: ModelFit,
    screen: int,
    group: np.ndarray,
    samples: Values,
    values: dict[str, tuple[float, float]],
) -> dict[str, tuple[float, float]]:
    """Return the (lower, upper) limits of those of a screen's ``values`` that are NaN and have any.

    ``group`` is a solution's samples of the parameters, and ``samples`` their physical values. A
    limit that does not exist is NaN.
    """
    ranges = {
        name: np.quantile(draws, [_BEYOND_LIMIT, 1 - _BEYOND_LIMIT])
        for name, draws in samples.items()
    }
    if "axial_ratio" in ranges:
        ranges["roundness"] = 1 / ranges["axial_ratio"][::-1]
    if "fractional_distance" in ranges and np.isnan(values["effective_distance"][0]):
        allowed = fit.problem.model.physical(_allowed_places(fit, screen, group), screen)
        for name in samples:
            both = np.append(ranges[name], allowed[name])
            ranges[name] = np.array([both.min(), both.max()])

    found = {}
    for flat, (rising, falling) in _FOLLOWERS.items():
        low, high = ranges.get(flat, (0, 1))
        exists = np.array([low > _LEAST_RULED_OUT, high < 1 - _LEAST_RULED_OUT])
        for name in (*rising, *falling):
            if exists.any() and np.isnan(values[name][0]):
                sides = exists if name in rising else exists[::-1]
                lower, upper = np.where(sides, ranges[name], np.nan)
                found[name] = float(lower), float(upper)
    return found


def _allowed_places(fit: ModelFit, screen: int, group: np.ndarray) -> np.ndarray:
    """Hold a screen at each of many places, fit the rest, and return the parameters that fit well.

    Where the data fix no place, vague priors shape the posterior, and leave few samples at places
    that fit just as well. A limit must not rest on that.
    """
    model = fit.problem.model
    column = model.index("depth", screen)
    depths = np.repeat(_TRIED_DEPTHS + np.log(model.distance(fit.parameters)), _STARTS)
    nearest = np.argsort(np.abs(group[:, column] - depths[::_STARTS, None]), axis=1)[:, :_STARTS]

    def pulls_of(part: slice) -> Pulls:
        def pulls(parameters: np.ndarray) -> np.ndarray:
            held = (parameters[..., column] - depths[part, None]) / _HELD_TO
            return np.concatenate([fit.pulls(parameters), held[..., None]], axis=-1)

        return pulls

    found, chi2 = descend_in_blocks(pulls_of, group[nearest.ravel()], 60, fit.screen.size)
    return found[chi2 < chi2.min() + _LIMIT_CHI2]
