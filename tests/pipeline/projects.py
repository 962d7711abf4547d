"""A small archive, run through the single rules or as batches."""

import json
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
from conftest import ROOT, arc_observation

from thetatheta.commands.curvature import file_curvature
from thetatheta.io.inputs.config import parse_settings
from thetatheta.io.products.records import read_record
from thetatheta.io.products.results import read_curvatures
from thetatheta.io.products.store import load_secondary

# Snakemake, with every archive counting as a large one.
IN_BATCHES = """
from snakemake.cli import main
from thetatheta.pipeline import batches
batches.MOST_UNBATCHED = 0
main()
"""


def small(eta, seed=0):
    return replace(arc_observation(eta, seed, shape=(64, 96)), mjd=59000.0 + seed)


class Project:
    def __init__(self, root, is_batched=False):
        self.root, self.is_batched = root, is_batched
        self.config = {"inputs": ["in"], "out": "out", "curvature": {"method": "arc"}}
        (root / "in").mkdir(parents=True)

    def command(self, *words):
        (self.root / "my.yaml").write_text(json.dumps(self.config))
        if self.is_batched:
            start = ["-c", IN_BATCHES, "-s", ROOT / "Snakefile", "--nolock", "--configfile"]
        else:
            start, words = ["-m", "thetatheta", "run", "--config"], ["--", *words]
        return [sys.executable, *start, "my.yaml", "--cores", "1", *words]

    def run(self, *words):
        return subprocess.run(
            self.command(*words), cwd=self.root, capture_output=True, text=True, check=False
        )

    def kill_after(self, stage):
        """Start a run, and kill it once any observation is done with a stage."""

        def count():
            logs = self.root.glob("out/observations/*/observation.log")
            return sum(log.read_text().count(f"Done with {stage}") for log in logs)

        before, quiet = count(), {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(self.command(), cwd=self.root, **quiet) as run:
            while run.poll() is None and count() == before:
                time.sleep(0.005)
            assert run.poll() is None
            run.kill()
        # Its worker notices within a tenth of a second.
        time.sleep(0.3)

    def table(self):
        return read_curvatures(self.root / "out/curvatures.ecsv")

    def run_and_check(self):
        """Run, and compare the table and the stores with what the present settings give."""
        result = self.run()
        assert result.returncode == 0, result.stderr
        table, settings = self.table(), parse_settings(self.config)
        files = sorted((self.root / "in").iterdir())
        assert list(table["file"]) == list(map(str, files))
        fresh = [file_curvature(file, settings)[0] for file in files]
        np.testing.assert_allclose(table["eta"].value, [row["eta"] for row in fresh], rtol=1e-5)
        for folder in (self.root / "out/observations" / file.name for file in files):
            assert load_secondary(folder / "secondary.zarr").values.any()
            for store in ("secondary.zarr", "diagram.zarr", "screen.zarr"):
                stored = read_record(folder / store)["settings"]
                assert stored["secondary"] == vars(settings.secondary)
                assert stored["prepare"] == vars(settings.prepare)
