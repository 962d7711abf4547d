"""The line editor's window. Only the lines are redrawn after an edit, over a saved background."""

from dataclasses import replace

import astropy.units as u
import numpy as np
from matplotlib.backend_bases import Event
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from thetatheta.core.diagram import ThetaTheta
from thetatheta.core.geometry import Geometry
from thetatheta.editor.drafts import Draft, Line
from thetatheta.plots import style
from thetatheta.plots.screen import Angles, colour_limits, draw_diagram, label_sky, sky_places

KEYS = (
    "click: select   drag: move a point or a line   right click: add a point   n: new line   "
    "x: delete the point   delete: delete the line   f: fit\n"
    "up, down: θ   left, right: γ   [ ]: β   (with shift, or { }: ten steps)   tab: next line   "
    "a: show or hide the others   u: undo   s: save   q: close"
)


class EditorView:
    """The diagram with its lines, the brightness along one of them, and the sky."""

    def __init__(
        self, figure: Figure, diagram: ThetaTheta, geometry: Geometry | None, title: str
    ) -> None:
        self.figure, self._diagram, self._geometry = figure, diagram, geometry
        self.main = figure.add_axes((0.06, 0.19, 0.54, 0.74))
        self._profile = figure.add_axes((0.69, 0.68, 0.29, 0.25))
        self._sky = figure.add_axes((0.69, 0.19, 0.29, 0.39))
        figure.suptitle(title, parse_math=False)
        figure.text(0.5, 0.02, KEYS, ha="center", fontsize=9, linespacing=1.6)
        limits, limit = colour_limits(diagram), diagram.theta[-1]
        draw_diagram(self.main, diagram.values, diagram.theta, Angles(None), limits)
        self._profile.set(
            yscale="log", xlim=(-limit.value, limit.value),
            ylim=(10 ** (limits[0] - 1), 10 ** (limits[1] + 0.7)),
            xlabel=Angles(None).label("1"), ylabel="Brightness along the line",
        )  # fmt: skip
        label_sky(self._sky, Angles(geometry), limit)

        self._along = np.linspace(-limit.value, limit.value, 240)
        self._others = LineCollection([], colors="white", linewidths=0.5, alpha=0.7)
        self.main.add_collection(self._others, autolim=False)
        (self._line,) = self.main.plot([], [], color=style.ACCENT, lw=1.2)
        (self._points,) = self.main.plot([], [], "o", color=style.ACCENT, mec="white", ms=6)
        (self._median,) = self._profile.plot(
            [], [], color="0.5", lw=1, label="median of all, scaled"
        )
        (self._brightness,) = self._profile.plot(
            [], [], color=style.ACCENT, lw=0.8, label="selected"
        )
        (self._first,) = self._sky.plot([], [], "o", ms=3, label="first solution")
        (self._mirror,) = self._sky.plot([], [], "x", ms=4, color="0.5", label="mirror")
        (self._chosen,) = self._sky.plot([], [], "o", ms=9, mfc="none", color=style.ACCENT)
        (self._heading,) = self._sky.plot([], [], "k:", lw=1)
        self.status = figure.text(0.06, 0.1, "", parse_math=False)
        for axes in (self._profile, self._sky):
            axes.legend(frameon=False, ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1))
        self._moving = [
            self._others, self._line, self._points, self._median, self._brightness,
            self._first, self._mirror, self._chosen, self._heading, self.status,
        ]  # fmt: skip
        for artist in self._moving:
            artist.set_animated(True)
        self._background: object = None
        figure.canvas.mpl_connect("draw_event", self._after_full_draw)

    def show(self, draft: Draft, selected: int | None, others: bool, status: str) -> None:
        """Draw a draft. ``others`` says whether to show the lines that are not ``selected``."""
        curves = [self._curve(line) for line in draft.lines]
        self._others.set_segments(curves if others else [])
        theta = self._diagram.theta.value
        profiles = np.array([self._along_line(line) for line in draft.lines]).reshape(
            -1, theta.size
        )
        # Each line is scaled to its own mean, so that the median shows the shape that they share.
        levels = np.maximum(np.nansum(profiles, axis=1, keepdims=True), 1e-30)
        shape = np.nan_to_num(profiles / levels)
        median = np.median(shape, axis=0) if len(shape) else np.nan * theta

        beta = draft.beta * u.deg
        angles = Angles(self._geometry and replace(self._geometry, beta=beta))
        thetas, gammas = np.reshape([(line.theta, line.gamma) for line in draft.lines], (-1, 2)).T
        places = sky_places(thetas * u.mHz, gammas, beta, angles)
        self._first.set_data(*places[0])
        self._mirror.set_data(*places[1])
        ends = 2 * np.array(self._sky.get_xlim())
        self._heading.set_data(ends * np.cos(beta).value, ends * np.sin(beta).value)

        for artist in (self._line, self._points, self._median, self._brightness, self._chosen):
            artist.set_visible(selected is not None)
        if selected is not None:
            self._line.set_data(*curves[selected].T)
            self._points.set_data(*np.reshape(draft.lines[selected].points, (-1, 2)).T)
            self._median.set_data(theta, median * levels[selected])
            self._brightness.set_data(theta, profiles[selected])
            self._chosen.set_data(*places[:, :, selected].T)
        self.status.set_text(status)
        self._redraw()

    def _curve(self, line: Line) -> np.ndarray:
        """Return a line as [point, (θ̃₁, θ̃₂)]."""
        heights = line.heights(self._along)
        # Where a line runs into the diagonal, its two branches must not be joined.
        heights[1:][np.diff(np.sign(self._along - line.gamma * line.theta)) != 0] = np.nan
        return np.column_stack([self._along, heights])

    def _along_line(self, line: Line) -> np.ndarray:
        """Return the diagram's values along a line, with NaN near the diagonal and outside."""
        theta = self._diagram.theta.value
        heights = line.heights(theta)
        usable = (np.abs(heights) <= theta[-1]) & (np.abs(heights - theta) > 0.06 * theta[-1])
        rows = np.rint((np.where(usable, heights, 0) - theta[0]) / (theta[1] - theta[0])).astype(
            int
        )
        return np.where(usable, self._diagram.values[np.arange(theta.size), rows], np.nan)

    def _after_full_draw(self, event: Event) -> None:
        """Save the new background, and draw the moving parts over it."""
        if self.figure.canvas.supports_blit and not self.figure.canvas.is_saving():
            self._background = self.figure.canvas.copy_from_bbox(self.figure.bbox)  # type: ignore[attr-defined]
        for artist in self._moving:
            artist.draw(event.renderer)  # type: ignore[attr-defined]

    def _redraw(self) -> None:
        """Draw the moving parts alone, or everything if there is no background to reuse."""
        canvas = self.figure.canvas
        # A window that has just been closed leaves a canvas that cannot blit.
        if self._background is None or not canvas.supports_blit:
            canvas.draw_idle()
            return
        canvas.restore_region(self._background)  # type: ignore[attr-defined]
        for artist in self._moving:
            self.figure.draw_artist(artist)
        canvas.blit(self.figure.bbox)
