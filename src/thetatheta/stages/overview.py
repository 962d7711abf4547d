"""An observation's products → overview.png"""

from functools import partial
from pathlib import Path

from thetatheta.core.settings import Settings
from thetatheta.io.products.failures import recording_failure
from thetatheta.io.products.records import read_record
from thetatheta.io.text import one_line


def run(
    settings: Settings,
    dynamic: Path,
    secondary: Path,
    curvature: Path,
    diagram: Path,
    screen: Path,
    overview: Path,
) -> None:
    from thetatheta.io.products.diagram_store import load_diagram, load_screen
    from thetatheta.io.products.results import fit_from_record
    from thetatheta.io.products.store import load_central_band, load_secondary, usable_record
    from thetatheta.plots.overview import overview_figure
    from thetatheta.plots.saving import save_figure, save_notice

    with recording_failure(read_record(curvature), then=partial(save_notice, overview)):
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
            mapped = load_diagram(diagram), load_screen(screen)
        save_figure(lambda: overview_figure(name, dyn, spec, fit, threshold, mapped), overview)
