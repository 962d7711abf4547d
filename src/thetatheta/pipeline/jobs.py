"""A job, and whether its products are current.

A job's key is a hash of all that its products depend on: the version, its settings, its inputs'
contents and the keys of the jobs before it. The key ends the job's log once it has succeeded. So
no lost record, wrong date or moved folder can make an outdated product pass for a current one.
"""

import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from thetatheta._version import __version__
from thetatheta.core.settings import Settings

# Settings that only say where a file is.
_PATHS = ("lines_folder", "data", "lines")


@dataclass(frozen=True)
class Job:
    """``products`` and ``log`` count from the results' folder.

    ``details`` and ``files`` are the stage's keyword arguments, and ``sections`` its settings.
    Users' ``files`` count only by their checksums, which are among what the job comes ``after``.
    """

    products: tuple[str, ...]
    log: str
    settings: Settings
    sections: tuple[str, ...]
    after: Sequence[str | None]
    details: Mapping[str, Any]
    files: Mapping[str, Any]

    @cached_property
    def key(self) -> str:
        settings = {
            name: {key: value for key, value in section.items() if key not in _PATHS}
            for name, section in self._settings.items()
        }
        described = json.dumps([__version__, settings, self.details, self.after], sort_keys=True)
        return hashlib.sha256(described.encode()).hexdigest()[:24]

    @property
    def text(self) -> str:
        """What a worker needs, as JSON."""
        arguments = {**self.details, **self.files}
        return json.dumps({"key": self.key, "settings": self._settings, "details": arguments})

    def is_current(self, out: Path) -> bool:
        try:
            with (out / self.log).open("rb") as log:
                log.seek(max(0, os.fstat(log.fileno()).st_size - 400))
                finished = closing_line(self.key).encode() in log.read()
        except OSError:
            return False
        return finished and all((out / product).exists() for product in self.products)

    @property
    def _settings(self) -> dict[str, Any]:
        return {name: asdict(getattr(self.settings, name)) for name in self.sections}


def closing_line(key: str) -> str:
    return f"Done, with the key {key}"
