"""diagram.zarr, and a table of lines if there is one → screen.zarr"""

from dataclasses import asdict, replace
from pathlib import Path

from thetatheta.core.diagram import ScreenResult
from thetatheta.core.errors import InputError
from thetatheta.core.settings import Settings
from thetatheta.diagram.amplitudes import fit_amplitudes
from thetatheta.diagram.curved import fit_curved_screen
from thetatheta.diagram.lines import lines_at_curvature
from thetatheta.io.diagram_store import geometry_of, load_diagram, save_screen
from thetatheta.io.lines import read_lines
from thetatheta.io.records import read_record, with_settings
from thetatheta.io.store import load_secondary
from thetatheta.stages.failures import logger, recording_failure


def run(settings: Settings, secondary: Path, diagram: Path, table: Path, output: Path) -> None:
    record = with_settings(read_record(diagram), screen=asdict(settings.screen))
    options = {
        name: getattr(settings.screen, name) for name in ("diagonal", "corner", "noise_weights")
    }
    lines = None
    # A mistake in the user's table fails the job, so that they hear of it.
    if table.exists() and "failure" not in record:
        mapped, geometry = load_diagram(diagram), geometry_of(record)
        picks = read_lines(table, mapped.frequency, geometry.velocity if geometry else None)
        try:
            lines = lines_at_curvature(picks, mapped.eta)
        except InputError as error:
            raise InputError(f"{table}: {error}") from error
        logger.info("Using %d lines from %s", len(lines), table)
    with recording_failure(record, output):
        mapped = load_diagram(diagram)
        screen = ScreenResult(fit_amplitudes(mapped, **options), geometry_of(record))
        if lines is not None:
            curved = fit_curved_screen(load_secondary(secondary), mapped, lines, **options)
            screen = replace(
                screen, curved=curved, line_theta=lines["theta"], line_gamma=lines["gamma"]
            )
        save_screen(screen, record, output)
