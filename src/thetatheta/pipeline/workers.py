"""Run stages in processes that outlive a job, because importing takes longer than most jobs.

There are as many workers as jobs that have run at once. One that dies fails only its own job.
"""

import atexit
import json
import os
import subprocess
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue

# Stages share out their own work, so the linear algebra beneath them keeps to one thread.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# Passed in the environment, because where a job runs is no reason to run it again.
SCHEDULER_VARIABLE = "THETATHETA_SCHEDULER"
_idle: SimpleQueue[subprocess.Popen[str]] = SimpleQueue()


class StageError(RuntimeError):
    """A job failed for a reason other than its observation."""


def run_stage(name: str, settings: str, paths: Iterable[object], log: object, threads: int) -> None:
    """Call ``stages.<name>(settings, *paths)`` in a worker, with its messages going to ``log``."""
    job = {
        "name": name,
        **{key: value for key, value in json.loads(settings).items() if key != "version"},
        "paths": [str(Path(str(path)).absolute()) for path in paths],
        "log": str(Path(str(log)).absolute()),
        "threads": threads,
    }
    worker = _take_worker()
    assert worker.stdin and worker.stdout
    with suppress(BrokenPipeError):
        print(json.dumps(job), file=worker.stdin, flush=True)
    reply = worker.stdout.readline()
    if not reply:
        raise StageError(f"its process ended with status {worker.wait()}; was memory short?")
    _idle.put(worker)
    if error := json.loads(reply):
        raise StageError(error)


def _take_worker() -> subprocess.Popen[str]:
    with suppress(Empty):
        while (worker := _idle.get_nowait()).poll() is not None:
            pass
        return worker
    # -P: a file in the output folder must not shadow a module.
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "thetatheta.pipeline.worker"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | _ONE_THREAD,
    )


@atexit.register
def _dismiss_workers() -> None:
    while not _idle.empty():
        _idle.get().communicate()
