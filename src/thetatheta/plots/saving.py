"""Save figures."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from thetatheta.core.settings import VECTOR_FORMATS
from thetatheta.io.atomic import atomically
from thetatheta.io.products.records import Record
from thetatheta.plots.notice import notice_figure
from thetatheta.plots.style import house_style

# The usual level takes twice as long, for a tenth less.
_OPTIONS: dict[str, Any] = {".png": {"pil_kwargs": {"compress_level": 2}}}
# For those images in a vector file that have uneven pixels.
_VECTOR_DPI = 300


def save_figure(draw: Callable[[], Figure], *outputs: Path, dpi: int | None = None) -> None:
    """Draw once, and save in the format of each output's extension."""
    with house_style():
        figure = draw()
        for output in outputs:
            with atomically(output) as unfinished:
                figure.savefig(unfinished, dpi=dpi, **_OPTIONS.get(output.suffix, {}))


def save_vector_copies(draw: Callable[[], Figure], png: Path, formats: Sequence[str]) -> list[Path]:
    """Save a figure beside its ``png`` in the vector formats that are asked for, and return those.

    Copies in other formats are deleted, since they would show an earlier result.
    """
    copies = {name: png.with_suffix(f".{name}") for name in VECTOR_FORMATS}
    for name in set(copies) - set(formats):
        copies.pop(name).unlink(missing_ok=True)
    if copies:
        save_figure(draw, *copies.values(), dpi=_VECTOR_DPI)
    return list(copies.values())


def save_in_formats(draw: Callable[[], Figure], png: Path, formats: Sequence[str]) -> list[Path]:
    """Save a figure as PNG and in the other ``formats``, and return the files."""
    save_figure(draw, png)
    return [png, *save_vector_copies(draw, png, formats)]


def save_notice(output: Path, record: Record) -> None:
    """Save the record's failure in a figure's place."""
    simulated = record.get("simulated", False)
    draw = partial(notice_figure, output.parent.name, record["failure"], simulated)
    save_in_formats(draw, output, formats=())
