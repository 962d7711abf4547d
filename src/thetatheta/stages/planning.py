"""What the rules need to know before any job runs. It loads no numerical library."""

import json
import os
from dataclasses import asdict
from pathlib import Path

from thetatheta._version import __version__
from thetatheta.core.settings import Settings
from thetatheta.io.discovery import Inputs, discover

TABLE = "curvatures.ecsv"
DEMO_TRUTH = "simulated/truth.ecsv"

_BYTES_PER_THREAD = 50e6
_MAX_THREADS = 8
_BASE_MEMORY_MB = 700


class Plan:
    """The observations of one run. Products' paths are relative to ``out``."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.out = Path(settings.out).expanduser().resolve()
        self.is_demo = not settings.inputs
        if self.is_demo:
            folder = (self.out / DEMO_TRUTH).parent
            self.inputs = Inputs({name: folder / name for name in demo_names(settings)})
        else:
            self.inputs = discover(settings.inputs, self.out)

    def each(self, product: str) -> list[str]:
        return [f"observations/{name}/{product}" for name in self.inputs.files]

    def section(self, *names: str) -> str:
        """Return some sections of the settings as JSON. Snakemake reruns a job when it changes."""
        chosen = {name: asdict(getattr(self.settings, name)) for name in names}
        return json.dumps({"version": __version__, "settings": chosen})

    def file(self, observation: str) -> str:
        return str(self.inputs.files[observation])

    def fingerprint(self, observation: str) -> str:
        """Stand in for the file as a rule's input, whose path Snakemake would read as a pattern.

        Unlike a comparison of times, this also notices a file replaced by an older one.
        """
        file = self.inputs.files[observation]
        if self.is_demo or not os.access(file, os.R_OK):
            return ""
        status = file.stat()
        return f"{status.st_size} bytes at {status.st_mtime_ns}"

    def threads(self, observation: str) -> int:
        return min(_MAX_THREADS, 1 + int(self._size(observation) / _BYTES_PER_THREAD))

    def memory_mb(self, observation: str, copies: float) -> int:
        """Return the memory for the interpreter and so many copies of the input file."""
        return _BASE_MEMORY_MB + int(copies * self._size(observation) / 1e6)

    def _size(self, observation: str) -> int:
        file = self.inputs.files[observation]
        size = file.stat().st_size if file.exists() else 0
        return 5 * size if file.suffix == ".gz" else size


def demo_names(settings: Settings) -> list[str]:
    return [f"epoch{index:03d}.dynspec" for index in range(settings.demo.observations)]
