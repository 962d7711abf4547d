"""What the rules need to know before any job runs. It loads no numerical library."""

import json
import os
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from thetatheta._version import __version__
from thetatheta.core.errors import InputError
from thetatheta.core.settings import Settings
from thetatheta.io.config import parse_settings, read_config, workflow_home
from thetatheta.io.discovery import Inputs, discover
from thetatheta.io.samples import match_samples, read_samples

TABLE = "curvatures.ecsv"
DEMO_TRUTH = "simulated/truth.ecsv"
DEMO_EPHEMERIS = "simulated/pulsar.par"
REPORT = "report/index.html"
PAPER_PAGE = "paper/index.html"
PAPER_OBSERVATION = "paper/observation"
STANDIN = "paper/simulated/standin.npz"

_BYTES_PER_THREAD = 50e6
_MAX_THREADS = 8
_BASE_MEMORY_MB = 700
_SMALL_PIXELS = 301


@dataclass(frozen=True)
class Observation:
    """One input with its settings. ``made_by`` lists the product of a rule that simulates it."""

    file: Path
    settings: Settings
    lines: Path
    made_by: tuple[str, ...] = ()
    facts: dict[str, Any] = field(default_factory=dict)

    def fingerprint(self, file: Path) -> str:
        """Stand in for a user's file as a rule's input, which Snakemake would read as a pattern.

        Unlike a comparison of times, this also notices a file replaced by an older one.
        """
        simulated = self.made_by and file.parent == self.file.parent
        return "" if simulated else _fingerprint(file)

    @property
    def threads(self) -> int:
        return min(_MAX_THREADS, 1 + int(self._size / _BYTES_PER_THREAD))

    def memory_mb(self, copies: float) -> int:
        """Return the memory for the interpreter and so many copies of the input file."""
        return _BASE_MEMORY_MB + int(copies * self._size / 1e6)

    @property
    def _size(self) -> int:
        size = self.file.stat().st_size if self.file.exists() else 0
        return 5 * size if self.file.suffix == ".gz" else size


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
            self.inputs = Inputs({name: folder / name for name in demo_names(settings)})
            self.par = [str(self.out / DEMO_EPHEMERIS)]
        else:
            self.inputs = discover(settings.inputs or [str(s.file) for s in samples], self.out)
        rows = match_samples(samples, self.inputs.files)
        self.facts = {name: row.facts for name, row in rows.items()}
        lines = Path(settings.screen.lines_folder or self.out / "lines")
        self.made_by = (DEMO_TRUTH, DEMO_EPHEMERIS) if self.is_demo else ()
        self.observations = {
            f"observations/{name}": Observation(
                file,
                rows[name].settings if name in rows else settings,
                lines / f"{name}.ecsv",
                self.made_by,
                self._facts(name, "source", "mjd"),
            )
            for name, file in self.inputs.files.items()
        }
        self.observations[PAPER_OBSERVATION] = self._paper_observation()
        if not self.is_demo and self._ephemerides:
            from thetatheta.io.ephemeris import read_ephemeris

            # A bad ephemeris should stop the run now, and not after the whole archive.
            for path in self._ephemerides:
                read_ephemeris(Path(path))

    def each(self, product: str) -> list[str]:
        return [f"observations/{name}/{product}" for name in self.inputs.files]

    def table_job(self) -> str:
        excluded = [name for name, facts in self.facts.items() if facts.get("exclude")]
        return section(self.settings, excluded=excluded)

    def sources_job(self) -> str:
        return section(
            self.settings,
            "epochs",
            par=self.par,
            facts={
                name: self._facts(name, "par", "distance", "distance_err") for name in self.facts
            },
            fingerprints=[] if self.is_demo else [_fingerprint(Path(p)) for p in self._ephemerides],
        )

    @property
    def _ephemerides(self) -> list[str]:
        return sorted(
            {*self.par, *(facts["par"] for facts in self.facts.values() if "par" in facts)}
        )

    def _facts(self, name: str, *keys: str) -> dict[str, Any]:
        return {key: value for key, value in self.facts.get(name, {}).items() if key in keys}

    def _paper_observation(self) -> Observation:
        paper = self.settings.paper
        for path in filter(None, (paper.data, paper.lines)):
            if not _absolute(path).is_file():
                raise InputError(f"{path}: no such file.")
        config = workflow_home() / "config/paper.yaml"
        settings = parse_settings(read_config(config), str(config))
        settings = replace(settings, paper=paper, clean=self.settings.clean)
        if paper.small:
            settings = replace(settings, diagram=replace(settings.diagram, pixels=_SMALL_PIXELS))
        lines = Path(paper.lines or self.out / "paper/lines/observation.ecsv")
        if paper.data:
            return Observation(_absolute(paper.data), settings, lines)
        return Observation(self.out / STANDIN, settings, lines, (STANDIN,))


def section(settings: Settings, *names: str, **details: Any) -> str:
    """Return some sections of the settings, and a stage's keyword arguments, as JSON.

    Snakemake reruns a job when this changes.
    """
    chosen = {name: asdict(getattr(settings, name)) for name in names}
    return json.dumps({"version": __version__, "settings": chosen, "details": details})


def _fingerprint(file: Path) -> str:
    if not os.access(file, os.R_OK):
        return ""
    status = file.stat()
    return f"{status.st_size} bytes at {status.st_mtime_ns}"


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


def demo_names(settings: Settings) -> list[str]:
    return [f"epoch{index:03d}.dynspec" for index in range(settings.demo.observations)]
