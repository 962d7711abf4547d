"""Logs, which also say which jobs are done.

A job writes a log of its own. Once one of an observation's jobs has succeeded, its log moves to the
end of the observation's, because six files for each would fill a cluster's quota.
"""

import re
from contextlib import suppress
from pathlib import Path

OF_OBSERVATION = "observation.log"
_MARK = re.compile(rb"^(?:Started (\w+)|Done with (\w+), under the key (\w+))$", re.MULTILINE)


def mark_started(log: Path, kept: Path) -> None:
    """From here on, the job's last key no longer describes its products."""
    with kept.open("a") as file:
        file.write(f"\nStarted {log.stem}\n")


def mark_done(log: Path, kept: Path, key: str) -> None:
    moved = b"" if log == kept else log.read_bytes()
    with kept.open("ab") as file:
        file.write(moved + f"\nDone with {log.stem}, under the key {key}\n".encode())
    if log != kept:
        log.unlink()
        # Format 1 kept each job's log in a folder.
        with suppress(OSError):
            (log.parent / "logs" / log.name).unlink()
            (log.parent / "logs").rmdir()


def done_keys(kept: Path) -> dict[str, str]:
    """Return the key under which each job in a log last ended, or "" if it did not end."""
    try:
        marks = _MARK.findall(kept.read_bytes())
    except OSError:
        return {}
    return {(started or done).decode(): key.decode() for started, done, key in marks}
