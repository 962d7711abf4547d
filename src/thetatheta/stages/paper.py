"""One observation's products → the paper's figures, numbers and page"""

from functools import partial
from pathlib import Path

from thetatheta._version import __version__
from thetatheta.core.display import with_origin
from thetatheta.core.errors import InputError
from thetatheta.core.settings import Settings
from thetatheta.io.atomic import atomically
from thetatheta.io.products.records import stamped, write_record

_DPI = 220


def run(
    settings: Settings,
    dynamic: Path,
    secondary: Path,
    curvature: Path,
    diagram: Path,
    screen: Path,
    page: Path,
    numbers: Path,
) -> None:
    """Write the page that reproduces the paper, with its figures beside it."""
    from thetatheta.curvature.slope import analyse_slope
    from thetatheta.diagram.mapping import diagram_on
    from thetatheta.holography.retrieve import retrieve, starting_curvature
    from thetatheta.holography.tiles import central_channels
    from thetatheta.io.products import store
    from thetatheta.io.products.diagram_store import load_diagram, load_screen
    from thetatheta.io.products.results import fit_from_record
    from thetatheta.paper.experiment import WRONG_ETA_FACTOR, feature_window, is_papers_experiment
    from thetatheta.paper.figures import Reproduction, beyond_the_paper, drawings
    from thetatheta.paper.numbers import comparison, measure
    from thetatheta.paper.smearing import check_smearing
    from thetatheta.plots.pages import render
    from thetatheta.plots.saving import save_figure

    record = store.usable_record(curvature)
    fit = fit_from_record(record)
    if not fit.detected:
        raise InputError(f"{record['file']}: no arc, so no figures: {fit.message}.")
    spec = store.load_secondary(secondary)
    mapped = load_diagram(diagram)
    is_experiment, is_standin = is_papers_experiment(record), settings.paper.data is None
    work = Reproduction(
        spec,
        fit,
        analyse_slope(spec, settings.curvature),
        mapped,
        diagram_on(spec, WRONG_ETA_FACTOR * fit.eta, mapped.theta, mapped.gamma),
        load_screen(screen, mapped),
        is_experiment,
        feature_window(spec.frequency, mapped.theta[-1]) if is_experiment else None,
        record["simulated"],
    )
    for number, draw in drawings(work).items():
        files = (page.with_name(f"figure{number:02d}.{kind}") for kind in ("png", "pdf"))
        save_figure(draw, *files, dpi=_DPI)

    channels = central_channels(store.open_array(dynamic, "flux").shape)
    middle = store.load_dynamic(dynamic, (slice(None), channels))
    field = retrieve(middle, starting_curvature(fit, middle), "free", settings.limits)
    files = (page.with_name(f"holography.{kind}") for kind in ("png", "pdf"))
    save_figure(partial(beyond_the_paper, work, field), *files, dpi=_DPI)

    measured = measure(
        work, store.get(dynamic, "time"), store.get(dynamic, "frequency"), is_standin
    )
    write_record(stamped(measured), numbers)
    text = render(
        "paper.html",
        version=__version__,
        simulated=is_standin,
        small=settings.paper.small,
        file=with_origin(record["file"], record["simulated"]),
        notes=record.get("notes"),
        is_experiment=is_experiment,
        has_feature=work.feature is not None,
        method=fit.method,
        numbers=comparison(measured),
        smearing={method: check_smearing(method) for method in ("fft", "nut", "wavelength")},
        lines_given=bool(settings.paper.lines),
    )
    with atomically(page) as file:
        file.write_text(text, encoding="utf-8", errors="backslashreplace")
