"""Start Snakemake on the workflow, and show its progress."""

import ctypes
import fcntl
import json
import re
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path

from thetatheta.core.errors import InputError
from thetatheta.core.settings import Settings
from thetatheta.io.inputs.config import workflow_home
from thetatheta.io.inputs.discovery import STATE_FOLDER

_PR_SET_PDEATHSIG = 1
_PROGRESS = re.compile(r"(\d+) of (\d+) steps \(.*\) done")
_TOTAL = re.compile(r"total\s+(\d+)\s*$")
_FAILED_LOG = re.compile(r"\s+log: (\S+) \(check log file")


def launch(settings: Settings, out: Path, target: str, cores: int, extra: list[str]) -> int:
    """Build ``target`` and return Snakemake's exit status.

    With ``extra`` arguments, Snakemake's own output is shown in place of the progress bar.
    """
    home = workflow_home()
    with _exclusive(out):
        config = out / STATE_FOLDER / "thetatheta.json"
        config.write_text(json.dumps(asdict(settings)))
        command = [
            *(sys.executable, "-P", "-m", "snakemake", target),
            *("--snakefile", str(home / "Snakefile")),
            *("--workflow-profile", str(home / "workflow/profiles/default")),
            *("--configfile", str(config), "--directory", str(out)),
            # Snakemake's own lock outlives a killed run. The one held here does not.
            *("--nolock", "--no-hooks", "--cores", str(cores)),
            *extra,
        ]
        if extra:
            return subprocess.run(command, check=False, preexec_fn=_end_with_parent).returncode
        return _run_quietly(command, out)


def _end_with_parent() -> None:
    """The lock goes with this process, so on Linux make Snakemake go with it too."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


@contextmanager
def _exclusive(out: Path) -> Iterator[None]:
    try:
        (out / STATE_FOLDER).mkdir(parents=True, exist_ok=True)
        lock = (out / STATE_FOLDER / "thetatheta.lock").open("w")
    except OSError as error:
        raise InputError(f"{out}: cannot write there ({error.strerror}).") from error
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{out}: another run is using this folder.") from None
        except OSError as error:
            print(
                f"{out} cannot be locked ({error.strerror}); start no second run.", file=sys.stderr
            )
        yield


def _run_quietly(command: list[str], out: Path) -> int:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

    console = Console(stderr=True)
    columns = (*Progress.get_default_columns()[:2], MofNCompleteColumn(), TimeElapsedColumn())
    log_path = out / "logs/snakemake.log"
    log_path.parent.mkdir(exist_ok=True)
    failed_logs: dict[str, None] = {}
    with (
        log_path.open("w", encoding="utf-8") as log,
        Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar,
        subprocess.Popen(
            command,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            preexec_fn=_end_with_parent,
        ) as process,
    ):
        task = bar.add_task("Steps", total=None)
        for line in process.stdout or ():
            print(line, end="", file=log, flush=True)
            if match := _TOTAL.match(line):
                bar.update(task, total=int(match[1]))
            elif match := _PROGRESS.match(line):
                done, total = map(int, match.groups())
                bar.update(task, completed=done, total=total)
                # A batch job's log gets a line for every tenth.
                if not console.is_terminal and 10 * done // total > 10 * (done - 1) // total:
                    print(f"{done} of {total} steps done", file=sys.stderr, flush=True)
            elif match := _FAILED_LOG.match(line):
                failed_logs[match[1]] = None
            elif line.startswith("Nothing to be done"):
                print("Nothing to be done: all results are up to date.", file=sys.stderr)
    if process.returncode:
        _report_failure([out / name for name in failed_logs], log_path)
    return process.returncode


def _report_failure(job_logs: list[Path], log_path: Path) -> None:
    for path in job_logs[:3] or [log_path]:
        lines = path.read_text(errors="replace").splitlines() if path.is_file() else []
        lines = [line for line in lines if " INFO " not in line]
        print(f"{path} ends:", *lines[-4:], sep="\n  ", file=sys.stderr)
    print(f"The run is incomplete; the same command resumes it. See {log_path}", file=sys.stderr)
