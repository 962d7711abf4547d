"""The workflow behaves as Snakemake's users expect, and its results can be taken over."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
import yaml
from astropy.table import QTable
from conftest import ROOT, thetatheta
from packaging.requirements import Requirement
from packaging.version import Version
from projects import small

import thetatheta as tt
from thetatheta.io.products.hand_over import write_config

SCRIPTS = Path(sys.executable).parent
# It stands in for PSRCHIVE's, and takes an "archive" that holds a dynamic spectrum already.
PSRFLUX = '#!/bin/sh\ncp "$5" "$5.$4"\n'


def snakemake(folder, *words):
    command = [sys.executable, "-m", "snakemake", "--cores", "1", *words]
    path = os.pathsep.join([str(folder), str(SCRIPTS), os.environ["PATH"]])
    options = {"cwd": folder, "env": os.environ | {"PATH": path}, "text": True}
    result = subprocess.run(command, capture_output=True, check=False, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout + result.stderr


@pytest.mark.slow
def test_the_workflow_lints_clean_and_a_dry_run_writes_nothing(tmp_path):
    assert "rule curvature" in snakemake(tmp_path, "-s", ROOT / "Snakefile", "--dry-run")
    assert "rule curvature" in thetatheta("run", "--demo", "--", "-n", cwd=tmp_path).stdout
    assert not list(tmp_path.iterdir())
    assert "good condition" in snakemake(tmp_path, "-s", ROOT / "Snakefile", "--lint")
    assert not (tmp_path / "results").exists()


def test_the_rules_environment_has_the_tested_versions():
    *_, pip = yaml.safe_load((ROOT / "envs/stages.yaml").read_text())["dependencies"]
    assert set(pip["pip"]) <= set((ROOT / "envs/requirements.txt").read_text().split())


def test_the_least_versions_that_are_allowed_are_those_that_were_tested():
    tested = dict(re.findall(r"(\S+)==(\S+)", (ROOT / "envs/least.txt").read_text()))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for needed in map(Requirement, project["dependencies"]):
        (least,) = (each.version for each in needed.specifier if each.operator == ">=")
        assert Version(least) == Version(tested[needed.name]), needed


@pytest.mark.slow
def test_the_module_works_between_a_users_own_rules(tmp_path):
    shutil.copy(ROOT / "docs/module/Snakefile", tmp_path)
    (tmp_path / "psrflux").write_text(PSRFLUX)
    (tmp_path / "psrflux").chmod(0o755)
    (tmp_path / "template.std").touch()

    def observe(name, eta):
        tt.write(small(eta), tmp_path / f"archives/{name}.ar", "psrflux", overwrite=True)

    def curvatures():
        rows = (tmp_path / "table.tex").read_text().split(r"\hline")[2].strip().splitlines()
        return [float(row.split("$")[-2].split()[0]) for row in rows]

    observe("a", 0.02)
    snakemake(tmp_path, "--dry-run")
    assert not (tmp_path / "results").exists()
    snakemake(tmp_path, "--force-use-threads")
    assert curvatures() == pytest.approx([0.02], rel=0.1)
    assert "Nothing to be done" in snakemake(tmp_path)
    observe("a", 0.04)
    observe("b", 0.03)
    snakemake(tmp_path, "--force-use-threads")
    assert curvatures() == pytest.approx([0.04, 0.03], rel=0.1)

    # The host's rules still run again for a change of their own, and ours do not.
    text = (tmp_path / "Snakefile").read_text()
    (tmp_path / "Snakefile").write_text(text.replace("observation mjd", "mjd"))
    printed = snakemake(tmp_path)
    assert "rule latex" in printed and "rule thetatheta_" not in printed


@pytest.mark.slow
def test_a_run_is_repeated_from_its_config_and_all_its_columns_are_described(tmp_path):
    for seed, eta in enumerate([0.02, 0.03]):
        tt.write(small(eta, seed), tmp_path / f"in/{seed}.npz")
    settings = "curvature: {method: arc}\nprepare: {subbands: 2}\nscreen: {find_lines: true}"
    (tmp_path / "my.yaml").write_text(settings)
    assert thetatheta("run", "in", "--config", "my.yaml", cwd=tmp_path).returncode == 0
    first, other = tmp_path / "results", tmp_path / "other"
    made_with = yaml.safe_load((first / "config.yaml").read_text())["made_with"]
    assert made_with["command"] == "thetatheta run --cores 1 in --config my.yaml"
    assert made_with["numpy"] == np.__version__
    page = (first / "report/index.html").read_text()
    assert made_with["code_checksum"][:12] in page and "Sprenger" in page and "Sykulski" not in page

    other.mkdir()
    again = thetatheta("run", "--config", first / "config.yaml", cwd=other)
    assert again.returncode == 0 and "other code" not in again.stderr
    for name in ("curvatures.ecsv", "arcs.ecsv"):
        assert (other / "results" / name).read_text() == (first / name).read_text()
    tables = [QTable.read(file) for file in first.rglob("*.ecsv")]
    assert len(tables) > 6
    for table in tables:
        assert all(column.info.description for column in table.itercols()) or not len(table)


def test_a_config_that_a_user_has_written_is_never_replaced(tmp_path):
    own = tmp_path / "config.yaml"
    assert write_config(tmp_path, {"wavefield": False}, "a", "") == own
    assert write_config(tmp_path, {"wavefield": False}, "b", "") == own
    own.write_text(edited := own.read_text().replace("false", "true"))
    assert write_config(tmp_path, {"wavefield": True}, "b", "").name == "config.2.yaml"
    assert own.read_text() == edited
