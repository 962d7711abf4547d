"""Every curvature.json → curvatures.ecsv and arcs.ecsv, gathered with dask."""

from collections.abc import Sequence
from pathlib import Path

from thetatheta.core.scheduling import compute
from thetatheta.core.settings import Settings
from thetatheta.core.threads import blocks
from thetatheta.io.products.records import Record, read_record, stamped

_FILES_PER_TASK = 100


def run(
    settings: Settings, table: Path, arcs: Path, curvatures: Sequence[Path], *, excluded: list[str]
) -> None:
    import dask

    from thetatheta.io.products.results import ARC_COLUMNS, COLUMNS, write_rows

    tasks = [
        dask.delayed(_read_rows)(curvatures[part], frozenset(excluded))
        for part in blocks(len(curvatures), _FILES_PER_TASK)
    ]
    parts = compute(tasks)
    write_rows([row for rows, _ in parts for row in rows], COLUMNS, stamped({}), table)
    write_rows([row for _, rows in parts for row in rows], ARC_COLUMNS, stamped({}), arcs)


def _read_rows(
    paths: Sequence[Path], excluded: frozenset[str]
) -> tuple[list[Record], list[Record]]:
    from thetatheta.io.products.results import arc_rows, table_row

    records = [
        (name, read_record(path) | {"excluded": name in excluded})
        for path in paths
        for name in [path.parent.name]
    ]
    return [table_row(*pair) for pair in records], [r for pair in records for r in arc_rows(*pair)]
