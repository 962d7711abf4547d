"""What the rules need to know before any job runs. It loads no numerical library."""

import os
from dataclasses import replace
from pathlib import Path

from thetatheta.core.errors import InputError
from thetatheta.core.settings import Settings
from thetatheta.io.inputs.discovery import Inputs, discover
from thetatheta.io.inputs.samples import match_samples, read_samples
from thetatheta.pipeline.observations import Observation, fingerprint, job, regrouped

TABLE = "curvatures.ecsv"
DEMO_TRUTH = "simulated/truth.ecsv"
DEMO_EPHEMERIS = "simulated/pulsar.par"
REPORT = "report/index.html"
PAPER_PAGE = "paper/index.html"
PAPER_OBSERVATION = "paper/observation"
STANDIN = "paper/simulated/standin.npz"

_SMALL_PIXELS = 301


class Plan:
    """The observations of one run, by their folder. Products' paths are relative to ``out``."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings = _with_absolute_paths(settings)
        self.out = _absolute(settings.out)
        if (self.out / "sources").exists() and not (self.out / "observations").exists():
            raise InputError(f"{self.out}: its folder 'sources' would be replaced; choose another.")
        samples = read_samples(Path(settings.samples), settings) if settings.samples else []
        self.is_demo = not settings.inputs and not settings.samples
        self.par = _ephemeris_files(settings.par)
        if self.is_demo:
            folder = (self.out / DEMO_TRUTH).parent
            self.inputs = Inputs({name: folder / name for name in settings.demo.file_names})
            self.par = [str(self.out / DEMO_EPHEMERIS)]
        else:
            self.inputs = discover(settings.inputs or [str(s.file) for s in samples], self.out)
        rows = match_samples(samples, self.inputs.files)
        lines = Path(settings.screen.lines_folder or self.out / "lines")
        self.made_by = (DEMO_TRUTH, DEMO_EPHEMERIS) if self.is_demo else ()
        single = {}
        for name, file in self.inputs.files.items():
            own, facts = (rows[name].settings, rows[name].facts) if name in rows else (settings, {})
            single[name] = Observation(file, own, lines / f"{name}.ecsv", self.made_by, facts)
        self.by_id = regrouped(single, settings.join)
        self.observations = {f"observations/{name}": one for name, one in self.by_id.items()}
        self.observations[PAPER_OBSERVATION] = self._paper_observation()
        if not self.is_demo and self._ephemerides:
            from thetatheta.io.inputs.ephemeris import read_ephemeris

            # A bad ephemeris should stop the run now, and not after the whole archive.
            for path in self._ephemerides:
                read_ephemeris(Path(path))

    def each(self, product: str) -> list[str]:
        return [f"observations/{name}/{product}" for name in self.by_id]

    def table_job(self) -> str:
        excluded = [name for name, one in self.by_id.items() if one.facts.get("exclude")]
        return job(self.settings, excluded=excluded)

    def sources_job(self) -> str:
        keys = ("par", "distance", "distance_err")
        return job(
            self.settings,
            "epochs",
            par=self.par,
            facts={name: one.some_facts(*keys) for name, one in self.by_id.items() if one.facts},
            fingerprints=[] if self.is_demo else [fingerprint(Path(p)) for p in self._ephemerides],
        )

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
