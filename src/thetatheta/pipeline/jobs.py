"""A job: one call of a stage, and the key that says whether its products are current.

A job's key is a hash of all that its products depend on: the code that it can reach, its settings,
its inputs' contents and the keys of the jobs before it. The key ends the job's log once it has
succeeded. So no lost record, wrong date or moved folder can make an outdated product seem current.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, is_dataclass
from functools import cached_property
from typing import Any

from thetatheta.core.settings import Settings
from thetatheta.pipeline.code import running_code

# Settings that only say where a file is.
_PATHS = ("lines_folder", "data", "lines")


@dataclass(frozen=True, kw_only=True)
class Job:
    """One call of ``run`` in the file ``stage`` of `thetatheta.stages`.

    Attributes
    ----------
    products : tuple of str
        The files and folders that it writes, counted from the results' folder as the logs are.
    log, kept_log : str
        Its own log, and where that ends up if not in the same place.
    sections : tuple of str
        The parts of the ``settings`` that it is given, and that its key depends on.
    details, files : mapping
        The stage's arguments. Only the details are part of the key, so that files can move.
    after : sequence
        What else its key depends on: the keys of earlier jobs, and the checksums of users' files.
    """

    stage: str
    products: tuple[str, ...]
    log: str
    settings: Settings
    kept_log: str = ""
    sections: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    files: Mapping[str, Any] = field(default_factory=dict)
    after: Sequence[object] = ()

    @cached_property
    def key(self) -> str:
        settings = self._plain(self.sections, left_out=_PATHS)
        code = running_code().checksum_of(self.stage)
        described = [code, self.stage, settings, self.details, self.after]
        return hashlib.sha256(json.dumps(described, sort_keys=True).encode()).hexdigest()[:24]

    @property
    def text(self) -> str:
        """What a worker needs, as JSON."""
        described = {
            "stage": self.stage,
            "key": self.key,
            # Every job obeys the limits, even where they cannot change its result, and so its key.
            "settings": self._plain((*self.sections, "limits")),
            "arguments": {**self.details, **self.files},
            "products": self.products,
            "log": self.log,
            "kept": self.kept_log or self.log,
        }
        return json.dumps(described)

    def _plain(self, sections: Sequence[str], left_out: Sequence[str] = ()) -> dict[str, Any]:
        """Return these sections of the settings as dictionaries, without the keys ``left_out``."""
        found = {name: getattr(self.settings, name) for name in sections}
        for name, section in found.items():
            if is_dataclass(section):
                found[name] = {k: v for k, v in vars(section).items() if k not in left_out}
        return found
