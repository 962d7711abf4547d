"""A worker: reads one job per line, runs its stage, and answers with null or the error."""

import json
import logging
import os
import sys
import threading
import time
from importlib import import_module
from pathlib import Path
from typing import Any

from thetatheta.core.errors import InputError
from thetatheta.io.inputs.config import settings_from

logger = logging.getLogger("thetatheta")


def serve() -> None:
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "w")
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    logger.setLevel(logging.INFO)
    threading.Thread(target=_die_with, args=[os.getppid()], daemon=True).start()
    for line in sys.stdin:
        error = None
        try:
            _run(**json.loads(line))
        except Exception as exception:
            logger.error("%s", exception, exc_info=not isinstance(exception, InputError))
            error = f"{type(exception).__name__}: {exception}"
        print(json.dumps(error), file=replies, flush=True)


def _run(
    name: str,
    settings: dict[str, Any],
    details: dict[str, Any],
    paths: list[str],
    log: str,
    threads: int,
) -> None:
    with Path(log).open("w") as file:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(file.fileno(), stream.fileno())
    os.environ["OMP_NUM_THREADS"] = str(threads)
    logger.info("Stage %s on %d thread(s), with %s", name, threads, settings)
    # The fingerprints of the user's files are there only so that a change reruns the job.
    details.pop("fingerprints", None)
    module, _, function = name.partition(".")
    stage = getattr(import_module(f"thetatheta.stages.{module}"), function or "run")
    stage(settings_from(settings), *map(Path, paths), **details)
    logger.info("Done")


def _die_with(parent: int) -> None:
    """An orphan would go on writing products that the next run is making too."""
    while os.getppid() == parent:
        time.sleep(0.1)
    os._exit(1)


if __name__ == "__main__":
    serve()
    # Every product is closed by now, and unloading the libraries takes most of a second.
    os._exit(0)
