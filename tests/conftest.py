import os
import shutil
import subprocess
import sys
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import thetatheta as tt
from thetatheta.core.allocator import reuse_freed_memory
from thetatheta.simulate.demo import EPHEMERIS
from thetatheta.simulate.images import random_screen, wavefield
from thetatheta.simulate.observation import observe

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT / "benchmarks"))

# Parallel test processes already fill the cores.
os.environ.setdefault("OMP_NUM_THREADS", "2")
threadpool_limits(1, "blas")
reuse_freed_memory()


@pytest.fixture(scope="session")
def reference():
    folder = ROOT.parent / "shared/data"
    if not folder.is_dir():
        pytest.skip("the reference data are not in ../shared/data")
    return folder


def arc_observation(eta=0.02, seed=0, shape=(96, 256), scattered=0.1, **effects):
    """A thin arc of curvature `eta` s³ at 1400 MHz, which leaves the plane 24 pixels out."""
    rng = np.random.default_rng(seed)
    frequency = np.linspace(1300, 1500, shape[1]) * u.MHz
    edge = np.sqrt(shape[1] / (400 * u.MHz) / (eta * u.s**3)).to(u.mHz)
    time = (np.arange(shape[0]) * 24 / shape[0] / edge).to(u.s)
    screen = random_screen(eta * u.s**3, 1400 * u.MHz, 0.9 * edge, rng, scattered=scattered)
    intensity = abs(wavefield(screen, time, frequency)) ** 2
    return observe(intensity, time, frequency, rng, **{"noise": 0.1, **effects})


def thetatheta(*words, cwd=None):
    """Run the command in a process of its own, as a user does."""
    # Parallel tests already fill the cores, and each further worker loads the libraries again.
    cores = ["--cores", "1"] * (words[0] in ("run", "paper"))
    command = [sys.executable, "-m", "thetatheta", words[0], *cores, *map(str, words[1:])]
    return subprocess.run(command, capture_output=True, text=True, cwd=cwd, check=False)


@pytest.fixture
def pulsar(tmp_path):
    (tmp_path / "demo.par").write_text(EPHEMERIS)
    return tt.read_ephemeris(tmp_path / "demo.par")


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        assert not os.environ.get("CI"), "CI must install Chromium"
        pytest.skip("Chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def page(browser):
    """A tab in a browser that remembers nothing. An error in a page's script fails the test."""
    context, errors = browser.new_context(), []
    context.on("weberror", lambda error: errors.append(error.error))
    yield context.new_page()
    context.close()
    assert not errors
