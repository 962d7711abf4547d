"""file → dynamic.zarr"""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from thetatheta.core.settings import Settings
from thetatheta.io.products.failures import logger, recording_failure
from thetatheta.io.products.records import first_record, with_settings


def run(
    settings: Settings,
    file: Path,
    dynamic: Path,
    *,
    source: str | None = None,
    mjd: float | None = None,
    band: int = 0,
    joined: Sequence[Path] = (),
) -> None:
    """``source`` and ``mjd`` are the sample sheet's. ``joined`` are the files after ``file``."""
    from thetatheta.io.products import store
    from thetatheta.io.products.results import describe
    from thetatheta.io.products.streamed_cleaning import clean_in_parts, is_too_large
    from thetatheta.io.readers.formats import identified, read
    from thetatheta.spectra.reshaping import join, prepared
    from thetatheta.spectra.secondary import mean_flux

    sections = {name: asdict(getattr(settings, name)) for name in ("read", "prepare", "clean")}
    record = with_settings(first_record(file), **sections) | {"band": band}
    if joined:
        record["joined"] = {str(name): first_record(name)["sha256"] for name in joined}
    with recording_failure(record, dynamic):
        if not joined and is_too_large(file, settings):
            clean_in_parts(
                settings,
                file,
                band,
                record,
                dynamic,
                lambda part: identified(part, file, source, mjd),
            )
            return
        parts = [identified(read(file, **sections["read"]), file, source, mjd)]
        parts += [identified(read(name, **sections["read"]), name, source) for name in joined]
        logger.info("Read %s from %s", parts, file)
        record |= describe(parts[0])
        dyn, seams = join(parts)
        del parts
        dyn = prepared(dyn, settings, band, seams)
        logger.info("Cleaned to %s", dyn)
        store.save_dynamic(
            dyn, record | describe(dyn) | {"mean_flux": mean_flux(dyn.flux)}, dynamic
        )
