"""file → dynamic.zarr"""

from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path

from thetatheta.core.settings import Settings
from thetatheta.io.products.failures import logger, recording_failure, try_again_next_run
from thetatheta.io.products.records import checksum, first_record, with_settings


def run(
    settings: Settings,
    file: Path,
    dynamic: Path,
    *,
    source: str | None = None,
    mjd: float | None = None,
    telescope: str | None = None,
    telescope_xyz: Sequence[float] | None = None,
    band: int = 0,
    joined: Sequence[Path] = (),
    checksums: Sequence[str] = (),
) -> None:
    """Read and clean an observation.

    ``source``, ``mjd`` and the telescope are the sample sheet's. ``joined`` are the files after
    ``file``, and ``checksums`` those that all had when the run was planned.
    """
    from thetatheta.io.products import store
    from thetatheta.io.products.results import describe
    from thetatheta.io.products.streamed_cleaning import (
        TooLargeError,
        clean_in_parts,
        unless_too_large,
    )
    from thetatheta.io.readers.formats import identified, read_part
    from thetatheta.io.readers.series import read_series
    from thetatheta.spectra.cleaning.reshaping import join, prepared
    from thetatheta.spectra.secondary import mean_flux

    sections = {name: asdict(getattr(settings, name)) for name in ("read", "prepare", "clean")}
    record = with_settings(first_record(file, settings.read), **sections)
    record["band"] = band
    if joined:
        record["joined"] = {str(name): checksum(name, settings.read) for name in joined}
    found = [record["sha256"], *record.get("joined", {}).values()]
    if checksums and [each or "" for each in found] != list(checksums):
        try_again_next_run()
    with recording_failure(record, dynamic):
        of_all = partial(
            identified, source=source, telescope=telescope, telescope_xyz=telescope_xyz
        )
        identify = partial(of_all, path=file, mjd=mjd)
        try:
            if joined:
                first, *rest = read_series([file, *joined], settings.read)
            else:
                first, rest = read_part(file, settings.read, unless_too_large(settings)), []
        except TooLargeError as large:
            clean_in_parts(settings, file, large, band, record, dynamic, identify)
            return
        parts = [identify(first), *map(of_all, rest, joined)]
        del first, rest
        logger.info("Read %s from %s", parts, file)
        record |= describe(parts[0])
        dyn = join(parts)
        del parts
        dyn = prepared(dyn, settings, band)
        logger.info("Cleaned to %r", dyn)
        store.save_dynamic(
            dyn, record | describe(dyn) | {"mean_flux": mean_flux(dyn.flux)}, dynamic
        )
