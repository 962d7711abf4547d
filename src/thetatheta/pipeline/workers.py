"""Run stages in processes that outlive a job, because importing takes longer than most jobs.

There are as many workers as jobs that have run at once. One that dies fails only its own job.
"""

import atexit
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, Concatenate, Protocol

from thetatheta.core.settings import Settings

Stage = Callable[Concatenate[Settings, ...], None]

# Stages share out their own work, so the linear algebra beneath them keeps to one thread.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
SEE_LOG = "See the log "
_idle: SimpleQueue[subprocess.Popen[str]] = SimpleQueue()


class StageError(RuntimeError):
    """A job failed for a reason other than its observation."""


class NamedFiles(Protocol):
    """A rule's ``input`` or ``output``. Its unnamed files only order the jobs."""

    def items(self) -> Any: ...

    def __iter__(self) -> Iterator[str]: ...


def run_stage(
    stage: Stage, given: str, inputs: NamedFiles, outputs: NamedFiles, threads: int
) -> None:
    """Call ``stage`` in a worker, with the settings and details ``given`` and the named files."""
    # Snakemake fails a job whose output is older than its input, as after a clock was set back.
    for file in inputs:
        if os.path.getmtime(file) > time.time():  # noqa: PTH204
            os.utime(file)
    described = json.loads(given)
    job = {
        "module": stage.__module__,
        "function": stage.__name__,
        "key": described["key"],
        "settings": described["settings"],
        "arguments": described["details"] | dict(inputs.items()) | dict(outputs.items()),
        "folder": str(Path.cwd()),
        "log": described["log"],
        "kept": described["kept"],
        "threads": threads,
    }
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
        raise StageError(f"{error}\n{SEE_LOG}{described['log']}")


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
