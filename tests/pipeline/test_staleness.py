"""Whatever happens between runs, the table is that of the present inputs and settings."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
import warnings
from dataclasses import replace

import matplotlib
import numpy as np
import pytest
import zarr
from conftest import ROOT, arc_observation, thetatheta

import thetatheta as tt
from thetatheta import stages
from thetatheta.commands.curvature import file_curvature
from thetatheta.core.settings import Settings
from thetatheta.io.inputs.config import parse_settings
from thetatheta.io.products import store
from thetatheta.io.products.records import first_record
from thetatheta.io.products.results import describe, read_curvatures
from thetatheta.io.writers import write_npz
from thetatheta.pipeline import planning
from thetatheta.pipeline.launch import _with_profile


def small(eta, seed=0):
    return replace(arc_observation(eta, seed, shape=(64, 96)), mjd=59000.0 + seed)


class Project:
    def __init__(self, root, rng):
        self.root, self.rng, self.config = root, rng, {"curvature": {"method": "arc"}}
        (root / "in").mkdir(parents=True)
        write_npz(small(0.02), root / "in/a.npz")
        dyn = small(0.03, 1)
        store.save_dynamic(dyn, first_record(root / "in/a.npz") | describe(dyn), root / "in/b.zarr")

    def run_and_check(self):
        (self.root / "my.yaml").write_text(json.dumps(self.config))
        result = thetatheta("run", "in", "--config", "my.yaml", "--out", "out", cwd=self.root)
        assert result.returncode == 0, result.stderr
        table = read_curvatures(self.root / "out/curvatures.ecsv")
        files = sorted((self.root / "in").iterdir())
        assert list(table["file"]) == list(map(str, files))
        fresh = [file_curvature(file, parse_settings(self.config)) for file in files]
        np.testing.assert_allclose(table["eta"].value, [row["eta"] for row in fresh], rtol=1e-5)

    def change_a_setting(self):
        self.config["prepare"] = {"frequency_min": float(self.rng.uniform(1305, 1330))}

    def change_a_later_setting(self):
        window = self.config.get("secondary", {}).get("window")
        self.config["secondary"] = {"window": "blackman" if window == "hann" else "hann"}

    def replace_a_file_keeping_its_size_and_date(self):
        before = (self.root / "in/a.npz").stat()
        write_npz(small(self.rng.uniform(0.01, 0.05)), self.root / "in/a.npz")
        os.utime(self.root / "in/a.npz", ns=(before.st_atime_ns, before.st_mtime_ns))

    def edit_a_store_in_place(self):
        zarr.open_array(self.root / "in/b.zarr/time", mode="r+")[:] *= self.rng.uniform(1.1, 1.3)

    def lose_the_records(self):
        shutil.rmtree(self.root / "out/.snakemake")

    def shift_the_clock(self):
        future = time.time() + 86400
        for path in (self.root / "out").rglob("*"):
            os.utime(path, (future, future + self.rng.uniform(-1000, 1000)))


@pytest.mark.slow
def test_random_changes_never_leave_a_stale_row(tmp_path, monkeypatch):
    (tmp_path / "profile").mkdir()
    (tmp_path / "profile/config.yaml").write_text("rerun-triggers: mtime")
    monkeypatch.setenv("SNAKEMAKE_PROFILE", str(tmp_path / "profile"))
    # A file, so that not even root can make a cache below it.
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "profile/config.yaml"))
    monkeypatch.setenv("MPLCONFIGDIR", matplotlib.get_cachedir())
    rng = np.random.default_rng(0)
    project = Project(tmp_path / "project", rng)
    project.run_and_check()
    changes = [
        project.change_a_setting,
        project.change_a_later_setting,
        project.replace_a_file_keeping_its_size_and_date,
        project.edit_a_store_in_place,
    ]
    for change in rng.permutation(changes):
        for mishap in rng.permutation([project.lose_the_records, project.shift_the_clock]):
            if rng.random() < 0.7:
                mishap()
        change()
        project.run_and_check()

    project.root = project.root.rename(tmp_path / "moved")
    project.lose_the_records()
    products = [*project.root.glob("out/observations/*/*.*"), project.root / "out/sources"]
    before = [path.stat().st_ino for path in products]
    project.run_and_check()
    assert [path.stat().st_ino for path in products] == before
    with warnings.catch_warnings(action="error"):
        group = zarr.open_group(
            project.root / "out/observations/a.npz/dynamic.zarr", use_consolidated=False
        )
        assert len(group.members()) == 4


def test_a_cluster_job_takes_the_runs_inputs_and_keys_without_searching(tmp_path, monkeypatch):
    write_npz(small(0.02), tmp_path / "a.npz")
    settings = Settings([str(tmp_path)], out=str(tmp_path / "out"))
    (leader := planning.Plan(settings)).remember()
    monkeypatch.setattr(planning, "discover", None)
    (tmp_path / "a.npz").unlink()
    assert planning.Plan(settings, follower=True).job("page").key == leader.job("page").key


@pytest.mark.parametrize("words", [["--workflow-profile", "slurm"], ["--workflow-profile=slurm"]])
def test_our_profiles_are_named_by_their_full_path(words):
    profiles = ROOT / "workflow/profiles"
    given = _with_profile(["-n", *words, "--jobs", "3"], profiles)
    assert given == ["-n", "--jobs", "3", "--workflow-profile", str(profiles / "slurm")]


def test_a_request_to_end_lets_snakemake_cancel_its_jobs(tmp_path):
    command = [sys.executable, "-m", "thetatheta", "run", "--demo", "--out", tmp_path]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as run:
        while run.poll() is None and not (tmp_path / "logs/demo.log").exists():
            time.sleep(0.02)
        run.send_signal(signal.SIGTERM)
    assert run.returncode == 1
    assert "Terminating processes on user request" in (tmp_path / "logs/snakemake.log").read_text()


def test_a_copy_of_an_observation_counts_once(tmp_path):
    folders = [tmp_path / name for name in "abc"]
    for folder in folders:
        folder.mkdir()
        shutil.copy(ROOT / "tests/released/format1/observations/epoch00.npz/curvature.json", folder)
    tables = tmp_path / "curvatures.ecsv", tmp_path / "arcs.ecsv"
    stages.table.run(Settings(), *tables, [f / "curvature.json" for f in folders], excluded=["a"])
    table = read_curvatures(tables[0])
    assert list(table["excluded"]) == [True, False, True] and "copy of b" in table["message"][2]


@pytest.mark.parametrize("unit", [1e-26, 1e24, 1e-60])
def test_the_fluxs_unit_changes_nothing(unit):
    dyn = small(0.02)
    scaled = replace(dyn, flux=dyn.flux.astype(float) * unit)
    usual, other = (tt.measure_curvature(each, "arc").arcs[0] for each in (dyn, scaled))
    assert other.asymmetry == pytest.approx(usual.asymmetry, abs=1e-3)
    assert other.eta.value == pytest.approx(usual.eta.value, rel=1e-4)
