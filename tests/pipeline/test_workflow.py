import json
import subprocess
import sys
import time
from dataclasses import replace

import astropy.units as u
import numpy as np
import pytest
import xarray
from astropy.table import QTable
from conftest import ROOT, arc_observation, thetatheta
from regimes import simulate

from thetatheta.cli import main
from thetatheta.io.readers.psrflux import write_psrflux
from thetatheta.io.writers import write_npz

AWKWARD = 'it\'s {a} $HOME; "é"'


def products(out):
    files = [*out.glob("observations/*/*.*"), out / "curvatures.ecsv"]
    return {str(path.relative_to(out)): path.stat().st_mtime_ns for path in files}


def changed(out, before):
    return {name for name, now in products(out).items() if before.get(name) != now}


@pytest.mark.slow
def test_an_archive_through_its_life(tmp_path):
    archive, out = tmp_path / AWKWARD, tmp_path / f"out {AWKWARD}"
    (archive / "night 2").mkdir(parents=True)
    named = replace(arc_observation(), source=r"$\bad$ <b>", mjd=59000.0)
    write_psrflux(named, archive / "night 2" / f"{AWKWARD}.dynspec")
    write_npz(simulate("no arc: noise", 0)[0], archive / "noise.npz")
    (archive / "cut.dynspec").write_text("0 0 1.0 1400.0 1.0 0.1\n0 1 1.0")
    (archive / "notes.txt").write_text("clear skies")

    first = thetatheta("run", archive, "--out", out)
    assert first.returncode == 0, first.stderr
    assert "1 with a curvature, 1 with no arc, 1 failed" in first.stdout
    table = QTable.read(out / "curvatures.ecsv")
    assert list(table["status"]) == ["failed", "ok", "no_arc"]
    assert "cut.dynspec, line 2" in table["message"][0]
    assert table["source"][1] == named.source and table["file"][1].endswith(f"{AWKWARD}.dynspec")
    assert u.isclose(table["eta"][1], 0.02 * u.s**3, rtol=0.02)
    assert len(list(out.glob("observations/*/overview.png"))) == 3
    logs = [log.read_text() for log in out.glob("observations/*/*.log")]
    assert len(logs) == 3 and not any("Traceback" in log for log in logs)
    assert not list(out.glob(".snakemake/metadata/*"))

    before = products(out)
    strict = thetatheta("run", archive, "--out", out, "--strict")
    assert strict.returncode == 1 and "Nothing to be done" in strict.stderr
    assert not changed(out, before)

    write_npz(arc_observation(0.5), archive / "added.npz")
    (archive / "noise.npz").unlink()
    assert thetatheta("run", archive, "--out", out).returncode == 0
    assert {name for name in changed(out, before) if "added.npz/" not in name} == {
        "curvatures.ecsv"
    }
    assert list(QTable.read(out / "curvatures.ecsv")["status"]) == ["ok", "failed", "ok"]

    before = products(out)
    (tmp_path / "my.yaml").write_text("curvature: {eta_max: 100}\nwavefield: true")
    write_psrflux(arc_observation(), archive / "cut.dynspec")
    again = thetatheta("run", archive, "--out", out, "--strict", "--config", tmp_path / "my.yaml")
    assert again.returncode == 0
    stores = {
        name for name in changed(out, before) if name.endswith(("dynamic.zarr", "secondary.zarr"))
    }
    assert stores == {f"observations/cut.dynspec/{name}.zarr" for name in ("dynamic", "secondary")}
    assert (
        xarray.open_zarr(out / "observations/added.npz/wavefield.zarr").wavefield.dtype
        == "complex64"
    )
    assert "observations/added.npz/curvature.json" in changed(out, before)


def test_a_run_in_which_every_input_fails_exits_non_zero(tmp_path):
    (tmp_path / "empty.dynspec").touch()
    result = thetatheta("run", "empty.dynspec", "--out", "out", cwd=tmp_path)
    assert result.returncode == 1 and "the file is empty" in result.stdout
    assert list(QTable.read(tmp_path / "out/curvatures.ecsv")["status"]) == ["failed"]


@pytest.mark.slow
def test_plain_snakemake_runs_the_demo_and_recovers_its_curvatures(tmp_path):
    command = [sys.executable, "-m", "snakemake", "--cores", "all", "-s", ROOT / "Snakefile"]
    command += ["--config", "demo={observations: 9}"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
    found = QTable.read(tmp_path / "results/curvatures.ecsv")
    truth = QTable.read(tmp_path / "results/simulated/truth.ecsv")
    expected = truth["eta"] * (truth["frequency"] / found["frequency"]) ** 2
    assert np.all(abs(found["eta"] - expected) < np.minimum(4 * found["eta_err"], 0.03 * expected))
    assert found["simulated"].all() and "9 simulated observations" in result.stdout
    screen = json.loads((tmp_path / "results/sources/demo/screen.json").read_text())
    for name in ("screen_distance", "screen_angle", "screen_velocity"):
        assert abs(screen[name]["value"] - truth.meta[name]) < 3 * screen[name]["error"]
    second = screen["screens"][1]["screen_distance"]
    assert abs(second["value"] - truth.meta["second_screen_distance"]) < 3 * second["error"]
    packed = subprocess.run(
        [*command, "--report", tmp_path / "packed.html"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=False,
    )
    assert packed.returncode == 0, packed.stderr
    assert "posterior" in (tmp_path / "packed.html").read_text()


@pytest.mark.slow
def test_a_second_run_is_refused_and_a_killed_one_resumes(tmp_path):
    write_npz(arc_observation(), tmp_path / "a.npz")
    words = ["run", tmp_path / "a.npz", "--out", tmp_path / "out"]
    first = subprocess.Popen(
        [sys.executable, "-m", "thetatheta", *words], stderr=subprocess.DEVNULL
    )
    while first.poll() is None and not (tmp_path / "out/observations/a.npz/dynamic.zarr").exists():
        time.sleep(0.01)
    assert main(list(map(str, words))) == 2
    first.kill()
    first.wait()
    assert thetatheta(*words).returncode == 0
    assert u.isclose(
        QTable.read(tmp_path / "out/curvatures.ecsv")["eta"][0], 0.02 * u.s**3, rtol=0.01
    )
