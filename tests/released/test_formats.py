"""Every product of a run in each released format opens whole, and agrees with the others."""

import json
import shutil

import astropy.units as u
import numpy as np
import pytest
import xarray
from surface import RUN, RUNS

import thetatheta as tt
from thetatheta.core.settings import Diagram, Settings
from thetatheta.io.products import store
from thetatheta.io.products.diagram_store import load_diagram, load_screen
from thetatheta.io.products.records import read_record
from thetatheta.io.products.results import fit_from_record, table_row
from thetatheta.io.products.screen_tables import tables
from thetatheta.io.products.tables import read_filled_table
from thetatheta.stages import diagram, overview, report, screen

ARC = RUN / "observations/epoch00.npz"
STORES = [path for run in RUNS.values() for path in sorted(run.glob("observations/*/*.zarr"))]
# Of the two mirror solutions.
DISTANCES = {
    "format1": ["171.2 ± 1.5 pc", "171.2 ± 1.5 pc"],
    "format2": ["169.9 ± 1.1 pc", "169.9 ± 1.0 pc"],
    "format2_9fd8e1a": ["169.64 ± 0.96 pc", "169.7 ± 1.0 pc"],
}


@pytest.fixture(params=RUNS.values(), ids=lambda run: run.name)
def run(request):
    return request.param


@pytest.mark.parametrize("path", STORES, ids=lambda path: "/".join(path.parts[-4:]))
def test_every_array_of_every_store_equals_its_bytes_on_disk(path):
    record, opened = read_record(path), xarray.open_zarr(path)
    assert record == json.loads((path / "zarr.json").read_text())["attributes"]
    names = {folder.name for folder in path.iterdir() if folder.is_dir()}
    assert names == set(opened.variables) and bool(names) != ("failure" in record)
    for name in names:
        values = np.asarray(store.get(path, name))
        np.testing.assert_array_equal(values, opened[name])
        if values.dtype != bool:
            files = (file for file in (path / name).rglob("*") if file.is_file())
            (chunk,) = (file for file in files if file.name != "zarr.json")
            assert values.tobytes() == chunk.read_bytes()


def test_the_arrays_still_mean_what_they_did(run):
    folder = run / "observations/epoch00.npz"
    dyn, spec = tt.read(folder / "dynamic.zarr"), store.load_secondary(folder / "secondary.zarr")
    assert dyn.flux.shape == (32, 64) and dyn.simulated and dyn.mask.any() and dyn.mjd == 60000
    expected = tt.secondary_spectrum(dyn, window="tukey").values
    np.testing.assert_allclose(spec.values, expected, atol=1e-4 * expected.std())
    diagram = load_diagram(folder / "diagram.zarr")
    screen = load_screen(folder / "screen.zarr", diagram)
    close = {"atol": 1e-4 * diagram.values.max()}
    np.testing.assert_allclose(
        diagram.values, tt.theta_theta(spec, diagram.eta, pixels=17).values, **close
    )
    np.testing.assert_allclose(screen.image.model + screen.image.residual, diagram.values, **close)
    field = store.get(folder / "wavefield.zarr", "wavefield")
    assert np.corrcoef(abs(field.ravel()) ** 2, dyn.flux.ravel())[0, 1] > 0.9


def test_the_lines_of_a_2d_screen_still_open():
    screen = load_screen(ARC / "screen.zarr", load_diagram(ARC / "diagram.zarr"))
    spec = store.load_secondary(ARC / "secondary.zarr")
    lines = tt.read_lines(ARC / "found_lines.ecsv", spec.frequency)
    assert screen.curved and screen.free and u.allclose(lines["theta"], screen.line_theta)


@pytest.mark.parametrize("name", ["epoch00.npz", "noise.npz", "empty.dynspec"])
def test_each_record_gives_the_row_that_the_release_wrote(run, name):
    record = read_record(run / "observations" / name / "curvature.json")
    table = read_filled_table(run / "curvatures.ecsv")
    row, index = table_row(name, record), list(table["observation"]).index(name)
    for column in table.colnames:
        np.testing.assert_equal(row[column], np.asarray(table[column])[index], column)
    if "failure" not in record:
        fit, estimators = fit_from_record(record), 3 if run is RUN else 4
        assert fit.detected == (row["status"] == "ok") and fit.search.eta.size
        assert (len(fit.arcs), len(fit.estimates)) == (len(record["arcs"]), estimators)


def test_the_tables_and_the_screen_fit_open(run):
    sizes = {path.stem: len(read_filled_table(path)) for path in run.glob("sources/demo/*.ecsv")}
    assert sizes["series"] == sizes["daily"] == len(read_filled_table(run / "arcs.ecsv")) == 12
    assert sizes["posterior"] > 10
    (_, rows, _), *_ = tables(read_record(run / "sources/demo/screen.json"))
    assert rows[1] == ["Screen distance", *DISTANCES[run.name]]


@pytest.mark.parametrize("storage", ["full", "light"])
def test_planes_come_back_as_format_1_stored_them(tmp_path, storage):
    paths = [tmp_path / name for name in ("diagram.zarr", "screen.zarr")]
    settings = Settings(diagram=Diagram(pixels=17), storage=storage)
    diagram.run(settings, ARC / "secondary.zarr", ARC / "curvature.json", paths[0])
    screen.run(settings, ARC / "secondary.zarr", paths[0], tmp_path / "no lines", paths[1])
    assert read_record(paths[1])["format_version"] == 2
    arrays = {name for path in paths for name in xarray.open_zarr(path)}
    further = {"area", "amplitude_err", "model", "residual", "mask"}
    assert arrays - {"diagram", "amplitude"} == (further if storage == "full" else set())
    old, new = load_diagram(ARC / "diagram.zarr"), load_diagram(paths[0])
    np.testing.assert_allclose(new.area, old.area, rtol=1e-5, atol=1e-6)
    old, new = load_screen(ARC / "screen.zarr", old).image, load_screen(paths[1], new).image
    for name in ("amplitude", "amplitude_err", "model", "residual", "mask"):
        np.testing.assert_allclose(getattr(new, name), getattr(old, name), atol=1e-3, rtol=1e-3)


def test_the_figures_and_the_report_can_be_made_again(run, tmp_path):
    shutil.copytree(run / "observations" / ARC.name, folder := tmp_path / ARC.name)
    names = ["dynamic.zarr", "secondary.zarr", "curvature.json", "diagram.zarr", "screen.zarr"]
    overview.run(Settings(), *(folder / name for name in names), folder / "overview.png")
    assert (folder / "overview.png").stat().st_size > 100_000
    report.run(Settings(), run / "curvatures.ecsv", run / "sources", tmp_path / "index.html")
    assert DISTANCES[run.name][0] in (tmp_path / "index.html").read_text()


@pytest.mark.parametrize("run", [RUNS[2], RUNS[3]], ids=lambda run: run.name)
def test_a_table_of_curvatures_alone_fits_as_it_did_in_the_release(run):
    released = read_record(run / "sources/demo/screen.json")
    fit = tt.fit_screen(run / "curvatures.ecsv", run / "inputs/pulsar.par")
    assert fit.model == released["model"] == "1d"
    for name in ("screen_distance", "screen_angle", "screen_velocity", "inclination"):
        value, error = released[name]["value"], released[name]["error"]
        assert fit[name]["value"] == pytest.approx(value, abs=0.2 * error)
        assert fit[name]["error"] == pytest.approx(error, rel=0.15)
