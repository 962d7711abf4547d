"""A large archive, which is run in batches, behaves as a small one does."""

import pytest
from projects import Project, small

from thetatheta.io.writers import write_npz


@pytest.fixture
def project(tmp_path):
    project = Project(tmp_path, is_batched=True)
    for name, eta in {"a": 0.02, "b": 0.03, "c": 0.04}.items():
        write_npz(small(eta), tmp_path / f"in/{name}.npz")
    return project


def test_a_bad_table_of_lines_withholds_neither_the_table_nor_other_figures(project, tmp_path):
    (bad := tmp_path / "out/lines/a.npz.ecsv").parent.mkdir(parents=True)
    bad.write_text("no table")
    first = project.run()
    assert first.returncode and "rule batch" in first.stderr and "rule dynamic" not in first.stderr
    assert len(list(tmp_path.glob("out/observations/*/overview.png"))) == 2
    assert "See the log observations/a.npz/screen.log" in first.stderr
    assert "a.npz.ecsv" in (tmp_path / "out/observations/a.npz/screen.log").read_text()
    assert abs(project.table()["eta"].value / [0.02, 0.03, 0.04] - 1).max() < 0.1
    assert (tmp_path / "out/report/index.html").exists()

    bad.unlink()
    left = project.run("--dry-run").stdout
    assert "imaging/0" in left and "measuring" not in left


def test_resources_that_are_set_for_a_stage_are_used(project):
    planned = project.run("--dry-run", "--set-resources", "curvature:mem_mb=12345").stdout
    assert planned.count(", mem_mb=12345") == 3
