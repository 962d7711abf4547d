"""curvatures.ecsv, sources/ → report/index.html"""

from collections import Counter
from pathlib import Path

from thetatheta._version import __version__
from thetatheta.core.numbers import plus_minus
from thetatheta.core.settings import Settings
from thetatheta.io.atomic import atomically
from thetatheta.io.products.records import read_record


def run(settings: Settings, table: Path, sources: Path, page: Path) -> None:
    import numpy as np

    from thetatheta.io.products.results import read_curvatures
    from thetatheta.io.products.screen_fits import tables
    from thetatheta.plots.pages import render

    observations = read_curvatures(table)
    columns = [np.asarray(column).tolist() for column in observations.itercols()]
    rows = [
        dict(zip(observations.colnames, values, strict=True))
        for values in zip(*columns, strict=True)
    ]
    for row in rows:
        row["name"] = Path(row["file"]).name
    text = render(
        "report.html",
        version=__version__,
        rows=rows,
        counts=Counter(row["status"] for row in rows),
        sources=read_record(sources / "index.json")["sources"],
        screen_tables=tables,
        plus_minus=plus_minus,
    )
    with atomically(page) as partial:
        partial.write_text(text, encoding="utf-8")
