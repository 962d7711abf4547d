"""The checksums of users' files, remembered so that a rerun need not read a whole archive."""

import json
from pathlib import Path

from thetatheta.io.products.records import checksum
from thetatheta.io.readers.extent import own_files


class Checksums:
    """``known`` maps a path to [what stat said, checksum]. If ``trusted``, it is not checked."""

    def __init__(self, known: dict[str, list[str]], trusted: bool = False) -> None:
        self._known, self._trusted = known, trusted
        self.seen: dict[str, list[str]] = {}

    def of(self, file: Path) -> str:
        name = str(file)
        if name not in self.seen:
            entry = self._known.get(name)
            if not (entry and self._trusted):
                state = _state(file)
                if not (entry and entry[0] == state):
                    entry = [state, checksum(file) or ""]
            self.seen[name] = entry
        return self.seen[name][1]


def _state(file: Path) -> str:
    """Unlike the time of modification, that of the last change cannot be set back."""
    try:
        stats = [part.stat() for part in own_files(file)]
    except OSError:
        return ""
    return json.dumps([[s.st_size, s.st_mtime_ns, s.st_ctime_ns, s.st_ino] for s in stats])
