"""What the rules need to know before any job runs. It loads no numerical library."""

import json
import os
from dataclasses import replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from thetatheta.core.errors import InputError
from thetatheta.core.settings import Settings
from thetatheta.io.atomic import atomically
from thetatheta.io.inputs.discovery import STATE_FOLDER, Inputs, discover
from thetatheta.io.inputs.samples import match_samples, read_samples
from thetatheta.pipeline.checksums import Checksums
from thetatheta.pipeline.jobs import Job
from thetatheta.pipeline.logs import done_keys
from thetatheta.pipeline.observations import Observation, regrouped

TABLE = "curvatures.ecsv"
ARCS = "arcs.ecsv"
DEMO_TRUTH = "simulated/truth.ecsv"
DEMO_EPHEMERIS = "simulated/pulsar.par"
REPORT = "report/index.html"
PAPER_PAGE = "paper/index.html"
PAPER_OBSERVATION = "paper/observation"
STANDIN = "paper/simulated/standin.npz"
SOURCES = "sources"
BATCHES = f"{STATE_FOLDER}/batches"
PAPER_FIGURES = [f"paper/figure{n:02d}.{kind}" for n in range(1, 15) for kind in ("png", "pdf")]

_MEMO = f"{STATE_FOLDER}/inputs.json"
_SMALL_PIXELS = 301
_MOST_UNBATCHED, _BATCH_SIZE = 100, 5


class Plan:
    """The observations of one run, by their folder. Products' paths are relative to ``out``.

    A ``follower``, such as a cluster job, takes the inputs from the run that started it.
    """

    def __init__(self, settings: Settings, follower: bool = False) -> None:
        self.settings = settings = _with_absolute_paths(settings)
        self.out = _absolute(settings.out)
        if (self.out / "sources").exists() and not (self.out / "observations").exists():
            raise InputError(f"{self.out}: its folder 'sources' would be replaced; choose another.")
        memo = _read_memo(self.out)
        follower = follower and bool(memo)
        self._checksums = Checksums(memo.get("checksums", {}), trusted=follower)
        self._done = cache(lambda log: done_keys(self.out / log))
        self._jobs: dict[str, dict[str, Job]] = {}
        samples = read_samples(Path(settings.samples), settings) if settings.samples else []
        self.is_demo = not settings.inputs and not settings.samples
        self.par = _ephemeris_files(settings.par)
        if self.is_demo:
            folder = (self.out / DEMO_TRUTH).parent
            self.inputs = Inputs({name: folder / name for name in settings.demo.file_names})
            self.par = [str(self.out / DEMO_EPHEMERIS)]
        elif follower:
            self.inputs = Inputs({name: Path(file) for name, file in memo["inputs"].items()})
        else:
            self.inputs = discover(settings.inputs or [str(s.file) for s in samples], self.out)
        rows = match_samples(samples, self.inputs.files)
        lines = Path(settings.screen.lines_folder or self.out / "lines")
        self.made_by = (DEMO_TRUTH, DEMO_EPHEMERIS) if self.is_demo else ()
        single = {}
        self._sheet = [
            {"file": str(file)} | (rows[name].cells if name in rows else {})
            for name, file in self.inputs.files.items()
        ]
        for name, file in self.inputs.files.items():
            own, facts = (rows[name].settings, rows[name].facts) if name in rows else (settings, {})
            single[name] = Observation(file, own, lines / f"{name}.ecsv", self.made_by, facts)
        self.by_id = regrouped(single, settings.join)
        self.observations = {f"observations/{name}": one for name, one in self.by_id.items()}
        self._folders = list(self.observations)
        self.observations[PAPER_OBSERVATION] = self._paper_observation()
        if not (self.is_demo or follower) and self._ephemerides:
            from thetatheta.io.inputs.ephemeris import read_ephemeris

            # A bad ephemeris should stop the run now, and not after the whole archive.
            for path in self._ephemerides:
                read_ephemeris(Path(path))

    def pending(self, rule: str, forced: bool = False) -> list[str]:
        """Return what Snakemake must be asked for, to bring a rule up to date for all observations.

        It takes over a millisecond to plan a job. So unless jobs are ``forced``, it is not shown
        the current ones, and many small observations are shown as batches.
        """
        due = [
            (folder, f"{BATCHES}/{index // _BATCH_SIZE}")
            for index, folder in enumerate(self._folders)
            if forced or not self.is_current(self.job(rule, folder))
        ]
        wanted = (
            batch
            if self._uses_batches and not forced and self.observations[folder].threads == 1
            else self.job(rule, folder).products[0]
            for folder, batch in due
        )
        return list(dict.fromkeys(wanted))

    def batch(self, number: str) -> dict[str, Observation]:
        """Return a batch's observations by their folder. Large ones are in none."""
        folders = self._folders[int(number) * _BATCH_SIZE :][:_BATCH_SIZE]
        return {f: one for f in folders if (one := self.observations[f]).threads == 1}

    def due(self, folder: str) -> list[str]:
        """Return the rules that an observation has yet to run, in their order."""
        wanted = ["curvature", "overview", *["wavefield"] * self.settings.wavefield]
        if all(self.is_current(self.job(rule, folder)) for rule in wanted):
            return []
        unused = {"wavefield", "lines"} - {
            *wanted,
            *["lines"] * self.observations[folder].settings.screen.find_lines,
        }
        jobs = self._jobs[folder].items()
        return [rule for rule, job in jobs if rule not in unused and not self.is_current(job)]

    @cached_property
    def _uses_batches(self) -> bool:
        return not self.is_demo and sum(bool(self.due(f)) for f in self._folders) > _MOST_UNBATCHED

    def is_current(self, job: Job) -> bool:
        return job.is_current(self.out, self._done)

    def job(self, rule: str, folder: str = "") -> Job:
        """Return a rule's job: for one observation's ``folder``, or the only one."""
        if not folder:
            return self._paper_job if rule == "paper" else self._shared_jobs(rule)[rule]
        if folder not in self._jobs:
            one = self.observations[folder]
            maker = one.made_by and self.job("standin" if one.for_paper else "demo").key
            self._jobs[folder] = one.jobs(folder, self._checksums, maker or None)
        return self._jobs[folder][rule]

    def remember(self) -> None:
        """Keep the inputs and their checksums, for this run's cluster jobs and the next run."""
        # This works out every key, and so every checksum.
        self.job("page")
        inputs = {name: str(file) for name, file in self.inputs.files.items()}
        with atomically(self.out / _MEMO) as file:
            file.write_text(json.dumps({"inputs": inputs, "checksums": self._checksums.seen}))

    def _shared_jobs(self, rule: str) -> dict[str, Job]:
        if rule not in ("demo", "standin"):
            return self._aggregation
        demo = (
            DEMO_TRUTH,
            DEMO_EPHEMERIS,
            *(f"simulated/{n}" for n in self.settings.demo.file_names),
        )
        return {
            "demo": Job(demo, "logs/demo.log", self.settings, ("demo",), [], {}, {}),
            "standin": Job(
                (STANDIN,), "paper/logs/standin.log", self.settings, ("paper",), [], {}, {}
            ),
        }

    @cached_property
    def _aggregation(self) -> dict[str, Job]:
        settings, by_id = self.settings, self.by_id
        measured = [self.job("curvature", f"observations/{name}").key for name in by_id]
        rows: dict[str, Any] = {
            "excluded": [name for name, one in by_id.items() if one.facts.get("exclude")]
        }
        # The tables name the inputs, so they alone are written again when those move.
        named = rows | {"files": {name: str(one.file) for name, one in by_id.items()}}
        records = {"curvatures": [f"observations/{name}/curvature.json" for name in by_id]}
        table = Job((TABLE, ARCS), "logs/table.log", settings, (), measured, named, records)

        keys = ("par", "distance", "distance_err")
        facts = {name: one.some_facts(*keys) for name, one in by_id.items() if one.facts}
        checksum = (lambda _: "") if self.is_demo else (lambda path: self._checksums.of(Path(path)))
        said = {n: f | {"par": "par" in f and checksum(f["par"])} for n, f in facts.items()}
        after = [*measured, *by_id, json.dumps([rows, said]), *map(checksum, self.par)]
        files = {"par": self.par, "facts": facts}
        sources = Job((SOURCES,), "logs/sources.log", settings, ("epochs",), after, {}, files)
        page = Job(
            (REPORT,),
            "logs/report.log",
            settings,
            ("curvature",),
            [table.key, sources.key],
            {"sheet": self._sheet},
            {},
        )
        return {"table": table, "sources": sources, "page": page}

    @cached_property
    def _paper_job(self) -> Job:
        one, after = self.observations[PAPER_OBSERVATION], self.job("screen", PAPER_OBSERVATION)
        products = (PAPER_PAGE, "paper/numbers.json", *PAPER_FIGURES)
        sections, given = ("paper", "curvature"), [after.key, str(bool(self.settings.paper.lines))]
        return Job(products, "paper/logs/figures.log", one.settings, sections, given, {}, {})

    @property
    def _ephemerides(self) -> list[str]:
        listed = (one.facts["par"] for one in self.by_id.values() if "par" in one.facts)
        return sorted({*self.par, *listed})

    def _paper_observation(self) -> Observation:
        paper = self.settings.paper
        for path in filter(None, (paper.data, paper.lines)):
            if not _absolute(path).exists():
                raise InputError(f"{path}: no such file.")
        given = self.settings
        settings = replace(
            given,
            prepare=replace(given.prepare, subbands=1),
            curvature=replace(given.curvature, method="slope"),
            screen=replace(given.screen, find_lines=True),
        )
        if paper.small:
            settings = replace(settings, diagram=replace(settings.diagram, pixels=_SMALL_PIXELS))
        lines = Path(paper.lines or self.out / "paper/lines/observation.ecsv")
        if paper.data:
            return Observation(_absolute(paper.data), settings, lines, for_paper=True)
        return Observation(self.out / STANDIN, settings, lines, (STANDIN,), for_paper=True)


def _read_memo(out: Path) -> dict[str, Any]:
    try:
        return json.loads((out / _MEMO).read_bytes())
    except (OSError, ValueError):
        return {}


def _ephemeris_files(given: list[str]) -> list[str]:
    paths = [Path(path) for path in given]
    return [
        str(file)
        for path in paths
        for file in (sorted(path.glob("*.par")) if path.is_dir() else [path])
    ]


def _with_absolute_paths(settings: Settings) -> Settings:
    def fixed(path: str | None) -> str | None:
        return path and str(_absolute(path))

    paper, screen = settings.paper, settings.screen
    return replace(
        settings,
        inputs=[str(_absolute(path)) for path in settings.inputs],
        samples=fixed(settings.samples),
        par=[str(_absolute(path)) for path in settings.par],
        out=str(_absolute(settings.out)),
        paper=replace(paper, data=fixed(paper.data), lines=fixed(paper.lines)),
        screen=replace(screen, lines_folder=fixed(screen.lines_folder)),
    )


def _absolute(path: str | Path) -> Path:
    # Links are not followed, so that a file keeps the name that the user knows.
    return Path(os.path.abspath(Path(path).expanduser()))  # noqa: PTH100
