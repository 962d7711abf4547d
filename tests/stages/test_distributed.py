import os
import signal
import threading
import time

import numpy as np
import pytest
from conftest import arc_observation
from distributed import Client, LocalCluster

from thetatheta.core.scheduling import SCHEDULER_VARIABLE
from thetatheta.core.settings import Curvature, Settings
from thetatheta.io.products import store
from thetatheta.io.writers import write_npz
from thetatheta.stages import curvature, dynamic, secondary, sources, table


@pytest.fixture(scope="module")
def cluster():
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        **options,
    ) as started:
        yield started


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "CHUNK_SAMPLES", 2000)
    write_npz(arc_observation(shape=(96, 1024)), tmp_path / "a.npz")
    dynamic.run(Settings(), tmp_path / "a.npz", tmp_path / "dynamic.zarr", mjd=59000)
    secondary.run(Settings(), tmp_path / "dynamic.zarr", tmp_path / "local.zarr")
    return tmp_path


def test_aggregation_on_a_scheduler_equals_the_local_one(cluster, folder, monkeypatch):
    settings = Settings(curvature=Curvature("arc"))
    curvature.run(
        settings, folder / "dynamic.zarr", folder / "local.zarr", folder / "curvature.json"
    )
    for place, address in {"local": "", "remote": cluster.scheduler_address}.items():
        monkeypatch.setenv(SCHEDULER_VARIABLE, address)
        tables = folder / place / "curvatures.ecsv", folder / place / "arcs.ecsv"
        table.run(settings, *tables, [folder / "curvature.json"], excluded=[])
        sources.run(settings, *tables, folder / place / "sources", par=[], facts={})
    local, remote = (
        [path.read_text() for path in sorted(folder.glob(f"{place}/**/*.ecsv"))]
        for place in ("local", "remote")
    )
    assert len(local) == 5 and local == remote
    assert cluster.scheduler.n_tasks >= 2


def test_nut_survives_a_killed_worker_and_equals_the_local_one(cluster, folder, monkeypatch):
    monkeypatch.setenv(SCHEDULER_VARIABLE, cluster.scheduler_address)
    with Client(cluster, set_as_default=False) as client:
        victim = next(iter(client.run(os.getpid).values()))
    paths = folder / "dynamic.zarr", folder / "remote.zarr"
    run = threading.Thread(target=secondary.run, args=(Settings(), *paths))
    run.start()
    while run.is_alive() and not any(folder.glob(".half.*/*.raw")):
        time.sleep(0.005)
    assert run.is_alive()
    os.kill(victim, signal.SIGKILL)
    run.join()
    np.testing.assert_array_equal(
        *(store.get(folder / name, "spectrum") for name in ("local.zarr", "remote.zarr"))
    )
