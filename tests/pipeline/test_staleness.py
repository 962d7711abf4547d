"""Whatever happens between runs, the table is that of the present inputs and settings."""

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
from conftest import ROOT
from projects import Project, small

import thetatheta as tt
from thetatheta import stages
from thetatheta.core.settings import Settings
from thetatheta.io.products import store
from thetatheta.io.products.records import first_record
from thetatheta.io.products.results import describe, read_curvatures
from thetatheta.io.writers import write_npz
from thetatheta.pipeline import planning
from thetatheta.pipeline.launch import _with_profile


class Changing(Project):
    def __init__(self, root, is_batched, rng):
        super().__init__(root, is_batched)
        self.rng = rng
        write_npz(small(0.02), root / "in/a.npz")
        dyn = small(0.03, 1)
        store.save_dynamic(dyn, first_record(root / "in/a.npz") | describe(dyn), root / "in/b.zarr")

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

    def abandon_a_setting(self):
        kept = self.config
        self.config = kept | {"secondary": {"method": "fft"}}
        self.kill_after(self.rng.choice(["secondary", "curvature"]))
        self.config = kept

    def change_the_last_setting_after_a_purge(self):
        self.purge_a_chunk("secondary")
        self.config["curvature"] = {"method": "arc", "eta_max": float(self.rng.uniform(50, 99))}

    def purge_a_chunk(self, store="*"):
        self.rng.choice(sorted(self.root.glob(f"out/observations/*/{store}.zarr/*/c.*"))).unlink()

    def lose_the_records(self):
        shutil.rmtree(self.root / "out/.snakemake")

    def shift_the_clock(self):
        future = time.time() + 86400
        for path in (self.root / "out").rglob("*"):
            os.utime(path, (future, future + self.rng.uniform(-1000, 1000)))


@pytest.mark.slow
@pytest.mark.parametrize("is_batched", [False, True])
def test_random_changes_never_leave_a_stale_row_or_store(tmp_path, monkeypatch, is_batched):
    (tmp_path / "profile").mkdir()
    (tmp_path / "profile/config.yaml").write_text("rerun-triggers: mtime")
    monkeypatch.setenv("SNAKEMAKE_PROFILE", str(tmp_path / "profile"))
    monkeypatch.setenv("MPLCONFIGDIR", matplotlib.get_cachedir())
    if not is_batched:
        # A file, so that not even root can make a cache below it.
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "profile/config.yaml"))
    rng = np.random.default_rng(int(is_batched))
    project = Changing(tmp_path / "project", is_batched, rng)
    project.run_and_check()
    changes = [
        project.change_a_setting,
        project.change_a_later_setting,
        project.replace_a_file_keeping_its_size_and_date,
        project.edit_a_store_in_place,
        project.abandon_a_setting,
        project.change_the_last_setting_after_a_purge,
    ]
    mishaps = [project.lose_the_records, project.shift_the_clock, project.purge_a_chunk]
    for change in rng.permutation(changes):
        for mishap in rng.permutation(mishaps):
            if rng.random() < 0.5:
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


def test_a_second_request_to_end_does_not_abort_the_cancelling(tmp_path):
    cancelling = """
import pathlib, sys, time
try:
    pathlib.Path("started").touch()
    time.sleep(60)
except KeyboardInterrupt:
    pathlib.Path("cancelling").touch()
    time.sleep(0.5)
    pathlib.Path("cancelled").touch()
"""
    program = f"""
import pathlib, sys
from thetatheta.pipeline.launch import _started
with _started([sys.executable, "-c", {cancelling!r}], pathlib.Path()) as process:
    process.wait()
"""
    command = [sys.executable, "-c", program]
    with subprocess.Popen(command, cwd=tmp_path, start_new_session=True) as run:
        # As `timeout` does: first the command, and then its whole group.
        for sign, send in [("started", os.kill), ("cancelling", os.killpg)]:
            while run.poll() is None and not (tmp_path / sign).exists():
                time.sleep(0.01)
            send(run.pid, signal.SIGTERM)
    assert (tmp_path / "cancelled").exists()


@pytest.mark.slow
def test_the_table_waits_for_a_curvature_whatever_its_date_and_outlives_its_own_failure(tmp_path):
    project = Project(tmp_path)
    write_npz(small(0.02), tmp_path / "in/a.npz")
    project.run_and_check()
    os.utime(tmp_path / "out/observations/a.npz/curvature.json", (1e6, 1e6))
    (tmp_path / "out/observations/a.npz/overview.png").unlink()
    (tmp_path / "out/logs/table.log").unlink()
    curvature, table = project.run("--dry-run").stdout.split("rule table:")
    assert "rule curvature" in curvature and "a.npz/curvature.json" in table.split("output:")[0]
    project.run_and_check()
    (tmp_path / "out/logs/table.log").unlink()
    record = tmp_path / "out/observations/a.npz/curvature.json"
    record.write_bytes(b" " * record.stat().st_size)
    assert project.run().returncode == 1 and project.table()["status"][0] == "ok"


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
