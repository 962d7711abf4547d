"""Start Snakemake on the workflow, and show its progress."""

import argparse
import ctypes
import fcntl
import json
import os
import re
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import current_thread, main_thread
from typing import Any

from thetatheta.core.errors import InputError
from thetatheta.core.settings import Settings
from thetatheta.io.inputs.config import workflow_home
from thetatheta.io.inputs.discovery import STATE_FOLDER
from thetatheta.pipeline.planning import COMMAND_VARIABLE, present_command
from thetatheta.pipeline.workers import SEE_LOG

_DRY_RUN = {"-n", "--dry-run", "--dryrun"}
_PR_SET_PDEATHSIG = 1
# Looked up now, because after a fork another thread of a notebook may hold the loader's lock.
_prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None
_ENDINGS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_PROGRESS = re.compile(r"(\d+) of (\d+) steps \(.*\) done")
_TOTAL = re.compile(r"total\s+(\d+)\s*$")
_FAILED_LOG = re.compile(rf"{SEE_LOG}(.+)")


def launch(settings: Settings, out: Path, target: str, cores: int, extra: list[str]) -> int:
    """Build ``target`` and return Snakemake's exit status.

    With ``extra`` arguments, Snakemake's own output is shown in place of the progress bar.
    """
    if not _DRY_RUN.isdisjoint(extra):
        with TemporaryDirectory() as scratch:
            command = _command(settings, Path(scratch), target, cores, extra)
            with _started(command, Path(scratch)) as process:
                return process.wait()
    with _exclusive(out):
        command = _command(settings, out / STATE_FOLDER, target, cores, extra)
        command += ["--directory", str(out)]
        if extra:
            with _started(command, out) as process:
                return process.wait()
        return _run_quietly(command, out)


def _command(
    settings: Settings, state: Path, target: str, cores: int, extra: list[str]
) -> list[str]:
    """Return Snakemake's command, and leave the settings for it in the folder ``state``."""
    home, config = workflow_home(), state / "thetatheta.json"
    config.write_text(json.dumps(asdict(settings)))
    return [
        *(sys.executable, "-P", "-m", "snakemake", target),
        *("--snakefile", str(home / "Snakefile"), "--configfile", str(config)),
        # Snakemake's own lock outlives a killed run. The one that `launch` holds does not.
        *("--nolock", "--no-hooks", "--cores", str(cores)),
        *_with_profile(extra, home / "workflow/profiles"),
    ]


def _with_profile(words: list[str], profiles: Path) -> list[str]:
    """Give Snakemake one workflow profile, by its full path if it is one of ours."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--workflow-profile", default="default")
    given, others = parser.parse_known_args(words)
    name = given.workflow_profile
    is_ours = name in {folder.name for folder in profiles.iterdir()}
    return [*others, "--workflow-profile", str(profiles / name) if is_ours else name]


@contextmanager
def _started(command: list[str], out: Path, **streams: Any) -> Iterator[subprocess.Popen[str]]:
    """Run Snakemake, and pass the first request to end on as SIGINT. It then cancels its jobs.

    Any further signal would abort that, so Snakemake has a session of its own that none reaches.
    """
    environment = {**os.environ, COMMAND_VARIABLE: present_command()}
    if not _can_cache():
        environment["XDG_CACHE_HOME"] = str(out / STATE_FOLDER / "cache")
    requests: list[int] = []

    def end(number: int, _: object) -> None:
        requests.append(number)
        if len(requests) == 1:
            _signal_group(process, signal.SIGINT)

    def pause(*_: object) -> None:
        _signal_group(process, signal.SIGSTOP)
        os.kill(os.getpid(), signal.SIGSTOP)
        _signal_group(process, signal.SIGCONT)

    with subprocess.Popen(
        command,
        env=environment,
        text=True,
        errors="replace",
        start_new_session=True,
        preexec_fn=_end_with_parent,
        **streams,
    ) as process:
        handlers: dict[int, Any] = {signal.SIGTSTP: pause, **dict.fromkeys(_ENDINGS, end)}
        before = {
            number: signal.signal(number, handler)
            for number, handler in handlers.items()
            if current_thread() is main_thread() and signal.getsignal(number) != signal.SIG_IGN
        }
        try:
            yield process
        finally:
            process.communicate()
            for number, handler in before.items():
                signal.signal(number, handler)
    if signal.SIGINT in requests:
        raise KeyboardInterrupt


def _signal_group(process: subprocess.Popen[str], number: int) -> None:
    """Send a signal to Snakemake and its workers, unless they have ended."""
    with suppress(ProcessLookupError):
        os.killpg(process.pid, number)


def _can_cache() -> bool:
    """Return whether Snakemake can write to the user's cache. It stops if it cannot."""
    folder = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    try:
        (folder / "snakemake").mkdir(parents=True, exist_ok=True)
    except OSError:
        return False
    return os.access(folder / "snakemake", os.W_OK)


def _end_with_parent() -> None:
    """Have Snakemake end when this process does, on Linux, because the lock goes with it."""
    # A shell starts background jobs deaf to SIGINT.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    if _prctl is not None:
        _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


@contextmanager
def _exclusive(out: Path) -> Iterator[None]:
    """Lock a results folder, or refuse it if another run has it."""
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
    """Run Snakemake with its output in a log and a progress bar shown; return its status."""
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
        _started(command, out, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process,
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
    """Print the end of the failed jobs' logs, or of Snakemake's own."""
    for path in job_logs[:3] or [log_path]:
        lines = path.read_text(errors="replace").splitlines() if path.is_file() else []
        lines = [line for line in lines if " INFO " not in line]
        print(f"{path} ends:", *lines[-4:], sep="\n  ", file=sys.stderr)
    print(f"The run is incomplete; the same command resumes it. See {log_path}", file=sys.stderr)
