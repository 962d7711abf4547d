"""The rules of ``thetatheta paper``: the stand-in, the figures and their page."""

from pathlib import Path

from thetatheta._version import __version__
from thetatheta.core.errors import InputError
from thetatheta.core.settings import Settings
from thetatheta.curvature.slope import analyse_slope
from thetatheta.diagram.mapping import diagram_on
from thetatheta.io.atomic import atomically
from thetatheta.io.products import store
from thetatheta.io.products.diagram_store import load_diagram, load_screen
from thetatheta.io.products.records import stamped, write_record
from thetatheta.io.products.results import fit_from_record
from thetatheta.io.writers import write_npz
from thetatheta.paper import standin as b0834
from thetatheta.paper.experiment import WRONG_ETA_FACTOR, feature_window, is_papers_experiment
from thetatheta.paper.figures import Reproduction, drawings
from thetatheta.paper.numbers import comparison, measure
from thetatheta.paper.smearing import check_smearing
from thetatheta.plots.pages import render
from thetatheta.plots.saving import save_figure

_DPI = 220


def standin(settings: Settings, data: Path) -> None:
    with atomically(data) as file:
        write_npz(b0834.standin_observation(b0834.standin_screen(), settings.paper.small), file)


def figures(settings: Settings, observation: Path, page: Path) -> None:
    """``observation`` holds the ordinary stages' products. Figures go beside ``page``."""
    record = store.usable_record(observation / "curvature.json")
    fit = fit_from_record(record)
    if not fit.detected:
        raise InputError(f"{record['file']}: no arc, so no figures: {fit.message}.")
    spec = store.load_secondary(observation / "secondary.zarr")
    diagram = load_diagram(observation / "diagram.zarr")
    is_experiment, is_standin = is_papers_experiment(record), settings.paper.data is None
    work = Reproduction(
        spec,
        fit,
        analyse_slope(spec, settings.curvature),
        diagram,
        diagram_on(spec, WRONG_ETA_FACTOR * fit.eta, diagram.theta, diagram.gamma),
        load_screen(observation / "screen.zarr"),
        is_experiment,
        feature_window(spec.frequency, diagram.theta[-1]) if is_experiment else None,
        record["simulated"],
    )
    for number, draw in drawings(work).items():
        files = (page.with_name(f"figure{number:02d}.{kind}") for kind in ("png", "pdf"))
        save_figure(draw, *files, dpi=_DPI)

    axes = (store.get(observation / "dynamic.zarr", name) for name in ("time", "frequency"))
    numbers = measure(work, next(axes), next(axes), is_standin)
    write_record(stamped(numbers), page.with_name("numbers.json"))
    text = render(
        "paper.html",
        version=__version__,
        simulated=is_standin,
        small=settings.paper.small,
        file=record["file"] + " (simulated)" * record["simulated"],
        notes=record.get("notes"),
        is_experiment=is_experiment,
        has_feature=work.feature is not None,
        method=fit.method,
        numbers=comparison(numbers),
        smearing={method: check_smearing(method) for method in ("fft", "nut", "wavelength")},
        lines_given=bool(settings.paper.lines),
    )
    with atomically(page) as file:
        file.write_text(text, encoding="utf-8", errors="backslashreplace")
