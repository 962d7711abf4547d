"""Logs, which also say which jobs are done and what they made.

A job writes a log of its own. Once one of an observation's jobs has succeeded, its log moves to the
end of the observation's, because six files for each would fill a cluster's quota.
"""

import json
import os
import re
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from thetatheta.io.products.failures import TRY_AGAIN

OF_OBSERVATION = "observation.log"
_MARK = re.compile(
    rb"\n(?:Started (\w+)|Done with (\w+), under the key (\w+), and made (\{.*\})|(%s))(?=\n)"
    % re.escape(TRY_AGAIN.encode())
)


@dataclass
class Outcome:
    """How a job last ended: its ``key``, or "" if it did not end, and the files that it ``made``.

    ``setbacks`` counts the times that it has ended in a failure which is not to be remembered.
    """

    key: str = ""
    made: bytes = b"{}"
    setbacks: int = 0

    def is_whole(self, folder: str) -> bool:
        """Return whether each file that the job made is still there, with the size that it had.

        ``folder`` is that of the log.
        """
        try:
            sizes = json.loads(self.made)
            return all(os.stat(f"{folder}/{name}").st_size == sizes[name] for name in sizes)  # noqa: PTH116
        except (OSError, ValueError):
            return False


def mark_started(log: Path, kept: Path) -> None:
    """Note that the job's last key no longer describes its products."""
    with kept.open("a") as file:
        file.write(f"\nStarted {log.stem}\n")


def mark_done(log: Path, kept: Path, key: str, made: Iterable[Path]) -> None:
    """Note a job's key and the files that it ``made``, and move its log into the ``kept`` one."""
    sizes = json.dumps({os.path.relpath(file, kept.parent): file.stat().st_size for file in made})
    moved = b"" if log == kept else log.read_bytes()
    with kept.open("ab") as file:
        mark = f"\nDone with {log.stem}, under the key {key}, and made {sizes}\n"
        file.write(moved + mark.encode())
    if log != kept:
        log.unlink()
        # Format 1 kept each job's log in a folder.
        with suppress(OSError):
            (log.parent / "logs" / log.name).unlink()
            (log.parent / "logs").rmdir()


def outcomes(kept: Path) -> defaultdict[str, Outcome]:
    """Return the outcome of each job, by the name of its own log."""
    found: defaultdict[str, Outcome] = defaultdict(Outcome)
    try:
        marks = _MARK.findall(kept.read_bytes())
    except OSError:
        return found
    is_setback = False
    for started, done, key, made, try_again in marks:
        if started:
            found[started.decode()].key = ""
        elif done:
            setbacks = found[done.decode()].setbacks + is_setback
            found[done.decode()] = Outcome(key.decode(), made, setbacks)
        is_setback = bool(try_again)
    return found
