import subprocess
import sys

import pytest

from thetatheta.core.threads import available_threads, cpu_quotas

FORKING = """
import multiprocessing, dask, thetatheta as tt
from thetatheta.core.scheduling import compute

def work(seed):
    dyn = tt.simulate_observation("arclets", shape=(32, 64), seed=seed)
    field = tt.retrieve_wavefield(dyn, dyn.truth.eta, dyn.truth.frequency)
    return compute([dask.delayed(abs)(field.values[0, 0]), dask.delayed(abs)(-1)])

here = work(1)
with multiprocessing.get_context("fork").Pool(1) as pool:
    assert pool.apply_async(work, [1]).get(60) == here
"""


def test_work_in_threads_can_be_repeated_in_a_forked_process(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    assert subprocess.run([sys.executable, "-c", FORKING]).returncode == 0


def test_slurms_grant_limits_the_threads(monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert available_threads() == 1


@pytest.mark.parametrize(
    ("groups", "files", "quotas"),
    [
        ("0::/", {"cpu.max": "250000 100000"}, [3]),
        ("0::/job/step", {"job/cpu.max": "400000 100000", "job/step/cpu.max": "max 100000"}, [4]),
        (
            "3:memory:/a\n2:cpu,cpuacct:/a",
            {"cpu,cpuacct/cpu.cfs_quota_us": "50000", "cpu,cpuacct/cpu.cfs_period_us": "100000"},
            [1],
        ),
        ("1:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, []),
    ],
)
def test_a_containers_quota_is_read(tmp_path, groups, files, quotas):
    texts = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (texts | {"proc/self/cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert cpu_quotas(tmp_path) == quotas
