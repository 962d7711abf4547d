"""``config.yaml``: the settings that repeat a run, and what it was made with."""

import hashlib
import platform
from importlib import metadata
from pathlib import Path
from typing import Any

import yaml

from thetatheta._version import __version__
from thetatheta.io.atomic import atomically

_LIBRARIES = "astropy dask finufft h5py matplotlib numba numpy pyerfa scipy xarray zarr"
_OPENING = "# To repeat this run: thetatheta run --config THIS_FILE --out ANOTHER_FOLDER\n"
_SEAL = "# This line tells the next run that the file is not edited, and may be renewed: "


def write_config(out: Path, settings: dict[str, Any], code: str, command: str) -> Path:
    """Write a run's ``settings``, and return where. A file that a user has written is kept."""
    made_with = {"command": command, "thetatheta": __version__, "code_checksum": code}
    made_with["python"] = platform.python_version()
    made_with |= {name: metadata.version(name) for name in _LIBRARIES.split()}
    text = _OPENING + yaml.safe_dump({"made_with": made_with, **settings}, sort_keys=False)
    path, number = out / "config.yaml", 1
    while path.exists() and not _is_unedited(path):
        number += 1
        path = out / f"config.{number}.yaml"
    with atomically(path) as partial:
        partial.write_bytes(_sealed(text.encode()))
    return path


def _sealed(content: bytes) -> bytes:
    return content + f"{_SEAL}{hashlib.sha256(content).hexdigest()[:12]}\n".encode()


def _is_unedited(path: Path) -> bool:
    content = path.read_bytes()
    return content == _sealed(content.partition(_SEAL.encode())[0])
