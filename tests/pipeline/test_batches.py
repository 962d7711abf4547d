import json
import subprocess
import sys

from conftest import ROOT, arc_observation

from thetatheta.io.products.results import read_curvatures
from thetatheta.io.writers import write_npz

# Snakemake, with an archive counting as large from three observations on.
PROGRAM = """
from snakemake.cli import main
from thetatheta.pipeline import planning
planning._MOST_UNBATCHED, planning._BATCH_SIZE = 2, 2
main()
"""


def test_batches_make_what_the_rules_would_and_outlive_a_failed_job(tmp_path):
    (tmp_path / "in").mkdir()
    for name, eta in {"a": 0.02, "b": 0.03, "c": 0.04}.items():
        write_npz(arc_observation(eta, shape=(64, 96)), tmp_path / f"in/{name}.npz")
    (tmp_path / "my.yaml").write_text(
        json.dumps({"inputs": ["in"], "curvature": {"method": "arc"}})
    )
    command = [sys.executable, "-c", PROGRAM, "--cores", "1", "-s", ROOT / "Snakefile"]
    command += ["--configfile", "my.yaml"]

    def run():
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)

    # A mistake in a table of lines fails its job.
    (bad := tmp_path / "results/lines/a.npz.ecsv").parent.mkdir(parents=True)
    bad.write_text("no table")
    first = run()
    assert first.returncode and "rule batch" in first.stderr and "rule dynamic" not in first.stderr
    assert len(list(tmp_path.glob("results/observations/*/overview.png"))) == 2
    assert "See the log observations/a.npz/screen.log" in first.stderr
    assert "a.npz.ecsv" in (tmp_path / "results/observations/a.npz/screen.log").read_text()
    bad.unlink()
    second = run()
    assert second.returncode == 0 and "rule screen" in second.stderr
    assert "rule dynamic" not in second.stderr and "rule curvature" not in second.stderr
    etas = read_curvatures(tmp_path / "results/curvatures.ecsv")["eta"].value
    assert abs(etas / [0.02, 0.03, 0.04] - 1).max() < 0.1
