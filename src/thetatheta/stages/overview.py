"""An observation's products → overview.png, thumbnail.jpg, and fit.html with residuals.png"""

from functools import partial
from pathlib import Path

from thetatheta.core.display import one_line
from thetatheta.core.settings import VECTOR_FORMATS, Settings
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
    page: Path | None = None,
) -> list[Path]:
    """Draw an observation's figures and its page, or a notice if it failed. Return the files."""
    from thetatheta.io.products.diagram_store import load_diagram, load_screen
    from thetatheta.io.products.results import delay_from_record, fit_from_record
    from thetatheta.io.products.store import load_central_band, load_secondary, usable_record
    from thetatheta.plots.fit_page import fit_page
    from thetatheta.plots.overview import overview_figure
    from thetatheta.plots.residuals import residuals_figure
    from thetatheta.plots.saving import save_figure, save_notice, save_vector_copies
    from thetatheta.plots.secondary import spectrum_view
    from thetatheta.plots.thumbnail import small_image

    view, fit, record = None, None, read_record(curvature)
    name, made = one_line(Path(record["file"]).name), {overview}
    residuals = overview.with_name("residuals.png")
    # Those of an earlier fit must not stay beside one that has none.
    for suffix in ("png", *VECTOR_FORMATS):
        residuals.with_suffix(f".{suffix}").unlink(missing_ok=True)
    with recording_failure(record, then=partial(save_notice, overview)):
        record = usable_record(curvature)
        dyn = load_central_band(dynamic, settings.limits)
        spec = load_secondary(secondary, settings.limits)
        fit = fit_from_record(record)
        threshold = record["settings"]["curvature"]["min_significance"]
        mapped = None
        if "failure" not in read_record(screen):
            mapped = (loaded := load_diagram(diagram)), load_screen(screen, loaded)
        view = spectrum_view(spec, fit)
        parts = name, dyn, view, fit, threshold, mapped, delay_from_record(record)
        figures = {overview: partial(overview_figure, *parts)}
        if fit._plane is not None:
            figures[residuals] = partial(residuals_figure, name, fit._plane, fit.simulated)
        for file, draw in figures.items():
            save_figure(partial(draw, is_png=True), file)
            copies = save_vector_copies(partial(draw, is_png=False), file, settings.figures.formats)
            made |= {file, *copies}
    if thumbnail:
        with atomically(thumbnail) as file:
            small_image(view, record.get("simulated", False)).save(file, quality=85)
    embedded = None
    if settings.storage == "light" and residuals in made:
        # That saves a file.
        embedded = residuals.read_bytes()
        residuals.unlink()
        made.remove(residuals)
    if page:
        text = fit_page(name, record, fit, {each.name for each in made}, embedded)
        with atomically(page) as file:
            file.write_text(text, encoding="utf-8")
    return [*sorted(made), *filter(None, [thumbnail, page])]
