"""file → dynamic.zarr"""

from dataclasses import asdict
from pathlib import Path

from thetatheta.core.settings import Settings
from thetatheta.io.formats import identified, read
from thetatheta.io.records import first_record, with_settings
from thetatheta.io.results import describe
from thetatheta.io.store import save_dynamic
from thetatheta.spectra.cleaning import clean
from thetatheta.spectra.secondary import mean_flux
from thetatheta.stages.failures import logger, recording_failure


def run(
    settings: Settings,
    file: Path,
    output: Path,
    *,
    source: str | None = None,
    mjd: float | None = None,
) -> None:
    """``source`` and ``mjd`` come from the sample sheet, and overrule the file's."""
    record = with_settings(first_record(file), clean=asdict(settings.clean))
    with recording_failure(record, output):
        dyn = identified(read(file), file, source, mjd)
        logger.info("Read %s from %s", dyn, file)
        record |= describe(dyn)
        dyn = clean(dyn, **asdict(settings.clean))
        logger.info("Cleaned to %s", dyn)
        save_dynamic(dyn, record | describe(dyn) | {"mean_flux": mean_flux(dyn.flux)}, output)
