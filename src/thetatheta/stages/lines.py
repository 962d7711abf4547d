"""secondary.zarr, diagram.zarr → found_lines.ecsv"""

from pathlib import Path

from thetatheta.core.settings import Settings
from thetatheta.io.products.failures import logger, recording_failure
from thetatheta.io.products.records import read_record, stamped


def run(
    settings: Settings, secondary: Path, diagram: Path, found: Path, *, significance: float
) -> None:
    """Find the lines of single images."""
    from thetatheta.io.products.descriptions import write_described
    from thetatheta.io.products.diagram_store import load_diagram
    from thetatheta.io.products.store import load_secondary
    from thetatheta.screen.finding import find_lines

    record = read_record(diagram)
    with recording_failure(record, found):
        mapped = load_diagram(diagram)
        lines = find_lines(
            load_secondary(secondary, settings.limits),
            mapped.eta,
            theta_max=mapped.theta[-1],
            min_significance=significance,
        )
        logger.info("Found %d lines", len(lines))
        about = {key: record[key] for key in ("file", "sha256", "simulated")}
        write_described(
            lines, found, stamped(dict(lines.meta) | about | {"origin": "model-labelled"})
        )
