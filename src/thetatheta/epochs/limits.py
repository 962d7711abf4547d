"""Limits on the values that a campaign does not fix."""

import numpy as np

from thetatheta.epochs.models import Values

# The share of the posterior that lies beyond a 3σ limit. Where the data fix no value, vague priors
# shape the posterior's bulk, and a 2σ limit would fail far more often than it claims.
_BEYOND_LIMIT = 0.00135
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
    samples: Values, values: dict[str, tuple[float, float]]
) -> dict[str, tuple[float, float]]:
    """Return the (lower, upper) limits of those ``values`` that are NaN and have any.

    A limit that does not exist is NaN.
    """
    if "axial_ratio" in samples:
        samples = samples | {"roundness": 1 / samples["axial_ratio"]}
    found = {}
    for flat, (rising, falling) in _FOLLOWERS.items():
        if flat not in samples:
            continue
        low, high = _range(samples[flat])
        exists = np.array([low > _LEAST_RULED_OUT, high < 1 - _LEAST_RULED_OUT])
        for name in (*rising, *falling):
            if exists.any() and np.isnan(values[name][0]):
                sides = exists if name in rising else exists[::-1]
                lower, upper = np.where(sides, _range(samples[name]), np.nan)
                found[name] = float(lower), float(upper)
    return found


def _range(draws: np.ndarray) -> np.ndarray:
    return np.quantile(draws, [_BEYOND_LIMIT, 1 - _BEYOND_LIMIT])
