"""Draw a source's measurements in groups, such as one for each screen."""

from dataclasses import dataclass, replace

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties

from thetatheta.core.campaign import Measurements

VELOCITY_LABEL = r"Scaled velocity (km s$^{-1}$ pc$^{-1/2}$)"
# The marker, the line and the label of each kind of arc, where a figure has both.
KIND_STYLES = {"edge": ("o", "-", "whole velocity"), "axis": ("D", "--", "along the axis")}
# More measurements than this are drawn with smaller markers, or without their errors.
CROWD = 300
_MOST_COLUMNS = 5


@dataclass(frozen=True, eq=False)
class Group:
    """Measurements that are drawn alike. ``track`` counts from 0."""

    data: Measurements
    track: int | None
    label: str
    colour: str
    marker: str = "o"

    def draw(
        self, axes: Axes, x: np.ndarray, y: np.ndarray, crowded: bool, unit: np.ndarray | float = 1
    ) -> None:
        """Draw the group at (x, y) with its errors, in units of ``unit``."""
        size = 1.5 if crowded else 4
        axes.errorbar(
            x,
            y / unit,
            self.data.error / unit,
            fmt=self.marker,
            ms=size if self.marker in "osD" else 6,
            mfc="none" if self.marker == "s" else None,
            lw=size / 5,
            color=self.colour,
            label=self.label,
        )


def of_both_kinds(groups: list[Group]) -> list[Group]:
    """Show each screen's arcs twice, by their edges and by their axes, where those are known."""
    split = []
    for group in groups:
        if group.track is None or group.marker != "o":
            split.append(group)
            continue
        split.append(replace(group, data=group.data[group.data.shapes.kind == ""]))
        for kind, (marker, _, meaning) in KIND_STYLES.items():
            data = group.data.preferring(kind)
            label = f"{group.label}: {meaning}"
            split.append(
                replace(group, data=data[data.shapes.kind == kind], label=label, marker=marker)
            )
    return [group for group in split if len(group.data)]


def draw_tracks(axes: Axes, groups: list[Group], crowded: bool) -> None:
    """Draw the groups' velocities against their dates."""
    for group in groups:
        group.draw(axes, group.data.mjd, group.data.velocity, crowded)
    axes.set_ylabel(VELOCITY_LABEL)
    axes.ticklabel_format(useOffset=False)


def legend_above(axes: Axes, remark: str | None = None) -> None:
    """Put a legend over the axes, with each label once, and any ``remark`` over that."""
    handles, labels = axes.get_legend_handles_labels()
    once = dict(zip(labels, handles, strict=True))
    # In the font's size, a letter is about 0.6 wide, and the marker and the gaps take 5.
    entry = (0.6 * max(map(len, once), default=0) + 5) * _legend_font_size()
    columns = int(np.clip(axes.bbox.width * 72 / axes.figure.dpi // entry, 1, _MOST_COLUMNS))
    axes.legend(
        once.values(),
        once,
        title=remark,
        frameon=False,
        ncols=columns,
        loc="lower right",
        bbox_to_anchor=(1, 1),
    )


def _legend_font_size() -> float:
    return FontProperties(size=matplotlib.rcParams["legend.fontsize"]).get_size_in_points()
