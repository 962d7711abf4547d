"""Clean a store that is larger than memory, one sub-band at a time."""

from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

import numpy as np

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.errors import InputError
from thetatheta.core.sampling import completed_axis
from thetatheta.core.settings import Settings
from thetatheta.core.threads import blocks
from thetatheta.io.products import store
from thetatheta.io.products.failures import logger
from thetatheta.io.products.records import Record, is_product
from thetatheta.io.products.results import describe
from thetatheta.io.readers.arrays import check_size
from thetatheta.spectra.cleaning import clean
from thetatheta.spectra.missing import mean_present
from thetatheta.spectra.reshaping import selection


def is_too_large(file: Path, settings: Settings) -> bool:
    is_ours = (file / "flux").is_dir() and is_product(file)
    return is_ours and store.open_array(file, "flux").size > settings.limits.samples


def clean_in_parts(
    settings: Settings,
    file: Path,
    band: int,
    record: Record,
    output: Path,
    identify: Callable[[DynamicSpectrum], DynamicSpectrum],
) -> None:
    """Each part has its own gains and flags. Dead edges are masked but not trimmed."""
    if settings.prepare.average_time > 1 or settings.prepare.average_frequency > 1:
        raise InputError("averaging needs the whole observation in memory; raise limits.memory_mb.")
    check_size(store.open_array(file, "flux").shape, settings.read)
    time, frequency = store.get(file, "time"), store.get(file, "frequency")
    rows, columns = selection(time, frequency, settings.prepare, band)
    whole_time = completed_axis(time.value[rows], "time")[0] * time.unit
    whole_frequency, slots = completed_axis(frequency.value[columns], "frequency")
    shape, dimensions = (whole_time.size, whole_frequency.size), ("time", "frequency")
    chunks = (shape[0], max(1, store.CHUNK_SAMPLES // shape[0]))
    count = -(-slots.size * shape[0] // (settings.limits.samples // 2))
    options = asdict(settings.clean) | {"trim": False}

    with store.new_store(
        output, record, time=whole_time, frequency=whole_frequency * frequency.unit
    ) as group:
        flux = store.new_array(
            group, "flux", dimensions, shape, np.dtype("float32"), chunks, fill=np.nan
        )
        mask = store.new_array(group, "mask", dimensions, shape, np.dtype(bool), chunks, fill=True)
        total, samples, cleaned = 0.0, 0, None
        for part in blocks(slots.size, -(-slots.size // count)):
            channels = slice(columns.start + part.start, columns.start + part.stop)
            try:
                cleaned = identify(clean(store.load_dynamic(file, (rows, channels)), **options))
            except InputError as error:
                logger.warning(
                    "Channels %d to %d stay missing: %s", channels.start, channels.stop, error
                )
                continue
            if any("in units of" in note for note in cleaned.notes):
                raise InputError("the flux is too far from 1 to be cleaned in parts; rescale it.")
            place = slice(slots[part.start], slots[part.stop - 1] + 1)
            flux[:, place], mask[:, place] = cleaned.flux, np.asarray(cleaned.mask)
            total += float(mean_present(cleaned.flux)) * cleaned.flux.size
            samples += cleaned.flux.size
            about, cleaned = describe(cleaned), None
        if not samples:
            raise InputError("every sample is zero or missing.")
        centre = float(whole_frequency[0] + whole_frequency[-1]) / 2
        group.update_attributes(
            # One part's notes do not hold for the whole.
            about | {"reference_frequency": centre, "mean_flux": total / samples, "notes": ""}
        )
