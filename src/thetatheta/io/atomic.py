"""Products appear whole or not at all."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from thetatheta.core.errors import InputError


@contextmanager
def scratch_beside(path: Path, purpose: str) -> Iterator[Path]:
    """Yield a hidden path beside ``path``, and remove whatever is there afterwards.

    The name is fixed, so that the next attempt clears what a killed one left.
    """
    scratch = path.with_name(f".{purpose}.{path.name}")
    path.parent.mkdir(parents=True, exist_ok=True)
    _remove(scratch)
    try:
        yield scratch
    finally:
        _remove(scratch)


@contextmanager
def atomically(path: Path) -> Iterator[Path]:
    """Yield a path to write a file or folder to. It becomes ``path`` if the block succeeds."""
    with scratch_beside(path, "partial") as partial:
        yield partial
        with scratch_beside(path, "old") as old:
            if path.is_dir():
                path.rename(old)
            partial.replace(path)


@contextmanager
def new_file(path: Path, overwrite: bool) -> Iterator[Path]:
    """Do as `atomically` does, for a file that a user has named. A failure is an `InputError`."""
    if path.is_dir() or (os.path.lexists(path) and not overwrite):
        raise InputError(f"{path} exists already, and is not overwritten.")
    try:
        with atomically(path) as partial:
            yield partial
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror or error}).") from error


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
