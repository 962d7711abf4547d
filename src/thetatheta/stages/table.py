"""Every curvature.json → curvatures.ecsv and arcs.ecsv, gathered with dask."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from thetatheta.core.scheduling import compute
from thetatheta.core.settings import Settings
from thetatheta.core.threads import blocks
from thetatheta.io.products.records import Record, read_record, stamped

_FILES_PER_TASK = 100
_PLACE = ("source", "mjd", "reference_frequency")


def run(
    settings: Settings,
    table: Path,
    arcs: Path,
    curvatures: Sequence[Path],
    *,
    excluded: list[str],
    files: Mapping[str, str] | None = None,
) -> None:
    """Write the tables of observations and of arcs.

    ``files`` says where each observation's input is now.
    """
    import dask

    from thetatheta.io.products.descriptions import write_described
    from thetatheta.io.products.results import ARC_COLUMNS, COLUMNS, arc_rows, columns_of, table_row

    parts = blocks(len(curvatures), _FILES_PER_TASK)
    read = compute([dask.delayed(_read)(curvatures[part]) for part in parts])
    records = {name: record for part in read for name, record in part.items()}
    for name, record in records.items():
        record["excluded"] = name in excluded
        if files and (old := record["file"]) != files[name]:
            record["file"] = files[name]
            if "failure" in record:
                record["failure"] = record["failure"].replace(old, files[name])
    _count_copies_once(records)
    rows = [table_row(*pair) for pair in records.items()]
    write_described(columns_of(rows, COLUMNS), table, stamped({}))
    rows = [row for pair in records.items() for row in arc_rows(*pair)]
    write_described(columns_of(rows, ARC_COLUMNS), arcs, stamped({}))


def _read(paths: Sequence[Path]) -> dict[str, Record]:
    """Return some observations' records by their ids, without the curves."""
    from thetatheta.io.products.results import without_curves

    return {path.parent.name: without_curves(read_record(path)) for path in paths}


def _count_copies_once(records: dict[str, Record]) -> None:
    """Exclude byte-identical copies, which would shrink the errors of means and fits."""
    first: dict[tuple[object, ...], str] = {}
    for name, record in records.items():
        if record["excluded"] or "failure" in record:
            continue
        parts = record["sha256"], *record.get("joined", {}).values()
        # Parts cropped from one file are different samples.
        twin = first.setdefault((*parts, *(record[key] for key in _PLACE)), name)
        if twin != name:
            note = f"a byte-identical copy of {twin}, so left out of means and fits"
            record.update(excluded=True, message="; ".join(filter(None, [record["message"], note])))
