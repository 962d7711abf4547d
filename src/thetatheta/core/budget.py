"""The error budget of a curvature: each cause has one term, and they are combined only here."""

from collections.abc import Mapping
from typing import Any

import astropy.units as u
import numpy as np

# Errors of ln η, by their cause.
Budget = Mapping[str, float]

# These differ from one observation to the next, and so average down.
RANDOM_CAUSES = {
    "noise": "speckle and noise in the pixels",
    "misfit": "the model misses the data by more than speckle explains",
    "halves": "the halves of the observation differ by more than their errors",
    "other_models": "the models that fit give different curvatures",
}
# These are the same for as long as the screen and the method are.
SHARED_CAUSES = {
    "shape": "η depends on the tilt and the axial ratio, which are not known exactly",
    "bright_patches": "the model is a mean over screens, and we see a few bright patches of one",
    "off_axis_images": "some images lie off the line that is assumed",
    "pixels": "the grid of images or of pixels is finite",
    "estimators": "likelihood and coherent are over 3σ apart",
}
CAUSES = RANDOM_CAUSES | SHARED_CAUSES


def total(budget: Budget) -> float:
    """Return the whole error of ln η. The causes are independent, so their squares add."""
    return float(np.linalg.norm(list(budget.values())))


def combined(one: Budget, other: Budget) -> Budget:
    """Return the budget that has the terms of both. Those of one cause add in squares."""
    causes = [*one, *other]
    return {cause: float(np.hypot(one.get(cause, 0), other.get(cause, 0))) for cause in causes}


def errors_of(eta: u.Quantity, budget: Budget) -> dict[str, Any]:
    """Return the errors of a curvature with this budget, under their public names."""
    causes = sorted(budget, key=list(CAUSES).index)
    return {
        "eta_err": eta * total(budget),
        "eta_err_random": eta * total({each: budget.get(each, 0) for each in RANDOM_CAUSES}),
        "error_budget": {cause: eta * budget[cause] for cause in causes},
    }


def shared_error(eta: np.ndarray, whole: np.ndarray, random: np.ndarray) -> np.ndarray:
    """Return the shared error of ln η in a table's rows. It is 0 where the table does not say."""
    return np.sqrt(np.nan_to_num((whole**2 - random**2) / eta**2).clip(0))


def budget_of(result: Any) -> Budget:
    """Return the budget of an `Arc` or an `Estimate`."""
    return {cause: float(error / result.eta) for cause, error in result.error_budget.items()}
