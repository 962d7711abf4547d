"""Transform from store to store with dask, in two passes that each work on a few chunks.

Between the passes, the spectrum stays in memory if it fits and the threads are local.
"""

from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

import dask
import numpy as np
import zarr

from thetatheta.core.scheduling import compute, is_local
from thetatheta.core.settings import Settings
from thetatheta.core.threads import blocks
from thetatheta.io.atomic import scratch_beside
from thetatheta.io.products import store
from thetatheta.io.products.failures import logger
from thetatheta.io.products.records import Record
from thetatheta.io.products.scratch import ColumnFiles, Halfway, InMemory
from thetatheta.spectra.secondary import SpectrumPlan

# Buffers for larger chunks are not reused by malloc, and fresh pages cost more than the FFT.
_CHUNK_SAMPLES = 2**20
# Each task opens every scratch file.
_MIN_ROWS_PER_TASK = 8


def transform_store(dynamic: Path, settings: Settings, record: Record, output: Path) -> None:
    """Write the secondary spectrum of the store ``dynamic`` to the store ``output``."""
    mean = store.usable_record(dynamic)["mean_flux"]
    flux = store.open_array(dynamic, "flux")
    time, frequency = store.get(dynamic, "time"), store.get(dynamic, "frequency")
    plan = SpectrumPlan(time, frequency, dtype=flux.dtype, **asdict(settings.secondary))
    shape = (plan.doppler.size, plan.delay.size)
    rows = max(1, _CHUNK_SAMPLES // shape[1])
    with (
        store.new_store(output, record, doppler=plan.doppler, delay=plan.delay) as group,
        scratch_beside(output, "half") as scratch,
    ):
        spectrum = store.new_array(
            group, "spectrum", ("doppler", "delay"), shape, plan.complex_dtype, (rows, shape[1])
        )
        columns = blocks(frequency.size, flux.chunks[1])
        layout = columns, shape[0], plan.complex_dtype
        fits = flux.size <= settings.limits.samples and is_local()
        half = InMemory(*layout) if fits else ColumnFiles(scratch, *layout)
        _compute(_along_time, half.columns, plan, flux, mean, half)
        tasks = blocks(shape[0], rows * -(-_MIN_ROWS_PER_TASK // rows))
        _compute(_along_frequency, tasks, plan, half, spectrum)
    logger.info("Transformed to %d Doppler rates × %d delays", *shape)


def _compute(work: Callable[..., None], parts: list[slice], *shared: object) -> None:
    """Call ``work(part, *shared)`` for each part, as dask tasks."""
    # Not traversed, so that the plan is one node of the graph and is not copied into each task.
    nodes = [dask.delayed(item, traverse=False) for item in shared]
    tasks = [dask.delayed(work)(part, *nodes) for part in parts]
    compute(tasks)


def _along_time(
    channels: slice, plan: SpectrumPlan, flux: zarr.Array, mean: float, half: Halfway
) -> None:
    """Do the first pass for some channels."""
    with half.writing(channels) as out:
        plan.along_time(np.asarray(flux[:, channels]), mean, channels, out)


def _along_frequency(rows: slice, plan: SpectrumPlan, half: Halfway, spectrum: zarr.Array) -> None:
    """Do the second pass for some Doppler rates, and store them."""
    given = half.read(rows)
    same_shape = given.shape[1] == plan.delay.size
    out = given if same_shape else np.empty((len(given), plan.delay.size), given.dtype)
    # Chunk by chunk, so that the FFT's own buffers stay small too.
    for chunk in blocks(len(out), spectrum.chunks[0]):
        plan.along_frequency(given[chunk], out[chunk])
    spectrum[rows] = out
