"""Work on blocks of an array in threads. The kernels release the GIL."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Result = TypeVar("Result")


def available_threads() -> int:
    """Return the cores that may be used: ``OMP_NUM_THREADS``, which Snakemake sets, or all."""
    granted = os.environ.get("OMP_NUM_THREADS", "")
    if granted.isdigit() and int(granted) > 0:
        return int(granted)
    return usable_cores()


def usable_cores() -> int:
    """Return the cores that this process may run on, within what SLURM or a container grants."""
    # dask knows the quotas of control groups. Planning a run does without it.
    from dask.system import cpu_count

    granted = os.environ.get("SLURM_CPUS_PER_TASK", "")
    if granted.isdigit() and int(granted) > 0:
        return min(int(granted), cpu_count())
    return cpu_count()


def blocks(size: int, length: int) -> list[slice]:
    """Cut ``range(size)`` into slices of ``length``; the last may be shorter."""
    return [slice(start, min(start + length, size)) for start in range(0, size, length)]


def map_blocks(work: Callable[[slice], Result], size: int, length: int) -> list[Result]:
    """Apply ``work`` to each of `blocks`, in threads, and return the results in order."""
    parts = blocks(size, max(1, length))
    threads = min(available_threads(), len(parts)) if len(parts) > 1 else 1
    if threads <= 1:
        return [work(part) for part in parts]
    # Every core is busy already, and threads of BLAS would only wait for each other.
    # Planning imports this file, perhaps beside a Snakemake that has none of our libraries.
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1, "blas"), ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, parts))
