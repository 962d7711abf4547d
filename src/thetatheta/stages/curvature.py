"""dynamic.zarr, secondary.zarr → curvature.json"""

from dataclasses import asdict, replace
from pathlib import Path

from thetatheta.core.settings import Settings
from thetatheta.io.products.failures import logger, recording_failure
from thetatheta.io.products.records import read_record, with_settings, write_record


def run(
    settings: Settings, dynamic: Path, secondary: Path, curvature: Path, *, for_paper: bool = False
) -> None:
    """Measure the curvature, the scintles and the scattering delay.

    ``for_paper`` falls back on the best other estimator where the paper's own finds nothing.
    """
    from thetatheta.curvature.choice import estimate
    from thetatheta.delay.measure import measure_all
    from thetatheta.io.products.results import delay_to_record, fit_to_record, scintles_to_record
    from thetatheta.io.products.store import load_central_band, load_secondary

    record = with_settings(read_record(secondary), curvature=asdict(settings.curvature))
    with recording_failure(record, curvature):
        dyn = load_central_band(dynamic, settings.limits)
        spec = load_secondary(secondary, settings.limits)
        fit, scintles, delay = measure_all(dyn, spec, settings.curvature)
        record |= scintles_to_record(scintles) | delay_to_record(delay)
        if for_paper and not fit.detected:
            fit = estimate(dyn, spec, replace(settings.curvature, method="auto"))
        logger.info("Measured %r and %r", fit, delay)
        write_record(record | fit_to_record(fit), curvature)
