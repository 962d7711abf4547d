"""`open_results` gives the usual objects from a folder of each released format."""

import json
import shutil

import astropy.units as u
import numpy as np
import pytest
from matplotlib.figure import Figure
from surface import RUNS

import thetatheta as tt

CLASSES = {
    "dynamic": tt.DynamicSpectrum,
    "secondary": tt.SecondarySpectrum,
    "curvature": tt.CurvatureFit,
    "scintles": tt.Scintles,
    "delay": tt.ScatteringDelay,
    "diagram": tt.ThetaTheta,
    "image": tt.ScreenImage,
    "wavefield": tt.Wavefield,
}


@pytest.fixture(params=RUNS.values(), ids=lambda run: run.name)
def folder(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "results")


def contents(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


def test_every_product_opens_prints_and_draws_and_the_folder_stays_as_it_is(folder):
    before, results = contents(folder), tt.open_results(folder)
    assert len(results) == 14 and "12 with a curvature, 1 with no arc, 1 failed" in repr(results)
    one = results["epoch00.npz"]
    for name, kind in CLASSES.items():
        result = getattr(one, name)
        assert type(result) is kind and result.simulated and kind.__name__ in str(result)
        assert result.plot(Figure().subplots()).get_title()
    row = results.curvatures[list(results).index("epoch00.npz")]
    assert one.status == "ok" and one.curvature.eta == row["eta"]
    assert u.isclose(one.scintles.time, row["scintillation_time"], equal_nan=True)
    assert len(one.plot(Figure().subplots()).lines) >= 1
    assert contents(folder) == before


@pytest.mark.parametrize("release", [1, 2])
def test_what_a_release_did_not_measure_is_blank(release):
    results = tt.open_results(RUNS[release])
    one = results["epoch00.npz"]
    assert not one.delay.measured and "measured no delays" in str(one)
    assert np.isnan(results.arcs["consistency"]).all()


def test_the_delay_and_the_shape_that_a_release_stored_come_back():
    stored = json.loads((RUNS[3] / "observations/epoch00.npz/curvature.json").read_text())
    one = tt.open_results(RUNS[3])["epoch00.npz"]
    assert one.delay.delay == stored["scattering_delay"] * u.us
    assert one.curvature.arcs[0].eta_axis == stored["arcs"][0]["eta_axis"] * u.s**3


def test_the_screen_fit_is_the_one_that_was_stored(folder):
    stored = json.loads((folder / "sources/demo/screen.json").read_text())
    fit = tt.open_results(folder).screens["demo"]
    assert type(fit) is tt.ScreenFit and fit.data == "curvatures"
    for each in (fit, fit.screens[0]):
        assert each.screen_distance == stored["screen_distance"]["value"] * u.pc
    axes = fit.plot(Figure().subplots())
    measured, model = axes.containers[0][0].get_ydata(), axes.lines[-1].get_ydata()
    np.testing.assert_allclose(measured.astype(float), model, rtol=0.05)


def test_the_2d_screen_of_format_1_opens():
    one = tt.open_results(RUNS[1])["epoch00.npz"]
    assert type(one.curved_screen) is tt.CurvedScreen and one.curved_screen.image.simulated


def test_what_could_not_be_made_says_why(folder):
    results = tt.open_results(folder)
    noise, empty = results["noise.npz"], results["empty.dynspec"]
    assert (noise.status, empty.status) == ("no_arc", "failed") and "empty.dynspec" in str(empty)
    for one, name, reason in [(noise, "diagram", "no arc"), (empty, "curvature", "empty.dynspec")]:
        with pytest.raises(tt.InputError, match=reason):
            getattr(one, name)
    with pytest.raises(KeyError, match=r"nearest ids are \['noise.npz'"):
        results["data/noise.npz"]


def test_nothing_is_read_until_it_is_asked_for(folder):
    for name in ("dynamic.zarr", "secondary.zarr"):
        shutil.rmtree(folder / "observations/epoch00.npz" / name)
    one = tt.open_results(folder)["epoch00.npz"]
    assert one.curvature.detected and one.diagram.eta == one.curvature.eta
    with pytest.raises(tt.InputError, match=r"dynamic\.zarr: this product is not there"):
        _ = one.dynamic
    with pytest.raises(tt.InputError, match="which is gone"):
        one.scintles.plot()


def test_a_product_that_an_earlier_run_left_behind_is_refused(folder):
    file = folder / "observations/epoch00.npz/curvature.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | {"sha256": "of a newer input"}))
    with pytest.raises(tt.InputError, match="made from another input"):
        _ = tt.open_results(folder)["epoch00.npz"].wavefield


def test_a_newer_format_an_unfinished_run_and_another_folder_are_refused(folder):
    table = folder / "curvatures.ecsv"
    table.write_text(table.read_text().replace("format_version: ", "format_version: 9"))
    with pytest.raises(tt.InputError, match="Upgrade thetatheta"):
        tt.open_results(folder)
    table.unlink()
    with pytest.raises(tt.InputError, match="has not finished"):
        tt.open_results(folder)
    with pytest.raises(tt.InputError, match="Give the folder"):
        tt.open_results(folder / "inputs")
