"""The result of fitting a screen to many epochs."""

from dataclasses import dataclass, field

import numpy as np

# Each parameter's label and unit.
PARAMETERS = {
    "screen_distance": ("Screen distance", "pc"),
    "screen_angle": ("Screen angle, east of north", "deg"),
    "screen_velocity": ("Screen velocity along it", "km/s"),
    "screen_velocity_east": ("Screen velocity, east", "km/s"),
    "screen_velocity_north": ("Screen velocity, north", "km/s"),
    "inclination": ("Inclination", "deg"),
    "ascending_node": ("Ascending node", "deg"),
    "effective_distance": ("Effective distance", "pc"),
}


@dataclass(frozen=True, eq=False)
class Solution:
    """``values`` maps each parameter to (value, error): NaN where it is not constrained."""

    values: dict[str, tuple[float, float]]
    reduced_chi2: float = np.nan
    samples: dict[str, np.ndarray] = field(default_factory=dict)
    # The model's own parameters, from which its curve is drawn.
    parameters: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class ScreenSolutions:
    """Every solution that fits, the best first. ``outliers`` marks the epochs left out."""

    model: str
    solutions: list[Solution]
    outliers: np.ndarray
    excess_scatter: float
    message: str

    @property
    def best(self) -> Solution:
        return self.solutions[0]
