"""Run stages in processes that outlive a job, because importing takes longer than most jobs.

There are as many workers as jobs that have run at once. One that dies fails only its own job.
"""

import atexit
import json
import os
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue

# Stages share out their own work, so the linear algebra beneath them keeps to one thread.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
SEE_LOG = "See the log "
# Another environment lacks this package, or has another version. So it is loaded from its folder.
_LOADER = """
import importlib.util, runpy, sys
spec = importlib.util.spec_from_file_location("thetatheta", sys.argv[1])
sys.modules["thetatheta"] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules["thetatheta"])
runpy.run_module(sys.argv[2], run_name="__main__")
"""
# The idle workers of each environment.
_idle: defaultdict[str | None, SimpleQueue[subprocess.Popen[str]]] = defaultdict(SimpleQueue)


class StageError(RuntimeError):
    """A job failed for a reason other than its observation."""


def run_job(
    text: str,
    threads: int = 1,
    inputs: Iterable[str] = (),
    out: Path | None = None,
    environment: str | None = None,
) -> None:
    """Run a job in a worker, given its `Job.text` and its rule's ``inputs``.

    ``out`` is the results' folder, if that is not the present one. ``environment`` is the folder of
    another Python to run it with.
    """
    # Snakemake fails a job whose output is older than its input, as after a clock was set back.
    for file in inputs:
        if os.path.getmtime(file) > time.time():  # noqa: PTH204
            os.utime(file)
    job = json.loads(text) | {"folder": str(out or Path.cwd()), "threads": threads}
    worker = _take_worker(environment)
    assert worker.stdin and worker.stdout
    with suppress(BrokenPipeError):
        print(json.dumps(job), file=worker.stdin, flush=True)
    reply = worker.stdout.readline()
    if not reply:
        error = f"its process ended with status {worker.wait()}; was memory short?"
    else:
        _idle[environment].put(worker)
        error = json.loads(reply)
    if error:
        raise StageError(f"{error}\n{SEE_LOG}{job['log']}")


def command_for(module: str, environment: str | None) -> list[str]:
    """Return the command that runs one of this package's modules, in an ``environment`` or ours."""
    python = str(Path(environment, "bin/python")) if environment else sys.executable
    package = Path(__file__).parents[1] / "__init__.py"
    # -P: a file in the output folder must not shadow a module.
    return [python, "-P", "-c", _LOADER, str(package), f"thetatheta.{module}"]


def _take_worker(environment: str | None) -> subprocess.Popen[str]:
    """Return an idle worker that is still alive, or start a new one."""
    with suppress(Empty):
        while (worker := _idle[environment].get_nowait()).poll() is not None:
            pass
        return worker
    return subprocess.Popen(
        command_for("pipeline.worker", environment),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | _ONE_THREAD,
    )


@atexit.register
def _dismiss_workers() -> None:
    for workers in _idle.values():
        while not workers.empty():
            workers.get().communicate()
