"""Find the observations among the inputs, and name them."""

import hashlib
import os
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from thetatheta.core.errors import InputError
from thetatheta.io.products.records import read_record
from thetatheta.io.readers.sniff import detect_format, is_store

# A file with such a name is meant as data, so if it is broken it fails and is not passed over.
_DATA_NAME = re.compile(r"\.(dynspec|ds|dyn|npz|ar)(\.gz)?$", re.IGNORECASE)
_PLAIN_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.+-]{0,99}")
# Marks an output folder, which is never searched for inputs.
STATE_FOLDER = ".snakemake"


@dataclass(frozen=True)
class Inputs:
    """The observations' files by their ids, and how many other files were passed over."""

    files: dict[str, Path]
    passed_over: int = 0


def discover(inputs: list[str], out: Path) -> Inputs:
    """Map each observation's id to its file. Folders are searched to any depth."""
    below: dict[Path, str] = {}
    seen, passed_over = set(), 0
    for given in inputs:
        root = Path(given)
        if not os.path.lexists(root):
            raise InputError(f"{given}: no such file or folder.")
        for file in _walk(root, out) if root.is_dir() and not is_store(root) else [root]:
            if file != root and not _is_observation(file):
                passed_over += 1
            elif (real := os.path.realpath(file)) not in seen:
                seen.add(real)
                below[file] = file.name if file == root else file.relative_to(root).as_posix()
    if not below:
        raise InputError(
            f"no observation files in {', '.join(inputs)} ({passed_over} other files)."
        )
    by_id = defaultdict(list)
    for file, relative in below.items():
        by_id[observation_id(relative)].append(file)
    files = {}
    for name, claimants in by_id.items():
        files.update(_share_out(name, claimants, out / "observations"))
    return Inputs(dict(sorted(files.items())), passed_over)


def observation_id(relative: str) -> str:
    """Return a plain file name as it is, and any other path made safe, with a hash of it."""
    if _PLAIN_NAME.fullmatch(relative):
        return relative
    readable = re.sub(r"[^A-Za-z0-9_.+-]+", "_", relative)[-100:].lstrip("_.+-")
    return f"{readable or 'file'}~{_digest(relative)}"


def _share_out(name: str, claimants: list[Path], observations: Path) -> dict[str, Path]:
    """Give distinct ids to files that have the same path below different input folders.

    The one that had the plain id in an earlier run keeps it.
    """
    spare = {file: f"{name}~{_digest(str(file))}" for file in claimants}
    free = [file for file in claimants if not (observations / spare[file]).is_dir()]
    if len(free) > 1:
        try:
            owner = Path(read_record(observations / name / "dynamic.zarr")["file"])
        except InputError:
            owner = None
        free.sort(key=lambda file: file != owner)
    return {name if free and file == free[0] else spare[file]: file for file in claimants}


def _digest(text: str) -> str:
    return hashlib.sha256(os.fsencode(text)).hexdigest()[:10]


def _walk(root: Path, out: Path) -> Iterator[Path]:
    """Yield the files and stores below a folder, but not hidden folders or any run's output."""

    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: cannot be listed ({error.strerror}).")

    visited = {os.path.realpath(root), os.path.realpath(out / "observations")}
    visited |= {
        os.path.realpath(out / name) for name in (".", "simulated", "logs", "paper", "sources")
    }
    for folder, folders, names in os.walk(root, onerror=refuse, followlinks=True):
        wanted, stores = [], [name for name in folders if is_store(Path(folder, name))]
        for name in sorted(folders):
            real = os.path.realpath(Path(folder, name))
            is_output = Path(real, STATE_FOLDER).is_dir() and Path(real, "observations").is_dir()
            if not (name.startswith(".") or name in stores or is_output or real in visited):
                visited.add(real)
                wanted.append(name)
        folders[:] = wanted
        yield from (Path(folder, name) for name in sorted(names + stores))


def _is_other_zip(file: Path) -> bool:
    """Return whether a file is a zip file but no ``.npz``, as a spreadsheet is."""
    if not zipfile.is_zipfile(file):
        return False
    with zipfile.ZipFile(file) as archive:
        return not any(name.endswith(".npy") for name in archive.namelist())


def _is_observation(file: Path) -> bool:
    """Return whether a file that was found in a folder is meant as a dynamic spectrum."""
    if file.name.startswith(".") or (file.exists() and not file.is_file()):
        return (file / "flux").is_dir() and not file.name.startswith(".")
    if _DATA_NAME.search(file.name):
        return True
    try:
        return detect_format(file) != "text" and not _is_other_zip(file)
    except (InputError, OSError):
        return False
