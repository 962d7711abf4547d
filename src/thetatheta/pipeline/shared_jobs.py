"""The jobs that belong to no one observation, and the files that they write."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

from thetatheta.core.settings import Settings
from thetatheta.pipeline.code import running_code
from thetatheta.pipeline.jobs import Job
from thetatheta.pipeline.known_files import KnownFiles
from thetatheta.pipeline.observations import Observation
from thetatheta.pipeline.stage_table import path_of

TABLE = "curvatures.ecsv"
ARCS = "arcs.ecsv"
SOURCES = "sources"
# Snakemake deletes a rule's output, and users keep files of their own among the sources'. So the
# rule's output is this folder, which has the figures once more, for `snakemake --report`.
PACKED_FIGURES = "report/packed"
REPORT = "report/index.html"
DEMO_TRUTH = "simulated/truth.ecsv"
DEMO_EPHEMERIS = "simulated/pulsar.par"
PAPER_PAGE = "paper/index.html"
PAPER_NUMBERS = "paper/numbers.json"
PAPER_FIGURES = [
    f"paper/{name}.{kind}"
    for name in (*(f"figure{number:02d}" for number in range(1, 15)), "holography")
    for kind in ("png", "pdf")
]
PAPER_OBSERVATION = "paper/observation"
PAPER_READS = ("dynamic", "secondary", "curvature", "diagram", "screen")
STANDIN = "paper/simulated/standin.npz"
# Settings that change no result, and that a colleague would give otherwise.
_OF_ONE_RUN = ("out", "strict", "scheduler")


def demo_job(settings: Settings) -> Job:
    """Return the job that simulates the demo's inputs."""
    simulated = [f"simulated/{name}" for name in settings.demo.file_names]
    return Job(
        stage="demo",
        products=(DEMO_TRUTH, DEMO_EPHEMERIS, *simulated),
        log="logs/demo.log",
        settings=settings,
        sections=("demo",),
        files={"truth": DEMO_TRUTH, "ephemeris": DEMO_EPHEMERIS},
    )


def standin_job(settings: Settings) -> Job:
    """Return the job that simulates a stand-in for the paper's observation."""
    return Job(
        stage="standin",
        products=(STANDIN,),
        log="paper/logs/standin.log",
        settings=settings,
        sections=("paper",),
        files={"data": STANDIN},
    )


def paper_job(settings: Settings, screen: Job) -> Job:
    """Return the job that draws the paper's figures, after its observation's ``screen``."""
    read = {product: path_of(product, PAPER_OBSERVATION) for product in PAPER_READS}
    return Job(
        stage="paper",
        products=(PAPER_PAGE, PAPER_NUMBERS, *PAPER_FIGURES),
        log="paper/logs/figures.log",
        settings=settings,
        sections=("paper", "curvature"),
        files={**read, "page": PAPER_PAGE, "numbers": PAPER_NUMBERS},
        after=[screen.key, bool(settings.paper.lines)],
    )


def table_job(settings: Settings, by_id: Mapping[str, Observation], measured: list[str]) -> Job:
    """Return the job that writes the tables. ``measured`` has each curvature's key."""
    records = [path_of("curvature", f"observations/{name}") for name in by_id]
    # The tables name the inputs, so they are written again when those move.
    inputs = {name: str(one.file) for name, one in by_id.items()}
    return Job(
        stage="table",
        products=(TABLE, ARCS),
        log="logs/table.log",
        settings=settings,
        details={"excluded": _excluded(by_id), "files": inputs},
        files={"table": TABLE, "arcs": ARCS, "curvatures": records},
        after=measured,
    )


def sources_job(
    settings: Settings,
    by_id: Mapping[str, Observation],
    measured: list[str],
    par: list[str],
    known: KnownFiles | None,
) -> Job:
    """Return the job that fits each source. In the demo, no files are ``known``."""

    def content(path: str) -> str:
        return known.checksum(Path(path)) if known and path else ""

    keys = ("par", "distance", "distance_err")
    facts = {name: one.some_facts(*keys) for name, one in by_id.items() if one.facts}
    unmoved = {name: each | {"par": content(each.get("par", ""))} for name, each in facts.items()}
    paths = {"table": TABLE, "arcs": ARCS, "sources": SOURCES, "packed": PACKED_FIGURES}
    return Job(
        stage="sources",
        products=(SOURCES, PACKED_FIGURES),
        log="logs/sources.log",
        settings=settings,
        sections=("epochs", "figures"),
        files={**paths, "par": par, "facts": facts},
        after=[measured, list(by_id), _excluded(by_id), unmoved, list(map(content, par))],
    )


def page_job(
    settings: Settings, sheet: list[dict[str, str]], table: Job, sources: Job, command: str
) -> Job:
    """Return the job that writes the report, and the ``settings`` that repeat the run.

    ``sheet`` has each input's row of the sample sheet.
    """
    config = {key: value for key, value in asdict(settings).items() if key not in _OF_ONE_RUN}
    return Job(
        stage="report",
        products=(REPORT,),
        log="logs/report.log",
        settings=settings,
        sections=("curvature", "wavefield"),
        details={"sheet": sheet, "config": config, "code": running_code().checksum},
        files={"table": TABLE, "sources": SOURCES, "page": REPORT, "command": command},
        after=[table.key, sources.key],
    )


def _excluded(by_id: Mapping[str, Observation]) -> list[str]:
    return [name for name, one in by_id.items() if one.facts.get("exclude")]
