"""The manual's examples run and are true, and its links lead somewhere."""

import re
import runpy
import shutil
from types import SimpleNamespace

import astropy.units as u
import nbformat
import numpy as np
import pytest
from astropy.table import QTable
from conftest import ROOT
from matplotlib import pyplot

import thetatheta as tt

PAGES = [ROOT / "README.md", ROOT / "config/README.md", *sorted(ROOT.glob("docs/*.md"))]
TUTORIAL = (ROOT / "docs/tutorial.md").read_text()
SCRIPT = runpy.run_path(ROOT / "docs/scripts/tutorial.py")


@pytest.mark.slow
def test_the_tutorial_runs_and_finds_what_it_says(tmp_path):
    _, made = SCRIPT["run"](TUTORIAL, tmp_path)
    spec = tt.secondary_spectrum(made["two_rays"], "fft")
    column, row = np.unravel_index(abs(spec.values).argmax(), spec.values.shape)
    assert abs(spec.doppler[column] - 4 * u.mHz) < spec.doppler_step
    assert abs(spec.delay[row] - 0.5 * u.us) < spec.delay_step
    fit, campaign = made["fit"], made["campaign"]
    assert abs(fit.eta.value - 0.02) < min(3 * fit.eta_err.value, 2e-4)
    assert fit.arcs[0].eta_kind == "axis"
    for name, truth in {"screen_distance": 200, "screen_angle": 60, "screen_velocity": 10}.items():
        value, error = campaign[name]["value"], campaign[name]["error"]
        assert abs(value - truth) < 3 * error < 0.2 * truth


def test_the_notebook_is_the_tutorial():
    saved = nbformat.read(ROOT / "docs/tutorial.ipynb", as_version=4)
    nbformat.validate(saved)
    assert saved.cells == SCRIPT["notebook"](TUTORIAL).cells, "run docs/scripts/tutorial.py"


@pytest.mark.parametrize(
    "page", ["README.md", "docs/figures.md", pytest.param("docs/python.md", marks=pytest.mark.slow)]
)
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    tt.write(tt.simulate_observation(shape=(64, 128), seed=1), "observation.dynspec")
    names = {}
    for example in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.S):
        exec(example, names)
    assert names["fit"].detected and pyplot.get_fignums()
    pyplot.close("all")


def test_the_page_on_steering_finds_what_it_says(reference, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    shutil.copy(min(reference.glob("j0437/*")), tmp_path)
    names, page = {}, (ROOT / "docs/steering.md").read_text()
    for example in re.findall(r"```python\n(.*?)```", page, re.S):
        exec(example, names)
    pyplot.close("all")
    assert len(names["free"].arcs) == 2 and "fits worse" in names["line"].message
    assert names["fit"].eta_err > 2 * names["free"].eta_err
    assert b"/MediaBox [ 0 0 237.6 " in (tmp_path / "arc.pdf").read_bytes()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_public_name_is_in_the_reference():
    listed = re.findall(r":: thetatheta\.(\w+)", (ROOT / "docs/reference.md").read_text())
    assert sorted(listed) == sorted(set(tt.__all__) - {"__version__"})


def test_the_timing_recipe_takes_each_arrival_times_own_band(tmp_path, monkeypatch):
    manual = (ROOT / "docs/delays.md").read_text()
    (recipe,) = [code for code in re.findall("```python\n(.*?)```", manual, re.S) if "toas" in code]
    delays = {
        "mjd": [59000.10, 59000.11, 59030.0],
        "observed_frequency": [700, 1400, 700] * u.MHz,
        "scattering_delay": [1, 2, 3] * u.us,
        "frequency": [1400] * 3 * u.MHz,
        "excluded": [False] * 3,
    }
    (tmp_path / "results/sources/J0437-4715").mkdir(parents=True)
    monkeypatch.chdir(tmp_path)
    QTable(delays, meta={"index": -4}).write("results/sources/J0437-4715/delays.ecsv")
    shifts = []
    toas = SimpleNamespace(
        get_mjds=lambda: [59000.10, 59000.11, 59029.0] * u.day,
        get_freqs=lambda: [1400, 700, 1400] * u.MHz,
        adjust_TOAs=shifts.append,
    )
    exec(recipe, {"toas": toas})
    assert u.allclose(shifts[0].to(u.us), [-2, -16, -3] * u.us)
