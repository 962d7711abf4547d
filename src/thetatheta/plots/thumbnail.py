"""A small secondary spectrum with the fitted arcs, for the report's gallery."""

import matplotlib
import numpy as np
from PIL import Image, ImageDraw

from thetatheta.plots.secondary import SpectrumView

_SIZE = (240, 160)


def small_image(view: SpectrumView | None, simulated: bool) -> Image.Image:
    """Return the spectrum and its arcs as a small image without axes, or a blank one."""
    image = Image.new("RGB", _SIZE, "#ddd")
    if view is not None:
        levels = Image.fromarray((view.decibels.T[::-1] / view.top).astype(np.float32))
        levels = levels.resize(_SIZE, Image.Resampling.BILINEAR)
        image = Image.fromarray(
            matplotlib.colormaps["viridis"](np.asarray(levels), bytes=True)[..., :3]
        )
    draw = ImageDraw.Draw(image)
    for doppler, delay in view.arcs + view.second_parabolas if view else ():
        assert view is not None
        x = _SIZE[0] * np.interp(doppler, view.doppler[[0, -1]], [0.5, view.doppler.size - 0.5])
        y = _SIZE[1] * (
            1 - (0.5 + delay * (view.delay.size - 1) / view.delay[-1]) / view.delay.size
        )
        points = np.column_stack([x / view.doppler.size, y])
        # Dots that are evenly spaced along the arc leave it in view.
        length = np.append(0, np.cumsum(np.hypot(*np.diff(points, axis=0).T).clip(0, _SIZE[0])))
        marks = np.arange(0, length[-1], 9)
        for left, top in zip(*(np.interp(marks, length, each) for each in points.T), strict=True):
            draw.rectangle((left - 1, top - 1, left, top), "white")
    if simulated:
        draw.text((4, 2), "simulated", "white", stroke_width=1, stroke_fill="black")
    return image
