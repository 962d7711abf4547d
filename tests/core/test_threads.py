import subprocess
import sys

import dask.system

from thetatheta.core.threads import available_threads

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


def test_a_containers_quota_limits_the_threads(monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setattr(dask.system, "_try_extract_cgroup_cpu_quota", lambda: (50_000, 100_000))
    assert available_threads() == 1
