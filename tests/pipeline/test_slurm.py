import os
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import pytest
from astropy.table import QTable
from conftest import thetatheta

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


def test_the_demo_runs_through_the_slurm_profile(slurm, tmp_path):
    (tmp_path / "my.yaml").write_text("demo: {observations: 5}")
    extra = [
        "--workflow-profile",
        "slurm",
        "--slurm-init-seconds-before-status-checks",
        "3",
        "--slurm-no-account",
        "--slurm-status-command=squeue",
    ]
    result = thetatheta("run", "--demo", "--config", "my.yaml", "--", *extra, cwd=tmp_path)
    assert result.returncode == 0, result.stderr[-3000:]
    assert list(QTable.read(tmp_path / "results/curvatures.ecsv")["status"]) == ["ok"] * 5
    assert 2 <= result.stderr.count("has been submitted with SLURM jobid") <= 5
