"""The rules of ``thetatheta paper``: the stand-in, the figures and their page."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from thetatheta._version import __version__
from thetatheta.core.errors import InputError
from thetatheta.core.settings import Settings
from thetatheta.curvature.slope import analyse_slope
from thetatheta.diagram.mapping import diagram_on
from thetatheta.diagram.shear import measure_shear
from thetatheta.io import store
from thetatheta.io.atomic import atomically
from thetatheta.io.diagram_store import load_diagram, load_screen
from thetatheta.io.records import stamped, write_record
from thetatheta.io.results import fit_from_record
from thetatheta.io.writers import write_npz
from thetatheta.plots import style
from thetatheta.plots.overview import notice_figure
from thetatheta.plots.pages import render
from thetatheta.plots.paper import diagrams, sketches, spectra
from thetatheta.simulate import b0834
from thetatheta.simulate.smearing import check_smearing
from thetatheta.stages.figures import save_figure
from thetatheta.stages.paper_numbers import FEATURE, WRONG_ETA, comparison, measure

_DPI = 220


def standin(settings: Settings, data: Path) -> None:
    with atomically(data) as file:
        write_npz(b0834.standin_observation(b0834.standin_screen(), settings.paper.small), file)


def figures(settings: Settings, observation: Path, page: Path) -> None:
    """``observation`` holds the ordinary stages' products. Figures go beside ``page``."""
    record = store.usable_record(observation / "curvature.json")
    fit = fit_from_record(record)
    if not fit.detected:
        raise InputError(f"{record['file']}: no curvature, so no figures: {fit.message}.")
    spec = store.load_secondary(observation / "secondary.zarr")
    diagram = load_diagram(observation / "diagram.zarr")
    screen = load_screen(observation / "screen.zarr")
    slope = analyse_slope(spec, fit.estimates[0], settings.curvature)
    sheared = diagram_on(spec, WRONG_ETA, diagram.theta, diagram.gamma)
    geometry, curved, reach = screen.geometry, screen.curved, diagram.theta[-1]

    drawings: dict[int, Callable[[], Figure]] = {
        4: partial(spectra.weighted_spectrum, spec, 1.1 * reach, fit.eta * reach**2),
        5: partial(spectra.linearised_spectrum, slope),
        6: partial(spectra.fourier_plane, slope),
        7: partial(spectra.line_sums, slope, fit),
        9: partial(diagrams.whole_diagram, diagram, geometry),
        10: partial(diagrams.whole_diagram, sheared, geometry),
        11: partial(diagrams.straight_fit, diagram, screen),
        12: partial(diagrams.fitted_lines, diagram, screen, FEATURE),
    }
    if curved and geometry and screen.line_gamma.size:
        drawings[13] = partial(diagrams.curved_fit, diagram, curved, geometry)
        drawings[14] = partial(diagrams.sky, curved, screen)
    else:
        notice = "No lines were found. Give a table of points or lines with --lines."
        drawings[13] = drawings[14] = partial(notice_figure, "", notice)
    for number, draw in drawings.items():
        _save(partial(_labelled, draw, record["simulated"]), number, page.parent)
    for number, draw in {
        1: sketches.representations,
        2: sketches.physical_model,
        3: sketches.effective_model,
        8: sketches.pixel_distortion,
    }.items():
        _save(draw, number, page.parent)

    is_standin = settings.paper.data is None
    numbers = measure(observation, fit, diagram, measure_shear(sheared), screen, is_standin)
    write_record(
        stamped(numbers | {"simulated": record["simulated"]}), page.with_name("numbers.json")
    )
    origin = (
        "They come from the given table." if settings.paper.lines else "They were found unaided."
    )
    text = render(
        "paper.html",
        version=__version__,
        simulated=is_standin,
        small=settings.paper.small,
        file=record["file"] + " (simulated)" * record["simulated"],
        numbers=comparison(numbers),
        smearing={method: check_smearing(method) for method in ("fft", "nut", "wavelength")},
        lines_origin=origin,
    )
    with atomically(page) as file:
        file.write_text(text, encoding="utf-8", errors="backslashreplace")


def _labelled(draw: Callable[[], Figure], simulated: bool) -> Figure:
    figure = draw()
    if simulated:
        figure.suptitle(style.SIMULATED, fontsize=11)
    return figure


def _save(draw: Callable[[], Figure], number: int, folder: Path) -> None:
    save_figure(draw, *(folder / f"figure{number:02d}.{kind}" for kind in ("png", "pdf")), dpi=_DPI)
