"""What ties a plan to Snakemake: when it is made, where its files are, and how its jobs run."""

import atexit
import gc
import json
import os
import subprocess
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from thetatheta.core.errors import InputError
from thetatheta.core.scheduling import SCHEDULER_VARIABLE
from thetatheta.io.inputs.config import parse_settings, read_config, workflow_home
from thetatheta.io.inputs.discovery import STATE_FOLDER
from thetatheta.pipeline.batches import Batches
from thetatheta.pipeline.cluster_paths import refuse_unsafe_paths
from thetatheta.pipeline.planning import Plan
from thetatheta.pipeline.progress import Progress
from thetatheta.pipeline.snakemake_internals import Internals
from thetatheta.pipeline.workers import command_for, run_job

INPUTS_MADE = f"{STATE_FOLDER}/inputs.made"
_STARTED_IN = "THETATHETA_STARTED_IN"


class Binding:
    """One reading of the Snakefile.

    By itself, the workflow works in the results' folder. As a module it stays in its host's, and
    plans only once the host's rules have made its inputs.
    """

    def __init__(self, internals: Internals, config: Mapping[str, Any]) -> None:
        self._internals = internals
        self._is_prepared = False
        if not internals.is_module:
            _tune_collector()
            _return_to_start(internals.is_cluster_job)
            # Snakemake's own reading lets the last of two equal keys win.
            for path in internals.config_files:
                read_config(Path(path))
        self.settings = parse_settings(config)
        os.environ[SCHEDULER_VARIABLE] = self.settings.scheduler or ""
        if internals.changes_paths:
            raise InputError("the module takes no prefix. Give its folder as `out` in its config.")
        if not internals.is_module:
            self.workdir = self.plan.out
            # An empty folder plans the same jobs as one that does not exist yet.
            if internals.only_looks and not self.workdir.exists():
                self._rehearsal = TemporaryDirectory()
                self.workdir = Path(self._rehearsal.name)
        self._prefix = self._prefix_of_products()

    @cached_property
    def plan(self) -> Plan:
        return Plan(self.settings, follower=self._internals.is_cluster_job)

    @cached_property
    def progress(self) -> Progress:
        return Progress(self.plan)

    @cached_property
    def batches(self) -> Batches:
        return Batches(self.plan, self.progress)

    @cached_property
    def awaited(self) -> list[str]:
        """The files that a host's rules may have yet to make."""
        if not self._internals.is_module or self._internals.is_cluster_job:
            return []
        given = [*self.settings.inputs, *self.settings.par, self.settings.samples]
        return [os.path.expanduser(path) for path in given if path]  # noqa: PTH111

    def at(self, path: str) -> str:
        """Return the name by which the rules know a product.

        A store is known by a file, because Snakemake would put one of its own into a folder.
        """
        return self._prefix + (f"{path}/zarr.json" if path.endswith(".zarr") else path)

    def prepare(self) -> None:
        """Do, once, what must wait until Snakemake knows its settings."""
        internals = self._internals
        if self._is_prepared or internals.is_cluster_job:
            return
        self._is_prepared = True
        if internals.submits_jobs:
            paths: list[str | Path] = [self.plan.out, internals.first_folder, workflow_home()]
            refuse_unsafe_paths([*paths, *internals.config_files], internals.sends_scripts)
        if internals.runs_jobs:
            self.plan.remember()

    def run(self, text: str, threads: int, inputs: Iterable[str], environment: str | None) -> None:
        """Run one rule's job, in its conda ``environment`` if Snakemake has made that."""
        run_job(text, threads, inputs, self.plan.out, environment)

    def close(self) -> int:
        """Print the summary of a run that has succeeded, and return its exit status."""
        target = next((name for name in ("paper", "all") if name in self._internals.targets), None)
        if target is None:
            return 0
        if find_spec("astropy"):
            from thetatheta.pipeline.summary import close

            return close(self.plan, target)
        command = command_for("pipeline.summary", self._internals.environment)
        request = json.dumps([asdict(self.plan.settings), target])
        return subprocess.run(command, input=request, text=True, check=False).returncode

    def _prefix_of_products(self) -> str:
        """Return what stands before each product's path, counted from where Snakemake works."""
        out = Path(self.settings.out).expanduser()
        if not (self._internals.is_module or self._internals.has_own_folder):
            return ""
        if out.resolve() == Path.cwd():
            return ""
        if "{" in str(out) or "}" in str(out):
            raise InputError(f"{out}: Snakemake would take its braces for a wildcard.")
        return f"{out}/"


def _tune_collector() -> None:
    """Keep Python from scanning an archive's millions of lasting objects again and again."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def _return_to_start(is_cluster_job: bool) -> None:
    """Make relative paths count from where the run began. A cluster job may start elsewhere."""
    if is_cluster_job:
        os.chdir(os.environ.get(_STARTED_IN, "."))
    else:
        os.environ[_STARTED_IN] = str(Path.cwd())
