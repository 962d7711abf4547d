"""What the rules need to know before any job runs. It loads no numerical library."""

import json
import os
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from thetatheta._version import __version__
from thetatheta.core.errors import InputError
from thetatheta.core.settings import Settings
from thetatheta.io.config import parse_settings, read_config, workflow_home
from thetatheta.io.discovery import Inputs, discover

TABLE = "curvatures.ecsv"
DEMO_TRUTH = "simulated/truth.ecsv"
PAPER_PAGE = "paper/index.html"
PAPER_OBSERVATION = "paper/observation"
STANDIN = ("paper/simulated/standin.npz", "paper/simulated/points.ecsv")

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

    def fingerprint(self, file: Path) -> str:
        """Stand in for a user's file as a rule's input, which Snakemake would read as a pattern.

        Unlike a comparison of times, this also notices a file replaced by an older one.
        """
        simulated = self.made_by and file.parent == self.file.parent
        if simulated or not os.access(file, os.R_OK):
            return ""
        status = file.stat()
        return f"{status.st_size} bytes at {status.st_mtime_ns}"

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
        self.settings = settings
        self.out = _absolute(settings.out)
        self.is_demo = not settings.inputs
        if self.is_demo:
            folder = (self.out / DEMO_TRUTH).parent
            self.inputs = Inputs({name: folder / name for name in demo_names(settings)})
        else:
            self.inputs = discover(settings.inputs, self.out)
        lines = _absolute(settings.screen.lines_folder or self.out / "lines")
        made_by = (DEMO_TRUTH,) if self.is_demo else ()
        self.observations = {
            f"observations/{name}": Observation(file, settings, lines / f"{name}.ecsv", made_by)
            for name, file in self.inputs.files.items()
        }
        self.observations[PAPER_OBSERVATION] = self._paper_observation()

    def each(self, product: str) -> list[str]:
        return [f"observations/{name}/{product}" for name in self.inputs.files]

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
        lines = _absolute(
            paper.lines or self.out / ("paper/lines.ecsv" if paper.data else STANDIN[1])
        )
        if paper.data:
            return Observation(_absolute(paper.data), settings, lines)
        return Observation(self.out / STANDIN[0], settings, lines, STANDIN)


def section(settings: Settings, *names: str) -> str:
    """Return some sections of the settings as JSON. Snakemake reruns a job when it changes."""
    chosen = {name: asdict(getattr(settings, name)) for name in names}
    return json.dumps({"version": __version__, "settings": chosen})


def _absolute(path: str | Path) -> Path:
    return Path(path).expanduser().resolve()


def demo_names(settings: Settings) -> list[str]:
    return [f"epoch{index:03d}.dynspec" for index in range(settings.demo.observations)]
