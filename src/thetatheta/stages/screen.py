"""diagram.zarr, and the user's or the found lines if there are any → screen.zarr"""

from dataclasses import asdict, replace
from pathlib import Path

from thetatheta.core.settings import Settings
from thetatheta.io.products.failures import logger, recording_failure
from thetatheta.io.products.records import read_record, with_settings


def run(
    settings: Settings,
    secondary: Path,
    diagram: Path,
    table: Path,
    screen: Path,
    found: Path | None = None,
    *,
    for_paper: bool = False,
) -> None:
    """Fit the 1-D screen, and the 2-D ones if there are lines.

    The user's ``table``, if it exists, takes precedence over the ``found`` lines.
    """
    import astropy.units as u
    import numpy as np

    from thetatheta.core.diagram import ScreenResult
    from thetatheta.diagram.amplitudes import fit_amplitudes
    from thetatheta.io.inputs.lines import load_lines
    from thetatheta.io.products.diagram_store import geometry_of, load_diagram, save_screen
    from thetatheta.io.products.store import load_secondary
    from thetatheta.paper.experiment import with_papers_geometry
    from thetatheta.screen.curved import fit_curved_screen
    from thetatheta.screen.free import fit_free_screen

    record, lines, options = read_record(diagram), None, settings.screen
    if for_paper and "failure" not in record:
        options = with_papers_geometry(options, record)
    chosen = table if table.exists() else found
    # A mistake in the user's table fails the job, so that they hear of it.
    if chosen and "failure" not in record:
        lines = load_lines(chosen, load_diagram(diagram), options)
        options = replace(options, beta=float(lines.meta.get("beta_deg", options.beta)))
        logger.info("Using %d lines from %s", len(lines), chosen)
    record = with_settings(record, screen=asdict(options)) | {"lines_table": str(table)}
    with recording_failure(record, screen):
        mapped = load_diagram(diagram)
        mask = {name: getattr(options, name) for name in ("diagonal", "corner", "noise_weights")}
        image = fit_amplitudes(mapped, **mask)
        result = ScreenResult(image, geometry_of(record), options.beta * u.deg)
        if lines is not None and len(lines):
            spec = load_secondary(secondary, settings.limits)
            result = replace(
                result,
                curved=fit_curved_screen(spec, mapped, lines, **mask),
                free=fit_free_screen(spec, mapped, image, lines),
                line_theta=lines["theta"],
                line_gamma=np.asarray(lines["gamma"]),
            )
        save_screen(result, record, screen, settings.storage == "light")
