"""A screen's images on the sky, without their mirror solutions."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np

from thetatheta.core.display import Facts, draw
from thetatheta.core.result import Result, in_words

if TYPE_CHECKING:
    from astropy.table import QTable

# An image's side of the velocity is taken as known from this probability on.
SURE = 0.95


@dataclass(frozen=True, eq=False, repr=False)
class SkyMap(Result):
    """Where a screen's images are on the sky, from `locate_images`.

    Attributes
    ----------
    images : astropy.table.QTable
        The field's ``images``, with the likelier of each one's two places as ``east`` and
        ``north``, the ``probability`` of that, and the other as ``mirror_east`` and
        ``mirror_north``. They count from the main parabola's apex.
    velocity_angle, velocity_angle_err : Quantity
        The line of the effective velocity, from 0 to 180° east of north. The two places are
        mirrored in it, and its error moves the images that are off the axis.
    screen_angle : Quantity
        That of the screen's axis.
    """

    images: "QTable"
    velocity_angle: u.Quantity
    velocity_angle_err: u.Quantity
    screen_angle: u.Quantity

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw the images on the sky. One whose side is not sure is drawn at both of its places.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.
        **style
            Such as ``cmap``, ``vmin``, ``color`` or ``figsize``; see the manual's page on figures.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return draw(self, ax, style)

    def _headline(self) -> str:
        sure = np.sum(self.images["probability"] > SURE)
        return f"{len(self.images)} images, {sure} of them on a known side"

    def _facts(self) -> Facts:
        return [
            ("axis", in_words(self.screen_angle)),
            ("velocity", in_words(self.velocity_angle, self.velocity_angle_err)),
        ]
