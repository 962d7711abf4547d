import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import pytest
from astropy.table import QTable
from conftest import ROOT, thetatheta
from projects import Project, small

from thetatheta.io.writers import write_npz

pytestmark = pytest.mark.skipif(
    not os.environ.get("THETATHETA_TEST_SLURM"), reason="opt-in: see docs/clusters.md"
)

CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmctldPort=16817
SlurmdPort=16818
SlurmUser=root
AuthInfo=socket={root}/munge.socket
StateSaveLocation={root}
SlurmdSpoolDir={root}
SlurmctldPidFile={root}/slurmctld.pid
SlurmdPidFile={root}/slurmd.pid
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
NodeName={host} NodeAddr=127.0.0.1 CPUs=8 RealMemory=64000
PartitionName=all Nodes=ALL Default=YES State=UP
"""


@pytest.fixture
def slurm(monkeypatch):
    if not socket.gethostbyname(host := socket.gethostname()).startswith("127."):
        pytest.skip("SLURM binds to the host name's address, and here that is not loopback")
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        root = Path(name)
        root.chmod(0o755)
        (root / "key").write_bytes(os.urandom(128))
        (root / "key").chmod(0o600)
        (root / "slurm.conf").write_text(CONFIGURATION.format(root=root, host=host.split(".")[0]))
        monkeypatch.setenv("SLURM_CONF", str(root / "slurm.conf"))
        # The job step drops SLURM's variables, and without its configuration srun would ask DNS.
        shim = f'#!/bin/sh\nSLURM_CONF={root}/slurm.conf exec {shutil.which("srun")} "$@"\n'
        (root / "srun").write_text(shim)
        (root / "srun").chmod(0o755)
        monkeypatch.setenv("PATH", name, prepend=os.pathsep)
        munge = {
            "socket": "munge.socket",
            "key-file": "key",
            "pid-file": "pid",
            "seed-file": "seed",
        }
        options = [f"--{option}={root / file}" for option, file in munge.items()]
        for command in (["munged", "-F", "-f", *options], ["slurmctld", "-D"], ["slurmd", "-D"]):
            daemon = stack.enter_context(subprocess.Popen(command))
            stack.callback(daemon.terminate)
            time.sleep(1.5)
        yield


PROFILE = [
    *("--workflow-profile", "slurm", "--slurm-init-seconds-before-status-checks", "3"),
    *("--slurm-no-account", "--slurm-status-command=squeue"),
]


def test_the_demo_runs_through_the_slurm_profile_in_any_folder(slurm, tmp_path):
    (tmp_path / "my.yaml").write_text("demo: {observations: 5}\ncurvature: {method: arc}")
    out = tmp_path / 'a $(touch ran) `touch ran` "b"'
    # A mistake in a table of lines fails its job, but does not withhold the table.
    (out / "lines").mkdir(parents=True)
    (out / "lines/epoch000.dynspec.ecsv").write_text("no table")
    words = "run", "--demo", "--config", "my.yaml", "--out", out, "--", *PROFILE
    result = thetatheta(*words, cwd=tmp_path)
    assert result.returncode == 1 and (out / "report/index.html").exists(), result.stderr[-3000:]
    assert list(QTable.read(out / "curvatures.ecsv")["status"]) == ["ok"] * 5
    assert 2 <= result.stderr.count("has been submitted with SLURM jobid") <= 7

    (out / "lines/epoch000.dynspec.ecsv").unlink()
    os.utime(out / "observations/epoch000.dynspec/curvature.json", (1e6, 1e6))
    result = thetatheta(*words, cwd=tmp_path)
    assert result.returncode == 0, result.stderr[-3000:]
    assert len(list(out.glob("observations/*/overview.png"))) == 5
    assert not list(tmp_path.rglob("ran"))


def test_a_path_that_would_break_out_of_its_quotes_is_refused(slurm, tmp_path):
    result = thetatheta("run", "--demo", "--out", "it's $(touch ran)", "--", *PROFILE, cwd=tmp_path)
    assert result.returncode and "as text" in result.stderr and "submitted" not in result.stderr


def test_batches_run_through_the_slurm_profile(slurm, tmp_path):
    project = Project(tmp_path, is_batched=True)
    for index, eta in enumerate([0.02, 0.03, 0.04]):
        write_npz(small(eta), tmp_path / f"in/{index}.npz")
    result = project.run(*PROFILE[2:], "--workflow-profile", ROOT / "workflow/profiles/slurm")
    assert result.returncode == 0, result.stderr[-3000:]
    assert project.table()["eta"].value == pytest.approx([0.02, 0.03, 0.04], rel=0.1)
    assert len(list(tmp_path.glob("out/observations/*/overview.png"))) == 3


def test_two_requests_to_end_leave_no_job_in_the_queue(slurm, tmp_path):
    def queue():
        return subprocess.check_output(["squeue", "--noheader", "--states=PD,R"])

    command = [sys.executable, "-m", "thetatheta", "run", "--demo", "--", *PROFILE]
    with subprocess.Popen(command, cwd=tmp_path, start_new_session=True) as run:
        while run.poll() is None and not queue():
            time.sleep(0.1)
        time.sleep(1)
        os.kill(run.pid, signal.SIGTERM)
        time.sleep(0.01)
        os.killpg(run.pid, signal.SIGTERM)
    assert run.returncode == 1 and not queue()
