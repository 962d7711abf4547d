"""What is known of users' files, remembered so that a rerun need not read a whole archive."""

import json
import os
from pathlib import Path
from typing import Any

from thetatheta.core.settings import Reading, Settings
from thetatheta.io.products.records import checksum
from thetatheta.io.readers.extent import linked_files, own_files, unpacked_bytes

Entry = dict[str, Any]


class KnownFiles:
    """``known`` is what an earlier run has `seen`. If ``trusted``, the files are not looked at."""

    def __init__(self, known: dict[str, Entry], trusted: bool = False) -> None:
        self._known, self._trusted = known, trusted
        self.seen: dict[str, Entry] = {}

    def checksum(self, file: Path, settings: Reading = Settings.read) -> str:
        """Return the checksum of a file's content, or "" if it cannot be read."""
        return self._entry(file, settings)["checksum"]

    def size(self, file: Path, settings: Reading) -> int:
        """Return about how many bytes a file's data take in memory."""
        return self._entry(file, settings)["size"]

    def _entry(self, file: Path, settings: Reading) -> Entry:
        """Return what is known of a file: from the last run if that still holds, or else anew."""
        # The arrays' names decide which other files an HDF5 file is made of.
        name = "\0".join([str(file), *settings.array_names])
        if name not in self.seen:
            entry = self._known.get(name)
            if not (entry and (self._trusted or _still_holds(entry, file))):
                entry = _examined(file, settings)
            self.seen[name] = entry
        return self.seen[name]


def _examined(file: Path, settings: Reading) -> Entry:
    """Read a file, and return what is to be remembered of it."""
    # Most observations have no table of lines, and each run asks for every one.
    if not os.path.exists(file):  # noqa: PTH110
        return {"linked": [], "state": "", "checksum": "", "size": 0}
    linked = list(map(str, linked_files(file, settings)))
    # The state comes before the checksum, so that a change between the two shows in the next run.
    return {
        "linked": linked,
        "state": _state(file, linked),
        "checksum": checksum(file, settings) or "",
        "size": unpacked_bytes(file, settings),
    }


def _still_holds(entry: Entry, file: Path) -> bool:
    """Return whether a file was read last time, and has not changed since.

    One that could not be read is tried again, because the end of an outage leaves no mark on it.
    """
    return bool(entry["checksum"]) and entry["state"] == _state(file, entry["linked"])


def _state(file: Path, linked: list[str]) -> str:
    """Return the sizes and dates of a file and its ``linked`` ones, which any change alters.

    Unlike the time of modification, that of the last change cannot be set back.
    """
    try:
        stats = [
            part.stat() for part in (*own_files(file), *filter(Path.exists, map(Path, linked)))
        ]
    except OSError:
        return ""
    return json.dumps([[s.st_size, s.st_mtime_ns, s.st_ctime_ns, s.st_ino] for s in stats])
