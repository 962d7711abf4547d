"""One observation as the rules see it: its files, its settings and what its jobs need."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatch
from functools import cache
from pathlib import Path
from typing import Any

from thetatheta.core.errors import InputError
from thetatheta.core.names import name_in
from thetatheta.core.settings import Limits, Settings
from thetatheta.io.readers.sniff import is_read_in_parts
from thetatheta.pipeline.checksums import Checksums
from thetatheta.pipeline.jobs import Job
from thetatheta.pipeline.logs import OF_OBSERVATION

# By the names of the stages' arguments. Rules know a store by a file, because Snakemake would put
# one of its own into a folder.
PRODUCTS = {
    **{
        n: f"{n}.zarr/zarr.json" for n in ("dynamic", "secondary", "diagram", "screen", "wavefield")
    },
    "curvature": "curvature.json",
    "found": "found_lines.ecsv",
    "overview": "overview.png",
    "thumbnail": "thumbnail.jpg",
    "figure": "wavefield.png",
}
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

    def jobs(self, folder: str, checksums: Checksums, source: str | None) -> dict[str, Job]:
        """Return the job of each rule. ``source`` is the key of the job that simulates the file."""
        # The limits change nothing for a small file, so they must not make its jobs run again.
        large = source or self._size > min(self.settings.limits.samples, Limits().samples)
        jobs: dict[str, Job] = {}

        def add(
            rule: str,
            products: str,
            sections: str,
            after: Sequence[str | None],
            files: dict[str, Any] | None = None,
            **details: Any,
        ) -> str:
            names = tuple(f"{folder}/{PRODUCTS[name]}" for name in products.split())
            used = (*sections.split(), *["limits"] * bool(large))
            log, kept = f"{folder}/{rule}.log", f"{folder}/{OF_OBSERVATION}"
            jobs[rule] = Job(names, log, self.settings, used, after, details, files or {}, kept)
            return jobs[rule].key

        parts, screen = (self.file, *self.joined), self.settings.screen
        # A file that names no pulsar gets the one in its path.
        read = (
            [source] if source else [x for p in parts for x in (checksums.of(p), name_in(str(p)))]
        )
        files = {"file": str(self.file), "joined": list(map(str, self.joined))}
        facts, paper = self.some_facts("source", "mjd"), {"for_paper": self.for_paper}
        key = add("dynamic", "dynamic", "read prepare clean", read, files, band=self.band, **facts)
        key = add("secondary", "secondary", "secondary", [key])
        key = add("curvature", "curvature", "curvature", [key], None, **paper)
        add("wavefield", "wavefield figure", "", [key])
        key = add("diagram", "diagram", "diagram", [key], None, **paper)
        add("lines", "found", "", [key], significance=screen.line_significance)
        lines = {"table": str(self.lines)}
        key = add("screen", "screen", "screen", [key, checksums.of(self.lines)], lines, **paper)
        add("overview", "overview thumbnail", "", [key, self.file.name])
        return jobs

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
        limit = self.settings.limits.memory_mb
        streams = wanted > limit and not self.joined and is_read_in_parts(self.file)
        return _BASE_MEMORY_MB + (limit if streams else wanted)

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
