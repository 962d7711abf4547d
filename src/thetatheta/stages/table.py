"""Every curvature.json → curvatures.ecsv and arcs.ecsv, gathered with dask."""

from pathlib import Path

import dask

from thetatheta.core.scheduling import compute
from thetatheta.core.settings import Settings
from thetatheta.core.threads import blocks
from thetatheta.io.products.records import Record, read_record, stamped
from thetatheta.io.products.results import ARC_COLUMNS, COLUMNS, arc_rows, table_row, write_rows

_FILES_PER_TASK = 100


def run(
    settings: Settings, table: Path, arcs: Path, *curvatures: Path, excluded: list[str]
) -> None:
    tasks = [
        dask.delayed(_read_rows)(curvatures[part], frozenset(excluded))
        for part in blocks(len(curvatures), _FILES_PER_TASK)
    ]
    parts = compute(tasks)
    write_rows([row for rows, _ in parts for row in rows], COLUMNS, stamped({}), table)
    write_rows([row for _, rows in parts for row in rows], ARC_COLUMNS, stamped({}), arcs)


def _read_rows(
    paths: tuple[Path, ...], excluded: frozenset[str]
) -> tuple[list[Record], list[Record]]:
    records = [
        (name, read_record(path) | {"excluded": name in excluded})
        for path in paths
        for name in [path.parent.name]
    ]
    return [table_row(*pair) for pair in records], [r for pair in records for r in arc_rows(*pair)]
