"""The observations of a run, and the job of each rule. Making a plan loads no numerical library."""

import json
import os
import shlex
import sys
from dataclasses import replace
from functools import cache, cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from thetatheta.core.display import one_line
from thetatheta.core.errors import InputError
from thetatheta.core.settings import Settings
from thetatheta.io.atomic import atomically
from thetatheta.io.inputs.discovery import STATE_FOLDER, Inputs, discover
from thetatheta.io.inputs.samples import Sample, match_samples, read_samples
from thetatheta.pipeline import shared_jobs as shared
from thetatheta.pipeline.jobs import Job
from thetatheta.pipeline.known_files import KnownFiles
from thetatheta.pipeline.logs import OF_OBSERVATION, outcomes
from thetatheta.pipeline.observations import Observation, regrouped
from thetatheta.pipeline.stage_table import jobs_of

COMMAND_VARIABLE = "THETATHETA_COMMAND"
_MEMO = f"{STATE_FOLDER}/inputs.json"
_SMALL_PIXELS = 301


class Plan:
    """The observations of one run, by their folder. Products' paths are relative to ``out``.

    A ``follower``, such as a cluster job, takes the inputs from the run that started it.
    """

    def __init__(self, settings: Settings, follower: bool = False) -> None:
        self.settings = settings = _with_absolute_paths(settings)
        self.out = _absolute(settings.out)
        if (self.out / "sources").exists() and not (self.out / "observations").exists():
            raise InputError(
                f"{self.out}: its folder 'sources' is not thetatheta's; choose another."
            )
        memo = _read_memo(self.out)
        self._is_follower = follower and bool(memo)
        self._known = KnownFiles(memo.get("files", {}), trusted=self._is_follower)
        self._setbacks: dict[str, dict[str, int]] = memo.get("setbacks", {})
        self._command = memo.get("command", "") if self._is_follower else present_command()
        self._jobs: dict[str, dict[str, Job]] = {}
        self.outcomes = cache(lambda log: outcomes(self.out / log))

        if settings.simulate and settings.inputs:
            raise InputError("give either inputs, or `simulate` to run the demo, and not both.")
        self.is_demo = settings.simulate or not (settings.inputs or settings.samples)
        self.made_by = (shared.DEMO_TRUTH, shared.DEMO_EPHEMERIS) if self.is_demo else ()
        self.par = _ephemeris_files(settings.par)
        if self.is_demo:
            self.par = [str(self.out / shared.DEMO_EPHEMERIS)]
        samples = read_samples(Path(settings.samples), settings) if settings.samples else []
        self.inputs = self._found_inputs(samples, memo)
        self._rows = match_samples(samples, self.inputs.files)
        single = {name: self._observation(name) for name in self.inputs.files}
        self.by_id = regrouped(single, settings.join)
        self.observations = {f"observations/{name}": one for name, one in self.by_id.items()}
        self.folders = list(self.observations)
        self.observations[shared.PAPER_OBSERVATION] = self._paper_observation()
        if not (self.is_demo or self._is_follower) and self._ephemerides and find_spec("astropy"):
            from thetatheta.io.inputs.ephemeris import read_ephemeris

            # A bad ephemeris should stop the run now, and not after the whole archive.
            for path in self._ephemerides:
                read_ephemeris(Path(path))

    def job(self, rule: str, folder: str = "") -> Job:
        """Return a rule's job: for one observation's ``folder``, or the only one."""
        if folder:
            return self._jobs_of(folder)[rule]
        if rule in self._simulations:
            return self._simulations[rule]
        if rule == "paper":
            screen = self.job("screen", shared.PAPER_OBSERVATION)
            return shared.paper_job(screen.settings, screen)
        return self._aggregation[rule]

    def remember(self) -> None:
        """Keep what the keys rest on, for this run's cluster jobs and for the next run."""
        # This works out every key, and so every checksum.
        self.job("page")
        self.job("paper")
        memo = {
            "inputs": {name: str(file) for name, file in self.inputs.files.items()},
            "files": self._known.seen,
            "command": self._command,
            "setbacks": {f: counts for f in self._jobs if (counts := self._setbacks[f])},
        }
        with atomically(self.out / _MEMO) as file:
            file.write_text(json.dumps(memo))

    def _found_inputs(self, samples: list[Sample], memo: dict[str, Any]) -> Inputs:
        """Return the inputs: the demo's, those that the leading run found, or a new search's."""
        if self.is_demo:
            folder = (self.out / shared.DEMO_TRUTH).parent
            return Inputs({name: folder / name for name in self.settings.demo.file_names})
        if self._is_follower:
            return Inputs({name: Path(file) for name, file in memo["inputs"].items()})
        return discover(self.settings.inputs or [str(each.file) for each in samples], self.out)

    def _observation(self, name: str) -> Observation:
        """Return one input with the settings and facts of its row in the sample sheet."""
        row, lines = self._rows.get(name), self.settings.screen.lines_folder or self.out / "lines"
        return Observation(
            file=self.inputs.files[name],
            settings=row.settings if row else self.settings,
            lines=Path(lines, f"{name}.ecsv"),
            known=self._known,
            made_by=self.made_by,
            facts=row.facts if row else {},
        )

    def _jobs_of(self, folder: str) -> dict[str, Job]:
        """Return one observation's job for each stage."""
        if folder not in self._jobs:
            one, simulation = self.observations[folder], ""
            if one.made_by:
                simulation = self.job("standin" if one.for_paper else "demo").key
            # A follower that counted this run's own setbacks would get the next run's keys.
            if not self._is_follower:
                ended = self.outcomes(f"{folder}/{OF_OBSERVATION}").items()
                self._setbacks[folder] = {name: e.setbacks for name, e in ended if e.setbacks}
            self._jobs[folder] = jobs_of(one, folder, simulation, self._setbacks.get(folder, {}))
        return self._jobs[folder]

    @cached_property
    def _simulations(self) -> dict[str, Job]:
        return {
            "demo": shared.demo_job(self.settings),
            "standin": shared.standin_job(self.settings),
        }

    @cached_property
    def _aggregation(self) -> dict[str, Job]:
        measured = [self.job("curvature", folder).key for folder in self.folders]
        known = None if self.is_demo else self._known
        table = shared.table_job(self.settings, self.by_id, measured)
        sources = shared.sources_job(self.settings, self.by_id, measured, self.par, known)
        # The files are spelled as in the tables, by which the report finds their rows.
        sheet = [
            {"file": one_line(str(file))} | (self._rows[name].cells if name in self._rows else {})
            for name, file in self.inputs.files.items()
        ]
        page = shared.page_job(self._repeatable, sheet, table, sources, self._command)
        return {"table": table, "sources": sources, "page": page}

    @property
    def _repeatable(self) -> Settings:
        """The settings that would give the same results in another folder."""
        screen, lines = self.settings.screen, self.out / "lines"
        if not screen.lines_folder and lines.is_dir():
            screen = replace(screen, lines_folder=str(lines))
        return replace(self.settings, screen=screen, simulate=self.is_demo)

    @property
    def _ephemerides(self) -> list[str]:
        listed = (one.facts["par"] for one in self.by_id.values() if "par" in one.facts)
        return sorted({*self.par, *listed})

    def _paper_observation(self) -> Observation:
        """Return the observation for the paper's figures: the user's, or the stand-in."""
        paper = self.settings.paper
        for path in filter(None, (paper.data, paper.lines)):
            if not _absolute(path).exists():
                raise InputError(f"{path}: no such file.")
        given = self.settings
        # The paper's method assumes a 1-D screen, and takes every pixel.
        curvature = replace(given.curvature, delay_min=None, delay_max=None, doppler_min=None)
        curvature = replace(curvature, method="slope", screen="auto", arm="both")
        settings = replace(
            given,
            prepare=replace(given.prepare, subbands=1),
            curvature=curvature,
            screen=replace(given.screen, find_lines=True),
        )
        if paper.small:
            settings = replace(settings, diagram=replace(settings.diagram, pixels=_SMALL_PIXELS))
        lines = Path(paper.lines or self.out / "paper/lines/observation.ecsv")
        return Observation(
            file=_absolute(paper.data) if paper.data else self.out / shared.STANDIN,
            settings=settings,
            lines=lines,
            known=self._known,
            made_by=() if paper.data else (shared.STANDIN,),
            for_paper=True,
        )


def present_command() -> str:
    """Return the command that the user typed. `launch` hands it on to Snakemake."""
    program = Path(sys.argv[0])
    name = program.parent.name if program.name == "__main__.py" else program.name
    return os.environ.get(COMMAND_VARIABLE) or shlex.join([name, *sys.argv[1:]])


def _read_memo(out: Path) -> dict[str, Any]:
    try:
        return json.loads((out / _MEMO).read_bytes())
    except (OSError, ValueError):
        return {}


def _ephemeris_files(given: list[str]) -> list[str]:
    """Return the given files, with those in any folder among them."""
    paths = [Path(path) for path in given]
    return [
        str(file)
        for path in paths
        for file in (sorted(path.glob("*.par")) if path.is_dir() else [path])
    ]


def _with_absolute_paths(settings: Settings) -> Settings:
    """Return the settings with full paths, since jobs run in the results folder."""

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
