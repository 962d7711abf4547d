"""Run stages in processes that outlive a job, because importing takes longer than most jobs.

There are as many workers as jobs that have run at once. One that dies fails only its own job.
"""

import atexit
import json
import os
import subprocess
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue

# Stages share out their own work, so the linear algebra beneath them keeps to one thread.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
SEE_LOG = "See the log "
_idle: SimpleQueue[subprocess.Popen[str]] = SimpleQueue()


class StageError(RuntimeError):
    """A job failed for a reason other than its observation."""


def run_job(text: str, threads: int = 1, inputs: Iterable[str] = ()) -> None:
    """Run a job in a worker, given its `Job.text` and its rule's ``inputs``."""
    # Snakemake fails a job whose output is older than its input, as after a clock was set back.
    for file in inputs:
        if os.path.getmtime(file) > time.time():  # noqa: PTH204
            os.utime(file)
    job = json.loads(text) | {"folder": str(Path.cwd()), "threads": threads}
    worker = _take_worker()
    assert worker.stdin and worker.stdout
    with suppress(BrokenPipeError):
        print(json.dumps(job), file=worker.stdin, flush=True)
    reply = worker.stdout.readline()
    if not reply:
        error = f"its process ended with status {worker.wait()}; was memory short?"
    else:
        _idle.put(worker)
        error = json.loads(reply)
    if error:
        raise StageError(f"{error}\n{SEE_LOG}{job['log']}")


def _take_worker() -> subprocess.Popen[str]:
    """Return an idle worker that is still alive, or start a new one."""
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
