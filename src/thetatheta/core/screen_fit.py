"""The result of fitting screens to many epochs."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

MODEL_LABELS = {"1d": "1-D", "isotropic": "isotropic", "anisotropic": "anisotropic"}
# Each parameter's label and unit.
PARAMETERS = {
    "screen_distance": ("Screen distance", "pc"),
    "distance_from_pulsar": ("Its distance from the pulsar", "pc"),
    "fractional_distance": ("That as a share of the way, s", ""),
    "screen_angle": ("Screen angle, east of north", "deg"),
    "screen_velocity": ("Screen velocity along it", "km/s"),
    "screen_velocity_across": ("Screen velocity across it", "km/s"),
    "screen_velocity_east": ("Screen velocity, east", "km/s"),
    "screen_velocity_north": ("Screen velocity, north", "km/s"),
    "axial_ratio": ("Axial ratio", ""),
    "inclination": ("Inclination", "deg"),
    "ascending_node": ("Ascending node", "deg"),
    "effective_distance": ("Effective distance", "pc"),
    "pulsar_distance": ("Pulsar distance", "pc"),
    "scintle_scale": ("Scintles' velocity ÷ its formula", ""),
}


@dataclass(frozen=True, eq=False)
class Solution:
    """One peak of a screen's posterior.

    ``values`` maps each parameter to (value, error), which are NaN where it is not constrained.
    Some of those have ``limits``: the lower and the upper one at 3σ, of which either may be NaN.
    ``only_priors`` names the values that the data add little to.
    """

    values: dict[str, tuple[float, float]]
    reduced_chi2: float = np.nan
    samples: dict[str, np.ndarray] = field(default_factory=dict)
    # The model's own parameters, from which its curve is drawn.
    parameters: np.ndarray | None = None
    probability: float = np.nan
    limits: dict[str, tuple[float, float]] = field(default_factory=dict)
    only_priors: frozenset[str] = frozenset()

    @property
    def has_distance(self) -> bool:
        names = ("effective_distance", "screen_distance")
        return any(np.isfinite(self.values[name][0]) for name in names)


@dataclass(frozen=True, eq=False)
class ScreenSolutions:
    """One screen's solutions, the best first, and how many epochs it has and leaves out.

    ``model`` is its kind, and ``label`` its name in the table's ``track`` column, if it has one.
    """

    model: str
    solutions: list[Solution]
    epochs: int
    outliers: int
    excess_scatter: float
    message: str
    label: str = ""

    @property
    def best(self) -> Solution:
        return self.solutions[0]


@dataclass(frozen=True)
class ComparedModel:
    """A model that was tried, with its main screen's ``distance``. In some, the screen ``changed``
    takes another velocity and angle at the MJD ``change``."""

    kind: str
    delta_bic: float
    reduced_chi2: float
    distance: tuple[float, float]
    change: float = np.nan
    changed: int | None = None


@dataclass(frozen=True, eq=False)
class CampaignFit:
    """Every screen, the main one first, as "curvatures" or "scintles" show them.

    ``track`` is each measurement's screen, or one more than the last if it is an arc of none.
    ``curves`` takes motions, and optionally the arcs' kinds, to the best solution's velocities
    [screen, epoch], if anything was fitted. They need not place a screen.
    ``scintles`` is their own fit, where a campaign has both, and ``ratio`` their velocity over
    that of the arcs, with its scatter.
    """

    data: str
    screens: list[ScreenSolutions]
    track: np.ndarray
    outliers: np.ndarray
    message: str
    comparison: list[ComparedModel] = field(default_factory=list)
    curves: Callable[..., np.ndarray] | None = None
    faint_epochs: int = 0
    barycentric: bool = False
    scintles: "CampaignFit | None" = None
    ratio: tuple[float, float] = (np.nan, np.nan)

    @property
    def best(self) -> Solution:
        return self.screens[0].best

    @property
    def model(self) -> str:
        """The main screen's kind."""
        return self.screens[0].model

    @property
    def places_a_screen(self) -> bool:
        return any(screen.best.has_distance for screen in self.screens)
