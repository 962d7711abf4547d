"""One observation as the rules see it: its files, its settings and what its jobs need."""

import json
import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from fnmatch import fnmatch
from functools import cache
from pathlib import Path
from typing import Any

from thetatheta._version import __version__
from thetatheta.core.errors import InputError
from thetatheta.core.settings import Limits, Settings

_BYTES_PER_THREAD = 50e6
_MAX_THREADS = 8
_BASE_MEMORY_MB = 800
_BASE_MINUTES, _BYTES_PER_MINUTE = 3, 100e6


@dataclass(frozen=True)
class Observation:
    """``made_by`` lists the products of a rule that simulates the file. ``facts`` are the sample
    sheet's, ``joined`` the files that follow this one, and ``band`` the number of its sub-band."""

    file: Path
    settings: Settings
    lines: Path
    made_by: tuple[str, ...] = ()
    facts: dict[str, Any] = field(default_factory=dict)
    joined: tuple[Path, ...] = ()
    band: int = 0
    for_paper: bool = False

    def job(self, *sections: str, **details: Any) -> str:
        # The limits change nothing for a small file, so they must not make its jobs run again.
        large = self._size > min(self.settings.limits.samples, Limits().samples)
        return job(self.settings, *sections, *["limits"] * large, **details)

    def analysis_job(self, section: str, **details: Any) -> str:
        return self.job(section, for_paper=self.for_paper, **details)

    def screen_job(self) -> str:
        return self.analysis_job(
            "screen", table=str(self.lines), fingerprints=[fingerprint(self.lines)]
        )

    def reading_job(self) -> str:
        return self.job(
            "read",
            "prepare",
            "clean",
            file=str(self.file),
            band=self.band,
            joined=list(map(str, self.joined)),
            fingerprints=[] if self.made_by else list(map(fingerprint, (self.file, *self.joined))),
            **self.some_facts("source", "mjd"),
        )

    def some_facts(self, *keys: str) -> dict[str, Any]:
        return {key: value for key, value in self.facts.items() if key in keys}

    @property
    def threads(self) -> int:
        return min(_MAX_THREADS, 1 + int(self._size / _BYTES_PER_THREAD))

    @property
    def minutes(self) -> int:
        return _BASE_MINUTES + int(self._size / _BYTES_PER_MINUTE)

    def memory_mb(self, copies: float) -> int:
        """Return the memory for the interpreter and so many copies of the input."""
        wanted = int(copies * self._size / 1e6)
        return _BASE_MEMORY_MB + (
            min(wanted, self.settings.limits.memory_mb) if self.file.is_dir() else wanted
        )

    @property
    def _size(self) -> int:
        # Every rule asks several times. Only a simulated file can appear during the run.
        return (_size_of if self.made_by else _remembered_size)(self.file, self.joined)


def _size_of(file: Path, joined: tuple[Path, ...]) -> int:
    parts = [*file.rglob("*")] if file.is_dir() else [file, *joined]
    size = sum(part.stat().st_size for part in parts if part.exists())
    return 5 * size if file.suffix == ".gz" else size


_remembered_size = cache(_size_of)


def regrouped(observations: dict[str, Observation], patterns: list[str]) -> dict[str, Observation]:
    """Join the files that each pattern matches, under the first one's id; then split the bands."""
    observations = dict(observations)
    for pattern in patterns:
        names = [
            name for name, one in observations.items() if fnmatch(str(one.file), f"*/{pattern}")
        ]
        if not names:
            raise InputError(f"join: {pattern!r} matches no input that is not joined already.")
        parts = [observations.pop(name) for name in names]
        first, *rest = [file for part in parts for file in (part.file, *part.joined)]
        observations[names[0]] = replace(parts[0], file=first, joined=tuple(rest))
    result = {}
    for name, one in sorted(observations.items()):
        count = one.settings.prepare.subbands
        for band in range(count):
            key = name if count == 1 else f"{name}~band{band + 1}of{count}"
            result[key] = replace(one, band=band, lines=one.lines.with_name(f"{key}.ecsv"))
    return result


def job(
    settings: Settings, *sections: str, fingerprints: Sequence[str] = (), **details: Any
) -> str:
    """Return some sections of the settings, and a stage's keyword arguments, as JSON.

    Snakemake reruns a job when this changes, so it also holds the ``fingerprints`` of users' files.
    """
    chosen = {name: asdict(getattr(settings, name)) for name in sections}
    return json.dumps(
        {
            "version": __version__,
            "settings": chosen,
            "details": details,
            "fingerprints": fingerprints,
        }
    )


def fingerprint(file: Path) -> str:
    """Stand in for a user's file as a rule's input, which Snakemake would read as a pattern.

    Unlike a comparison of times, this also notices a file replaced by an older one.
    """
    if not os.access(file, os.R_OK):
        return ""
    status = (file / "zarr.json" if (file / "zarr.json").is_file() else file).stat()
    return f"{status.st_size} bytes at {status.st_mtime_ns}"
