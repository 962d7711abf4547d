"""curvatures.ecsv, sources/ → report/index.html, config.yaml"""

from collections import Counter
from datetime import date, timedelta
from pathlib import Path, PurePosixPath

from thetatheta._version import __version__
from thetatheta.core.numbers import plus_minus
from thetatheta.core.settings import Settings
from thetatheta.io.atomic import atomically
from thetatheta.io.products.records import Record, read_record

_MJD_ZERO = date(1858, 11, 17)


def run(
    settings: Settings,
    table: Path,
    sources: Path,
    page: Path,
    *,
    sheet: list[dict[str, str]] | None = None,
    config: Record | None = None,
    code: str = "",
    command: str = "",
) -> list[Path]:
    """Write the report's page, and the ``config`` that repeats the run. Return those files.

    ``sheet`` has the sample sheet's cells for every input, to be saved again with new marks.
    ``code`` is the package's checksum, and ``command`` that which started the run.
    """
    import numpy as np

    from thetatheta.io.products.hand_over import write_config
    from thetatheta.io.products.results import read_curvatures
    from thetatheta.io.products.screen_tables import tables
    from thetatheta.plots.captions import caption_of
    from thetatheta.plots.citations import citations
    from thetatheta.plots.pages import render
    from thetatheta.plots.review import doubts, urgency

    observations = read_curvatures(table)
    columns = [np.asarray(column).tolist() for column in observations.itercols()]
    rows = [
        dict(zip(observations.colnames, values, strict=True))
        for values in zip(*columns, strict=True)
    ]
    index = read_record(sources / "index.json")
    entries = index["sources"]
    for entry in entries:
        files = map(PurePosixPath, index.get("files", []))
        entry["files"] = [file.name for file in files if file.parent.name == entry["folder"]]
    outliers = {name for entry in entries for name in entry.get("outliers", [])}
    for row in rows:
        row["name"] = Path(row["file"]).name + "".join(row["observation"].partition("~band")[1:])
        row["date"] = str(_MJD_ZERO + timedelta(row["mjd"])) if 0 < row["mjd"] < 1e6 else ""
        row["doubts"] = doubts(row, outliers, settings.curvature.min_significance)
        row["urgency"] = urgency(row)
    saved = [write_config(table.parent, config, code, command)] if config else []
    text = render(
        "report.html",
        version=__version__,
        code=code,
        saved=saved,
        citations=citations(rows, entries, settings),
        rows=rows,
        counts=Counter(row["status"] for row in rows),
        sources=entries,
        has_wavefields=settings.wavefield,
        sheet=sheet or [{"file": file} for file in dict.fromkeys(row["file"] for row in rows)],
        screen_tables=tables,
        caption_of=caption_of,
        plus_minus=plus_minus,
    )
    with atomically(page) as partial:
        partial.write_text(text, encoding="utf-8")
    return [page, *saved]
