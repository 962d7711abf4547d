"""Every curvature.json → curvatures.ecsv, gathered with dask."""

from pathlib import Path

import dask

from thetatheta.core.settings import Settings
from thetatheta.core.threads import available_threads, blocks
from thetatheta.io.records import Record, read_record, stamped
from thetatheta.io.results import table_row, write_curvatures

_FILES_PER_TASK = 100


def run(settings: Settings, output: Path, *curvatures: Path) -> None:
    tasks = [
        dask.delayed(_read_rows)(curvatures[part])
        for part in blocks(len(curvatures), _FILES_PER_TASK)
    ]
    parts = dask.compute(*tasks, scheduler="threads", num_workers=available_threads())
    write_curvatures([row for part in parts for row in part], stamped({}), output)


def _read_rows(paths: tuple[Path, ...]) -> list[Record]:
    return [table_row(path.parent.name, read_record(path)) for path in paths]
