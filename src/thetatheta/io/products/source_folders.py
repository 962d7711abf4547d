"""Renew the files under ``sources/``, and leave alone any that users keep there."""

import os
import re
import shutil
from contextlib import suppress
from pathlib import Path

from thetatheta.core.errors import InputError
from thetatheta.io.atomic import atomically
from thetatheta.io.products.records import Record, read_record, write_record

_INDEX = "index.json"
# The index lists the files that a run wrote. Those of releases up to 0.3 did not, and wrote these.
_UNLISTED_FILE = re.compile(
    r"(series|daily|posterior\d*)\.ecsv|screen\.json|(series|fit|profiles|screens|posterior\d*)\.png"
)


def move_in(new: Path, sources: Path, index: Record) -> list[Path]:
    """Replace the last run's files in ``sources`` with those under ``new``, and return them.

    The ``index`` comes last, so that an interrupted move is put right by the next one.
    """
    made = []
    for file in sorted(new.glob("*/*")):
        made.append(sources / file.relative_to(new))
        made[-1].parent.mkdir(parents=True, exist_ok=True)
        file.replace(made[-1])
    folders, listed = _last_run(sources)
    for folder in {*folders, *(file.parent for file in made)}:
        for file in set(folder.glob("*")).difference(made):
            if (file in listed or _UNLISTED_FILE.fullmatch(file.name)) and file.is_file():
                file.unlink()
        # That of a source which is gone goes too, unless it has anything of the user's.
        with suppress(OSError):
            folder.rmdir()
    files = [file.relative_to(sources).as_posix() for file in made]
    write_record(index | {"files": files}, sources / _INDEX)
    return [*made, sources / _INDEX]


def pack_figures(made: list[Path], packed: Path) -> list[Path]:
    """Put the figures among some sources' files into another folder too, and return them there."""
    figures = {file: Path(*file.parts[-2:]) for file in made if file.suffix == ".png"}
    with atomically(packed) as partial:
        partial.mkdir()
        for file, name in figures.items():
            (partial / name).parent.mkdir(exist_ok=True)
            try:
                os.link(file, partial / name)
            except OSError:
                shutil.copy(file, partial / name)
    return [packed / name for name in figures.values()]


def _last_run(sources: Path) -> tuple[list[Path], set[Path]]:
    """Return the folders and the files that the last run's index lists."""
    try:
        index = read_record(sources / _INDEX)
    except InputError:
        return [], set()
    folders = [sources / Path(entry["folder"]).name for entry in index["sources"]]
    return folders, {sources / name for name in index.get("files", [])}
