"""A job, and whether its products are current.

A job's key is a hash of all that its products depend on: the version, its settings, its inputs'
contents and the keys of the jobs before it. The key ends the job's log once it has succeeded. So
no lost record, wrong date or moved folder can make an outdated product pass for a current one.
"""

import hashlib
import json
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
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
    # Where the log ends up, if not in its own place.
    kept_log: str = ""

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
        described = {
            "key": self.key,
            "log": self.log,
            "kept": self.kept_log or self.log,
            "details": arguments,
        }
        return json.dumps(described | {"settings": self._settings})

    def is_current(self, out: Path, done: Callable[[str], Mapping[str, str]]) -> bool:
        """``done`` gives the keys in a log."""
        name = self.log.rpartition("/")[2].removesuffix(".log")
        finished = done(self.kept_log or self.log).get(name) == self.key
        return finished and all(os.access(f"{out}/{file}", os.F_OK) for file in self.products)

    @property
    def _settings(self) -> dict[str, Any]:
        return {name: vars(getattr(self.settings, name)) for name in self.sections}
