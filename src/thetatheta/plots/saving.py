"""Save figures."""

from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure

from thetatheta.io.atomic import atomically
from thetatheta.plots.style import house_style


def save_figure(draw: Callable[[], Figure], *outputs: Path, dpi: int | None = None) -> None:
    """Draw once, and save in the format of each output's extension."""
    with house_style():
        figure = draw()
        for output in outputs:
            with atomically(output) as partial:
                figure.savefig(partial, dpi=dpi)
