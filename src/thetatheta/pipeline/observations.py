"""One observation as the rules see it: its files, its settings and what its jobs need."""

from dataclasses import dataclass, field, replace
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

from thetatheta.core.errors import InputError
from thetatheta.core.settings import Limits, Settings
from thetatheta.io.readers.extent import unpacked_bytes
from thetatheta.io.readers.sniff import is_read_in_parts
from thetatheta.pipeline.known_files import KnownFiles

_BYTES_PER_THREAD = 50e6
_MAX_THREADS = 8
_BASE_MEMORY_MB = 800
# A cluster job asks for this long, and a minute more for every so many bytes of its input.
_BASE_MINUTES = 3
_BYTES_PER_MINUTE = 100e6


@dataclass(frozen=True)
class Observation:
    """One input, with the user's table of ``lines`` for it, which need not exist.

    ``made_by`` lists the products of a rule that simulates the file. ``facts`` are the sample
    sheet's, ``joined`` the files that follow this one, and ``band`` the number of its sub-band.
    """

    file: Path
    settings: Settings
    lines: Path
    known: KnownFiles
    made_by: tuple[str, ...] = ()
    facts: dict[str, Any] = field(default_factory=dict)
    joined: tuple[Path, ...] = ()
    band: int = 0
    for_paper: bool = False

    def some_facts(self, *keys: str) -> dict[str, Any]:
        return {key: value for key, value in self.facts.items() if key in keys}

    @property
    def threads(self) -> int:
        return min(_MAX_THREADS, 1 + int(self._size / _BYTES_PER_THREAD))

    def minutes(self, slowness: int) -> int:
        return _BASE_MINUTES + int(slowness * self._size / _BYTES_PER_MINUTE)

    def memory_mb(self, copies: float, tiled_copies: float = 0) -> int:
        """Return the memory for the interpreter and so many copies of the input.

        Work in tiles holds ``tiled_copies`` of a tile, which it keeps within the limit.
        """
        limit, size = self.settings.limits.memory_mb, self._size / 1e6
        wanted = int(max(copies * size, min(tiled_copies * size, limit)))
        streams = wanted > limit and not self.joined and is_read_in_parts(self.file)
        return _BASE_MEMORY_MB + (limit if streams else wanted)

    @property
    def may_exceed_limits(self) -> bool:
        """Whether it may have more samples than a stage holds at once, under these or the default
        limits. A sample takes at least a byte."""
        return bool(self.made_by) or self._size > min(
            self.settings.limits.samples, Limits().samples
        )

    @property
    def _size(self) -> int:
        # A simulated file appears only during the run.
        if self.made_by:
            return unpacked_bytes(self.file, self.settings.read)
        return sum(self.known.size(part, self.settings.read) for part in (self.file, *self.joined))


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
