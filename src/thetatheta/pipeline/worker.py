"""A worker: reads one job per line, runs its stage, and answers with null or the error."""

import gc
import json
import logging
import os
import sys
import threading
import time
from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any, get_type_hints

from thetatheta.core.allocator import reuse_freed_memory
from thetatheta.core.errors import InputError
from thetatheta.io.inputs.config import settings_from
from thetatheta.io.readers.extent import own_files
from thetatheta.pipeline.logs import mark_done, mark_started

logger = logging.getLogger("thetatheta")


def serve() -> None:
    """Run the jobs that arrive on standard input, until that closes."""
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "w")
    reuse_freed_memory()
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    logger.setLevel(logging.INFO)
    threading.Thread(target=_die_with, args=[os.getppid()], daemon=True).start()
    # The libraries' objects last, so the collector runs between jobs and is told to pass them by.
    gc.set_threshold(100_000)
    for line in sys.stdin:
        error, loaded = None, len(sys.modules)
        try:
            _run(**json.loads(line))
        except Exception as exception:
            logger.error("%s", exception, exc_info=not isinstance(exception, InputError))
            error = f"{type(exception).__name__}: {exception}"
        print(json.dumps(error), file=replies, flush=True)
        gc.collect()
        if len(sys.modules) > loaded:
            gc.freeze()


def _run(
    stage: str,
    key: str,
    settings: dict[str, Any],
    arguments: dict[str, Any],
    products: list[str],
    folder: str,
    log: str,
    kept: str,
    threads: int,
) -> None:
    """Run one stage, and record in its log that it ended under this ``key``."""
    logs = Path(folder, log), Path(folder, kept)
    logs[0].parent.mkdir(parents=True, exist_ok=True)
    _write_to(logs[0])
    mark_started(*logs)
    os.environ["OMP_NUM_THREADS"] = str(threads)
    logger.info("Stage %s on %d thread(s), with %s", stage, threads, settings)
    run = import_module(f"thetatheta.stages.{stage}").run
    # A stage whose folder also holds users' files says which ones are its own.
    made = run(settings_from(settings), **_as_declared(run, arguments, Path(folder)))
    made = made or [file for product in products for file in own_files(Path(folder, product))]
    # A network file system keeps a deleted file for as long as it is open.
    _write_to(Path(os.devnull))
    mark_done(*logs, key, made)


def _write_to(path: Path) -> None:
    """Send all further output of this process, and of its libraries, to a file."""
    path.write_bytes(b"")
    with path.open("a") as file:
        for stream in (sys.stdout, sys.stderr):
            stream.flush()
            os.dup2(file.fileno(), stream.fileno())


def _as_declared(
    run: Callable[..., Any], arguments: dict[str, Any], folder: Path
) -> dict[str, Any]:
    """Turn names of files into the paths that the stage's signature asks for."""
    typed = dict(arguments)
    for name, kind in get_type_hints(run).items():
        if name in arguments and kind in (Path, Path | None, Sequence[Path]):
            given = arguments[name]
            paths = [folder / file for file in ([given] if isinstance(given, str) else given)]
            typed[name] = paths if kind == Sequence[Path] else next(iter(paths), None)
    return typed


def _die_with(parent: int) -> None:
    """End this process when its parent ends. An orphan would go on writing products."""
    while os.getppid() == parent:
        time.sleep(0.1)
    os._exit(1)


if __name__ == "__main__":
    serve()
    # Every product is closed by now, and unloading the libraries takes most of a second.
    os._exit(0)
