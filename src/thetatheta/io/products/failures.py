"""One bad observation must not stop an archive: its products record the failure instead."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from thetatheta.core.errors import InputError, UnreachableError
from thetatheta.io.products.records import Record, write_record

logger = logging.getLogger("thetatheta")
# A line of the log, which the next run looks for.
TRY_AGAIN = "The cause may not lie in the file's content, so the next run tries again."


@contextmanager
def recording_failure(
    record: Record, *outputs: Path, then: Callable[[Record], None] | None = None
) -> Iterator[None]:
    """Turn an error in the block into outputs that hold ``record`` and a ``failure``.

    ``then`` gets that record too. Only a fault of the file's content is remembered, and any other
    is tried again in the next run. A full disk or too little memory fails the whole job.
    """
    try:
        yield
    except (OSError, MemoryError):
        raise
    except Exception as error:
        reason = record.get("failure") or failure_reason(error, record["file"])
        logger.error(reason, exc_info=not isinstance(error, InputError))
        if _is_worth_another_try(error, record):
            try_again_next_run()
        failed = {**record, "failure": reason}
        for output in outputs:
            _write_stub(failed, output)
        if then:
            then(failed)


def try_again_next_run() -> None:
    """Say in the job's log that its result is not to be kept."""
    logger.warning("\n%s", TRY_AGAIN)


def _is_worth_another_try(error: Exception, record: Record) -> bool:
    """Return whether a failure may have a cause that will be gone by the next run."""
    if isinstance(error, UnreachableError):
        # A file with no checksum is tried again anyway, as soon as it has one.
        return record.get("sha256") is not None
    # A library that cannot load under a limit on memory looks like an internal error.
    return not isinstance(error, InputError)


def failure_reason(error: Exception, file: str) -> str:
    """Return the message for an error in an observation, which starts with its file."""
    if not isinstance(error, InputError):
        return (
            f"{file}: thetatheta met an internal error, {error!r}. Please report it, with the log."
        )
    return str(error) if str(error).startswith(file) else f"{file}: {error}"


def _write_stub(record: Record, output: Path) -> None:
    """Write a product that holds nothing but the record of its failure."""
    if output.suffix == ".json":
        write_record(record, output)
    elif output.suffix == ".ecsv":
        import astropy.units as u

        from thetatheta.io.products.tables import write_table

        write_table({"theta": [] * u.mHz, "gamma": []}, output, {"failure": record["failure"]})
    else:
        from thetatheta.io.products.store import new_store

        with new_store(output, record):
            pass
