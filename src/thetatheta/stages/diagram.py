"""secondary.zarr, curvature.json → diagram.zarr"""

from dataclasses import asdict
from pathlib import Path

from thetatheta.core.errors import InputError
from thetatheta.core.settings import Settings
from thetatheta.io.products.failures import logger, recording_failure
from thetatheta.io.products.records import read_record, with_settings


def run(
    settings: Settings, secondary: Path, curvature: Path, diagram: Path, *, for_paper: bool = False
) -> None:
    """Map the spectrum to the θ-θ diagram of the measured curvature, or of the user's own."""
    import astropy.units as u

    from thetatheta.diagram.mapping import theta_theta
    from thetatheta.io.products.diagram_store import save_diagram
    from thetatheta.io.products.results import fit_from_record, without_curves
    from thetatheta.io.products.store import load_secondary, usable_record
    from thetatheta.paper.experiment import diagram_grid, is_papers_experiment

    record = with_settings(without_curves(read_record(curvature)), diagram=asdict(settings.diagram))
    with recording_failure(record, diagram):
        fit = fit_from_record(usable_record(curvature))
        if not (fit.detected or settings.diagram.eta):
            raise InputError("with no arc there is no θ-θ diagram, unless diagram.eta is set.")
        eta = settings.diagram.eta * u.s**3 if settings.diagram.eta else fit.eta
        spec, pixels = load_secondary(secondary, settings.limits), settings.diagram.pixels
        limit = settings.diagram.theta_max and settings.diagram.theta_max * u.mHz
        if for_paper:
            limit, pixels = diagram_grid(spec, eta, is_papers_experiment(record), limit, pixels)
        mapped = theta_theta(spec, eta, theta_max=limit, pixels=pixels)
        logger.info("Mapped to %r", mapped)
        save_diagram(mapped, spec.grid, record, diagram, settings.storage == "light")
