"""What a fit keeps to show why it chose: the models that it compared, and what the best leaves."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from astropy.table import Table


class ModelRow(NamedTuple):
    """One row of `CurvatureFit.models`, which describes the fields."""

    model: str
    chi2: float
    price: float
    delta_chi2: float
    weight: float
    outcome: str


def imposed_in_words(imposed: str, delta_chi2: float) -> str:
    """Return what was imposed on a fit, and at what cost if that was a model."""
    if np.isnan(delta_chi2):
        return imposed
    return f"{imposed}; Δχ² = {delta_chi2:+.1f} against the free model"


def models_table(rows: Sequence[ModelRow]) -> "Table":
    """Return the rows as a table whose numbers print briefly."""
    from astropy.table import Table

    kinds = list(ModelRow.__annotations__.values())
    table = Table(rows=list(rows) or None, names=ModelRow._fields, dtype=kinds)
    for name, form in {"chi2": ".1f", "price": ".1f", "delta_chi2": ".1f", "weight": ".2f"}.items():
        table[name].format = form
    table["model"].format = table["outcome"].format = "<"
    return table


@dataclass(frozen=True, eq=False)
class FittedPlane:
    """The ``power`` that the likelihood was fitted to, and its ``model``, in dB above the noise.

    Both are [delay, doppler], and the model is NaN in the pixels that do not count. The delays
    start at 0, and the Doppler rates have 0 in their middle. The steps are in µs and mHz.
    """

    power: np.ndarray
    model: np.ndarray
    delay_step: float
    doppler_step: float

    @property
    def delay(self) -> np.ndarray:
        return np.arange(len(self.power)) * self.delay_step

    @property
    def doppler(self) -> np.ndarray:
        columns = self.power.shape[1]
        return (np.arange(columns) - columns // 2) * self.doppler_step
