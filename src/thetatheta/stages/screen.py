"""diagram.zarr → found_lines.ecsv, if asked for; with that or the user's table → screen.zarr"""

from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING

import astropy.units as u
import numpy as np

from thetatheta.core.diagram import ScreenResult, ThetaTheta
from thetatheta.core.errors import InputError
from thetatheta.core.settings import ScreenFit, Settings
from thetatheta.diagram.amplitudes import fit_amplitudes
from thetatheta.io.inputs.lines import read_lines
from thetatheta.io.products.diagram_store import geometry_of, load_diagram, save_screen
from thetatheta.io.products.failures import logger, recording_failure
from thetatheta.io.products.records import read_record, stamped, with_settings
from thetatheta.io.products.store import load_secondary
from thetatheta.io.products.tables import write_table
from thetatheta.paper.experiment import with_papers_geometry
from thetatheta.screen.curved import fit_curved_screen
from thetatheta.screen.finding import find_lines
from thetatheta.screen.free import fit_free_screen
from thetatheta.screen.lines import lines_at_curvature

if TYPE_CHECKING:
    from astropy.table import QTable


def find(
    settings: Settings, secondary: Path, diagram: Path, output: Path, *, significance: float
) -> None:
    record = read_record(diagram)
    with recording_failure(record, output):
        mapped = load_diagram(diagram)
        lines = find_lines(
            load_secondary(secondary, settings.limits),
            mapped.eta,
            theta_max=mapped.theta[-1],
            min_significance=significance,
        )
        logger.info("Found %d lines", len(lines))
        about = {key: record[key] for key in ("file", "sha256", "simulated")}
        write_table(lines, output, stamped(dict(lines.meta) | about | {"origin": "model-labelled"}))


def run(
    settings: Settings,
    secondary: Path,
    diagram: Path,
    table: Path,
    output: Path,
    found: Path | None = None,
    *,
    for_paper: bool = False,
) -> None:
    """The user's ``table``, if it exists, takes precedence over the ``found`` lines."""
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
    with recording_failure(record, output):
        mapped = load_diagram(diagram)
        mask = {name: getattr(options, name) for name in ("diagonal", "corner", "noise_weights")}
        image = fit_amplitudes(mapped, **mask)
        screen = ScreenResult(image, geometry_of(record), options.beta * u.deg)
        if lines is not None and len(lines):
            spec = load_secondary(secondary, settings.limits)
            screen = replace(
                screen,
                curved=fit_curved_screen(spec, mapped, lines, **mask),
                free=fit_free_screen(spec, mapped, image, lines),
                line_theta=lines["theta"],
                line_gamma=np.asarray(lines["gamma"]),
            )
        save_screen(screen, record, output)


def load_lines(path: Path, diagram: ThetaTheta, settings: ScreenFit) -> "QTable":
    """Read points or lines, as lines at the diagram's own frequency and curvature."""
    speed = settings.effective_velocity
    picks = read_lines(path, diagram.frequency, None if speed is None else speed * u.km / u.s)
    try:
        return lines_at_curvature(picks, diagram.eta)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
