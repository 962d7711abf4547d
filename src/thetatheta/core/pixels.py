"""Which pixels of the secondary spectrum count in a fit."""

import math
from typing import Any, NamedTuple

ARMS = ("both", "left", "right")


class Pixels(NamedTuple):
    """Limits on τ in µs and on |f_D| in mHz, which are inclusive. The left arm has f_D < 0."""

    delay_min: float = 0.0
    delay_max: float = math.inf
    doppler_min: float = 0.0
    arm: str = "both"

    @property
    def are_all(self) -> bool:
        return self == Pixels()

    @property
    def arms(self) -> range:
        """The arms that count, where 0 is the left one and 1 the right."""
        return {"both": range(2), "left": range(1), "right": range(1, 2)}[self.arm]

    def include(self, doppler: Any, delay: Any) -> Any:
        """Return which pixels count, for arrays of their f_D and their τ ≥ 0."""
        is_inside = (delay >= self.delay_min) & (delay <= self.delay_max)
        is_inside = is_inside & (abs(doppler) >= self.doppler_min)
        if self.arm == "left":
            return is_inside & (doppler < 0)
        if self.arm == "right":
            return is_inside & (doppler > 0)
        return is_inside


ALL_PIXELS = Pixels()
