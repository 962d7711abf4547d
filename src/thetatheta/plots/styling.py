"""Apply the keywords of ``plot(**style)`` to what has been drawn."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.collections import Collection, LineCollection
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D

from thetatheta.core.errors import InputError

OF_AXES = ("title", "xlabel", "ylabel", "xlim", "ylim", "xscale", "yscale", "aspect")
_LIMITS = ("vmin", "vmax")


def restyle(axes: Axes, drawn: Sequence[Artist], style: Mapping[str, Any]) -> None:
    """Give each keyword to the axes, or else to the images that were ``drawn``, or else the lines.

    Lines that only mark a place, such as an arc's on its profile, keep their look.
    """
    images = [each for each in drawn if _is_image(each)]
    lines = [
        each
        for each in drawn
        if isinstance(each, Line2D) and each.get_transform() is axes.transData
    ]
    # A norm would replace the limits, so those come last.
    for key, value in sorted(style.items(), key=lambda item: item[0] in _LIMITS):
        try:
            _apply(key, value, axes, images, lines)
        except (AttributeError, TypeError, ValueError) as error:
            raise InputError(f"plot: {key}={value!r} cannot be used: {error}") from error


def _apply(key: str, value: Any, axes: Axes, images: list[Any], lines: list[Line2D]) -> None:
    if key in OF_AXES:
        axes.set(**{key: value})
    elif key == "colorbar":
        for image in images:
            if image.colorbar and not value:
                image.colorbar.remove()
    elif key in _LIMITS and images:
        for image in images:
            image.set_clim(**{key: value})
    elif images and hasattr(images[0], f"set_{key}"):
        for image in images:
            image.set(**{key: value})
    elif lines:
        _restyle_lines(axes, lines, normalize_kwargs({key: value}, Line2D))
    else:
        raise AttributeError("this figure has nothing that takes it.")


def _restyle_lines(axes: Axes, lines: list[Line2D], style: dict[str, Any]) -> None:
    """Change the lines, their error bars, and their entries in the legend."""
    if "label" in style:
        lines[0].set(**style)
        return
    labels = {line.get_label() for line in lines}
    legend = axes.get_legend()
    entries = zip(legend.legend_handles, legend.get_texts(), strict=True) if legend else []
    handles = [each for each, text in entries if text.get_text() in labels]
    for line in [*lines, *handles]:
        if isinstance(line, Line2D):
            line.set(**style)
    for bars in axes.containers:
        if "color" in style and bars[0] in lines:
            for collection in bars.get_children():
                if isinstance(collection, LineCollection):
                    collection.set_color(style["color"])


def _is_image(artist: Artist) -> bool:
    """Return whether an artist shows values through a colour map."""
    return isinstance(artist, AxesImage | Collection) and artist.get_array() is not None
