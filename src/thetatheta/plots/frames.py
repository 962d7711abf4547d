"""Ticks, labels and colour bars, drawn several times as fast as matplotlib's own.

Those are hundreds of artists, laid out and typeset anew for each figure, which an archive of
thousands cannot afford. Here each piece of text is typeset once in a process. For PNG only.
"""

from functools import lru_cache

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator, ScalarFormatter
from matplotlib.transforms import Bbox, IdentityTransform

# In pixels: a tick's length, the gap beside a label, and a colour bar's width.
_TICK = 5
_GAP = 5
_BAR = 17


def framed(axes: Axes, is_png: bool, bar: str | None = None) -> None:
    """Give axes at a fixed place a `Frame`, or for a vector format matplotlib's own colour bar."""
    if is_png:
        Frame(axes, bar)
    elif bar is not None:
        axes.figure.colorbar(axes.images[0], cax=axes.inset_axes((1.03, 0, 0.04, 1)), label=bar)


class Frame(Artist):
    """Draws the frame, ticks and labels of some axes, in place of their own.

    With a ``bar``, it also draws a colour bar that has this label.
    """

    zorder = 3

    def __init__(self, axes: Axes, bar: str | None = None) -> None:
        super().__init__()
        self._axes_framed, self._bar = axes, bar
        axes.set_axis_off()
        axes.figure.add_artist(self)

    def draw(self, renderer: RendererBase) -> None:
        axes, pen = self._axes_framed, _Pen(renderer)
        box = axes.bbox
        pen.outline(box)
        for index, axis in enumerate([axes.xaxis, axes.yaxis]):
            values, labels, offset = _ticks(axis)
            corner = np.tile([axes.get_xlim()[0], axes.get_ylim()[0]], (values.size, 1))
            corner[:, index] = values
            label = f"{axis.get_label_text()} {offset}".strip()
            pen.scale(
                box,
                "bottom" if index == 0 else "left",
                axes.transData.transform(corner)[:, index],
                labels,
                label,
            )
        if self._bar is not None:
            self._draw_bar(pen, Bbox.from_bounds(box.x1 + 2 * _GAP, box.y0, _BAR, box.height))

    def _draw_bar(self, pen: "_Pen", box: Bbox) -> None:
        """Draw the colour bar of the axes' image in a ``box`` of pixels."""
        image = self._axes_framed.images[0]
        low, high = image.get_clim()
        colours = image.cmap(np.linspace(0, 1, round(box.height))[:, None], bytes=True)
        pen.paste(np.repeat(colours, _BAR, axis=1), box.x0, box.y0)
        pen.outline(box)
        values = np.asarray(MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(low, high))
        values = values[(values >= low) & (values <= high) & (high > low)]
        formatter = ScalarFormatter(useOffset=False)
        formatter.create_dummy_axis()
        assert formatter.axis
        formatter.axis.set_view_interval(low, high)
        places = np.interp(values, [low, high], box.intervaly)
        labels = formatter.format_ticks(list(values))
        pen.scale(box, "right", places, labels, f"{self._bar} {_factor(formatter.get_offset())}")


def _ticks(axis: Axis) -> tuple[np.ndarray, list[str], str]:
    """Return an axis's ticks, their labels, and the factor that those leave out."""
    low, high = sorted(axis.get_view_interval())
    values, formatter = np.asarray(axis.get_major_locator()()), axis.get_major_formatter()
    values = values[(values >= low) & (values <= high)]
    if isinstance(formatter, ScalarFormatter):
        formatter.set_useOffset(False)
    return values, formatter.format_ticks(list(values)), _factor(formatter.get_offset())


def _factor(offset: str) -> str:
    return f"× {offset}" if offset else ""


class _Pen:
    """Draws lines and ready-made text straight onto a canvas, in pixels."""

    def __init__(self, renderer: RendererBase) -> None:
        self._renderer, self._style = renderer, renderer.new_gc()
        self._style.set_linewidth(0.8)
        self._dpi = float(renderer.points_to_pixels(72))  # type: ignore[arg-type]

    def outline(self, box: Bbox) -> None:
        self._stroke(Path(box.corners()[[0, 1, 3, 2, 0]]))

    def paste(self, pixels: np.ndarray, left: float, bottom: float) -> None:
        self._renderer.draw_image(self._style, round(left), round(bottom), pixels)

    def scale(
        self, box: Bbox, side: str, places: np.ndarray, labels: list[str], title: str
    ) -> None:
        """Draw ticks at ``places`` along one side, their labels, and beyond those the title."""
        edge = {"bottom": box.y0, "left": box.x0, "right": box.x1}[side]
        outwards = 1 if side == "right" else -1

        def point(along: float, across: float) -> tuple[float, float]:
            return (along, across) if side == "bottom" else (across, along)

        def put(pixels: np.ndarray, along: float, away: float) -> int:
            """Paste a text ``along`` the side and ``away`` from it, and return its depth."""
            height, width = pixels.shape[:2]
            length, depth = (width, height) if side == "bottom" else (height, width)
            across = edge + away if side == "right" else edge - away - depth
            self.paste(pixels, *point(along - length / 2, across))
            return depth

        depth = 0
        for place, label in zip(places, labels, strict=True):
            self._stroke(Path([point(place, edge), point(place, edge + outwards * _TICK)]))
            depth = max(depth, put(_typeset(label, self._dpi), place, _TICK + _GAP - 2))
        pixels = _typeset(title, self._dpi)
        if side == "bottom":
            put(pixels, box.intervalx.mean(), _TICK + _GAP + depth)
        else:
            put(np.rot90(pixels, -1), box.intervaly.mean(), _TICK + _GAP + depth)

    def _stroke(self, path: Path) -> None:
        self._renderer.draw_path(self._style, path, IdentityTransform())


@lru_cache(4096)
def _typeset(text: str, dpi: float) -> np.ndarray:
    """Return RGBA pixels, from the bottom row up."""
    font, is_math = FontProperties(), "$" in text
    width = RendererAgg(1, 1, dpi).get_text_width_height_descent(text, font, is_math)[0]
    line = font.get_size_in_points() * dpi / 72
    renderer = RendererAgg(int(width) + 3, int(1.4 * line), dpi)
    renderer.draw_text(renderer.new_gc(), 1, 1.05 * line, text, font, 0, is_math)
    return np.asarray(renderer.buffer_rgba())[::-1].copy()
