"""The regular grid that a sorted axis of times or channels lies on, or near."""

from dataclasses import dataclass

import numpy as np

from thetatheta.core.errors import InputError

# Past this, an axis is separate sessions or bands, and its grid would be nearly all gap.
MAX_SLOTS_PER_SAMPLE = 20


@dataclass(frozen=True, eq=False)
class RegularGrid:
    """Sample ``i`` lies at ``start + step * slots[i]``, give or take ``misfit`` steps."""

    start: float
    step: float
    slots: np.ndarray
    misfit: float

    @property
    def size(self) -> int:
        return int(self.slots[-1]) + 1

    @property
    def points(self) -> np.ndarray:
        return self.start + self.step * np.arange(self.size)

    @property
    def is_exact(self) -> bool:
        """Whether moving the samples onto the grid changes no phase by more than 1e-6 rad."""
        return self.misfit < 3e-7

    @property
    def is_close(self) -> bool:
        """Whether each sample has a slot of its own, so that empty slots are real gaps."""
        return self.misfit < 0.25 and bool((np.diff(self.slots) > 0).all())


def nearest_grid(axis: np.ndarray, name: str = "the axis") -> RegularGrid:
    """Fit a regular grid, with gaps, through the first and last of ascending samples."""
    steps = np.diff(axis)
    typical = np.quantile(steps, 0.5, method="lower")
    # The mean of the single steps averages out rounding, which a long gap would multiply.
    single = steps[np.abs(steps - typical) < 0.4 * typical].mean()
    span = axis[-1] - axis[0]
    if span / single > MAX_SLOTS_PER_SAMPLE * axis.size:
        raise InputError(
            f"{name} is nearly all gap: {axis.size} samples in a span of {span / single:.0f}. "
            "Split the data at the long gaps."
        )
    grid = _through_ends(axis, np.concatenate([[0], np.cumsum(np.rint(steps / single))]))
    if grid.is_close:
        return grid
    return _through_ends(axis, np.rint((axis - axis[0]) / single))


def completed_axis(axis: np.ndarray, name: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the axis with its gaps filled in, and where the given samples are in it."""
    grid = nearest_grid(axis, name)
    slots = grid.slots
    if not grid.is_close:
        # Recording resumed off the old grid: keep every sample's place and subdivide the gaps.
        steps = np.diff(axis) / grid.step
        slots = np.concatenate([[0], np.cumsum(np.where(steps > 1.9, np.rint(steps), 1))])
    return np.interp(np.arange(slots[-1] + 1), slots, axis), slots.astype(int)


def snap_rounding(axis: np.ndarray, precision: float, slots: np.ndarray) -> np.ndarray:
    """Return the straight line through ``axis`` over ``slots``, if rounding explains the rest.

    ``precision`` is the unit of the last digit kept. Any other axis is returned as it is.
    """
    if np.unique(slots).size < 2 or np.ptp(axis) == 0:
        return axis
    line = np.polynomial.Polynomial.fit(slots, axis, 1)(slots)
    return line if np.abs(line - axis).max() <= 0.75 * precision else axis


def _through_ends(axis: np.ndarray, slots: np.ndarray) -> RegularGrid:
    """Return the grid that has the first and last samples exactly in their ``slots``."""
    step = (axis[-1] - axis[0]) / slots[-1]
    misfit = np.abs((axis - axis[0]) / step - slots).max()
    return RegularGrid(float(axis[0]), float(step), slots.astype(int), float(misfit))
