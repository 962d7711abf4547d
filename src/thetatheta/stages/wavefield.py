"""dynamic.zarr, curvature.json → wavefield.zarr, wavefield.png and wavefield.html"""

from dataclasses import asdict
from functools import partial
from pathlib import Path

from thetatheta.core.display import one_line
from thetatheta.core.errors import InputError
from thetatheta.core.settings import Settings
from thetatheta.io.atomic import atomically
from thetatheta.io.products.failures import logger, recording_failure
from thetatheta.io.products.records import read_record, stamped


def run(
    settings: Settings, dynamic: Path, curvature: Path, wavefield: Path, figure: Path, summary: Path
) -> None:
    """Retrieve the wavefield from the measured curvature, store it, draw it and write its page."""
    from thetatheta.holography.retrieve import retrieve, starting_curvature
    from thetatheta.io.products import store
    from thetatheta.io.products.diagram_store import geometry_of
    from thetatheta.io.products.results import fit_from_record, without_curves
    from thetatheta.io.products.wavefield_store import save_wavefield
    from thetatheta.plots.pages import render
    from thetatheta.plots.saving import save_in_formats, save_notice
    from thetatheta.plots.wavefield import wavefield_figure

    field, record = None, stamped(without_curves(read_record(curvature)))
    name = one_line(Path(record["file"]).name)
    with recording_failure(record, wavefield, then=partial(save_notice, figure)):
        fit = fit_from_record(store.usable_record(curvature))
        if not fit.detected:
            raise InputError("with no arc there is no wavefield.")
        dyn = store.load_central_band(dynamic, settings.limits)
        field = retrieve(dyn, starting_curvature(fit, dyn), "free", settings.limits)
        logger.info("Retrieved %r", field)
        save_wavefield(field, record, wavefield)
        geometry = geometry_of(record | {"settings": {"screen": asdict(settings.screen)}})
        draw = partial(wavefield_figure, name, dyn, field, geometry)
        save_in_formats(draw, figure, settings.figures.formats)
    files = [f"{figure.stem}.{suffix}" for suffix in settings.figures.formats] if field else []
    text = render("wavefield.html", name=name, field=field, files=files)
    with atomically(summary) as file:
        file.write_text(text, encoding="utf-8")
