import json
import os
import subprocess
import sys

import pytest
from conftest import arc_observation

from thetatheta.cli import main
from thetatheta.io.products.results import COLUMNS
from thetatheta.io.readers.psrflux import write_psrflux


@pytest.fixture
def file(tmp_path):
    write_psrflux(arc_observation(), tmp_path / "a.dynspec")
    return str(tmp_path / "a.dynspec")


def test_info(file, capsys):
    assert main(["info", file, "--json"]) == 0
    info = json.loads(capsys.readouterr().out)
    assert (info["subintegrations"], info["channels"], info["simulated"]) == (96, 256, True)
    assert main(["info", file]) == 0
    assert "at 1400 MHz" in capsys.readouterr().out


def test_curvature(file, capsys):
    assert main(["curvature", file, "--json", "--method", "arc"]) == 0
    row = json.loads(capsys.readouterr().out)
    assert list(row) == list(COLUMNS)
    assert (row["status"], row["method"], row["mjd"]) == ("ok", "arc", None)
    assert row["eta"] == pytest.approx(0.02, rel=0.02)
    # √(c / 2η) / ν for 0.02 s³ at 1400 MHz, in km/s/√pc.
    assert row["scaled_velocity"] == pytest.approx(10.86, rel=0.01)
    assert main(["curvature", file]) == 0
    assert "s³ at 1400.0 MHz" in capsys.readouterr().out


def test_an_unreadable_file_is_a_failed_row(tmp_path, capsys):
    assert main(["curvature", str(tmp_path / "absent"), "--json"]) == 1
    assert json.loads(capsys.readouterr().out)["status"] == "failed"


def test_a_mistyped_key_stops_the_run_before_any_work(file, tmp_path, capsys):
    (tmp_path / "my.yaml").write_text("curvatur: {}")
    out = tmp_path / "out"
    assert main(["run", file, "--out", str(out), "--config", str(tmp_path / "my.yaml")]) == 2
    assert "my.yaml: unknown key 'curvatur'" in capsys.readouterr().err
    assert not out.exists()


def test_a_run_without_inputs_is_not_silently_a_demo(tmp_path, capsys):
    assert main(["run", "--out", str(tmp_path)]) == 2
    assert "--demo" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "eta", "frequency", "more"),
    [("a.dynspec", 0.003, 2100, []), ("a.npz", 30, 150, ["--arclets"]), ("a.fits", 1, 400, [])],
)
@pytest.mark.slow
def test_a_simulated_file_has_the_curvature_asked_for(tmp_path, capsys, name, eta, frequency, more):
    path = str(tmp_path / name)
    assert main(["simulate", path, "--eta", str(eta), "--frequency", str(frequency), *more]) == 0
    capsys.readouterr()
    assert main(["curvature", path, "--json"]) == 0
    row = json.loads(capsys.readouterr().out)
    assert row["simulated"] and row["frequency"] == pytest.approx(frequency)
    assert row["eta"] == pytest.approx(eta, rel=0.01)


def test_simulate_refuses_bad_numbers_and_overwrites_nothing(file, tmp_path, capsys):
    for flag in ("--eta=0", "--frequency=nan", "--noise=-1", "--seed=-1"):
        assert main(["simulate", str(tmp_path / "new"), flag]) == 2
        assert flag.split("=")[0] in capsys.readouterr().err
    assert main(["simulate", file]) == 2
    assert "exists already" in capsys.readouterr().err


def test_a_reader_that_stops_early_gets_no_traceback(file):
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "thetatheta", "info", file]
    result = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (result.returncode, result.stderr) == (141, b"")
