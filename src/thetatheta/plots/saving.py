"""Save figures."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from thetatheta.io.atomic import atomically
from thetatheta.io.products.records import Record
from thetatheta.plots.notice import notice_figure
from thetatheta.plots.style import house_style

# The usual level takes twice as long, for a tenth less.
_OPTIONS: dict[str, Any] = {".png": {"pil_kwargs": {"compress_level": 2}}}


def save_figure(draw: Callable[[], Figure], *outputs: Path, dpi: int | None = None) -> None:
    """Draw once, and save in the format of each output's extension."""
    with house_style():
        figure = draw()
        for output in outputs:
            with atomically(output) as partial:
                figure.savefig(partial, dpi=dpi, **_OPTIONS.get(output.suffix, {}))


def save_notice(output: Path, record: Record) -> None:
    """Save the record's failure in a figure's place."""
    simulated = record.get("simulated", False)
    save_figure(lambda: notice_figure(output.parent.name, record["failure"], simulated), output)
