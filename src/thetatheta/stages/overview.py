"""An observation's products → overview.png and thumbnail.jpg"""

from functools import partial
from pathlib import Path

from thetatheta.core.display import one_line
from thetatheta.core.settings import Settings
from thetatheta.io.atomic import atomically
from thetatheta.io.products.failures import recording_failure
from thetatheta.io.products.records import read_record


def run(
    settings: Settings,
    dynamic: Path,
    secondary: Path,
    curvature: Path,
    diagram: Path,
    screen: Path,
    overview: Path,
    thumbnail: Path | None = None,
) -> None:
    """Draw an observation's figure and its thumbnail, or a notice if it failed."""
    from thetatheta.io.products.diagram_store import load_diagram, load_screen
    from thetatheta.io.products.results import delay_from_record, fit_from_record
    from thetatheta.io.products.store import load_central_band, load_secondary, usable_record
    from thetatheta.plots.overview import overview_figure
    from thetatheta.plots.saving import save_figure, save_notice
    from thetatheta.plots.secondary import spectrum_view
    from thetatheta.plots.thumbnail import small_image

    view, record = None, read_record(curvature)
    with recording_failure(record, then=partial(save_notice, overview)):
        record = usable_record(curvature)
        name = one_line(Path(record["file"]).name)
        dyn, spec, fit = (
            load_central_band(dynamic, settings.limits),
            load_secondary(secondary, settings.limits),
            fit_from_record(record),
        )
        threshold = record["settings"]["curvature"]["min_significance"]
        mapped = None
        if "failure" not in read_record(screen):
            mapped = (loaded := load_diagram(diagram)), load_screen(screen, loaded)
        view = spectrum_view(spec, fit)
        parts = name, dyn, view, fit, threshold, mapped, delay_from_record(record)
        save_figure(partial(overview_figure, *parts), overview)
    if thumbnail:
        with atomically(thumbnail) as file:
            small_image(view, record.get("simulated", False)).save(file, quality=85)
