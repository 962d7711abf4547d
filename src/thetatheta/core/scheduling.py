"""Run dask tasks on local threads, or on the scheduler that the configuration names."""

import os
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import Any

from thetatheta.core.threads import available_threads

# Passed in the environment, because where a job runs is no reason to run it again.
SCHEDULER_VARIABLE = "THETATHETA_SCHEDULER"


def is_local() -> bool:
    """Return whether tasks run on this machine's threads."""
    return not os.environ.get(SCHEDULER_VARIABLE)


def compute(tasks: list[Any]) -> tuple[Any, ...]:
    """Run dask tasks, and return their results.

    A scheduler's workers need thetatheta, and the results' folder at the same path.
    """
    import dask

    if is_local():
        # dask would keep its own pool, whose threads a forked process lacks and waits for.
        with ThreadPoolExecutor(available_threads()) as pool:
            return dask.compute(*tasks, scheduler="threads", pool=pool)
    from distributed import Client, KilledWorker

    address = os.environ[SCHEDULER_VARIABLE]
    try:
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=600)
            return dask.compute(*tasks, scheduler=client)
    except (KilledWorker, CancelledError, ImportError) as error:
        # Not the observation's fault, so the job must fail and be tried again.
        raise OSError(f"the dask cluster at {address} failed: {error}") from error
