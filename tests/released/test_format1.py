"""Every product of a run in format 1 opens whole, and agrees with the others."""

import json
import shutil

import astropy.units as u
import numpy as np
import pytest
import xarray
from surface import RUN

import thetatheta as tt
from thetatheta.core.settings import Diagram, Settings
from thetatheta.io.products import store
from thetatheta.io.products.diagram_store import load_diagram, load_screen
from thetatheta.io.products.records import read_record
from thetatheta.io.products.results import fit_from_record, table_row
from thetatheta.io.products.screen_fits import tables
from thetatheta.io.products.tables import read_filled_table
from thetatheta.stages import diagram, overview, report, screen

ARC = RUN / "observations/epoch00.npz"
STORES = sorted(RUN.glob("observations/*/*.zarr"))


@pytest.mark.parametrize("path", STORES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_every_array_of_every_store_equals_its_bytes_on_disk(path):
    record, opened = read_record(path), xarray.open_zarr(path)
    assert record == json.loads((path / "zarr.json").read_text())["attributes"]
    names = {folder.name for folder in path.iterdir() if folder.is_dir()}
    assert names == set(opened.variables) and bool(names) != ("failure" in record)
    for name in names:
        values = np.asarray(store.get(path, name))
        np.testing.assert_array_equal(values, opened[name])
        if values.dtype != bool:
            (chunk,) = (file for file in (path / name / "c").rglob("*") if file.is_file())
            assert values.tobytes() == chunk.read_bytes()


def test_the_arrays_still_mean_what_they_did():
    dyn, spec = tt.read(ARC / "dynamic.zarr"), store.load_secondary(ARC / "secondary.zarr")
    assert dyn.flux.shape == (32, 64) and dyn.simulated and dyn.mask.any() and dyn.mjd == 60000
    expected = tt.secondary_spectrum(dyn, window="tukey").values
    np.testing.assert_allclose(spec.values, expected, atol=1e-4 * expected.std())
    diagram = load_diagram(ARC / "diagram.zarr")
    screen = load_screen(ARC / "screen.zarr", diagram)
    close = {"atol": 1e-4 * diagram.values.max()}
    np.testing.assert_allclose(
        diagram.values, tt.theta_theta(spec, diagram.eta, pixels=17).values, **close
    )
    np.testing.assert_allclose(screen.image.model + screen.image.residual, diagram.values, **close)
    lines = tt.read_lines(ARC / "found_lines.ecsv", spec.frequency)
    assert screen.curved and screen.free and u.allclose(lines["theta"], screen.line_theta)
    field = store.get(ARC / "wavefield.zarr", "wavefield")
    assert np.corrcoef(abs(field.ravel()) ** 2, dyn.flux.ravel())[0, 1] > 0.9


@pytest.mark.parametrize("name", ["epoch00.npz", "noise.npz", "empty.dynspec"])
def test_each_record_gives_the_row_that_the_release_wrote(name):
    record = read_record(RUN / "observations" / name / "curvature.json")
    table = read_filled_table(RUN / "curvatures.ecsv")
    row, index = table_row(name, record), list(table["observation"]).index(name)
    for column in table.colnames:
        np.testing.assert_equal(row[column], np.asarray(table[column])[index], column)
    if "failure" not in record:
        fit = fit_from_record(record)
        assert fit.detected == (row["status"] == "ok") and fit.search.eta.size
        assert (len(fit.arcs), len(fit.estimates)) == (len(record["arcs"]), 3)


def test_the_tables_and_the_screen_fit_open():
    sizes = {path.stem: len(read_filled_table(path)) for path in RUN.glob("sources/demo/*.ecsv")}
    assert sizes["series"] == sizes["daily"] == len(read_filled_table(RUN / "arcs.ecsv")) == 12
    assert sizes["posterior"] > 10
    ((rows, _),) = tables(read_record(RUN / "sources/demo/screen.json"))
    assert rows[1] == ["Screen distance", "171.2 ± 1.5 pc", "171.2 ± 1.5 pc"]


def test_planes_that_are_no_longer_stored_come_back_as_format_1_stored_them(tmp_path):
    paths = [tmp_path / name for name in ("diagram.zarr", "screen.zarr")]
    settings = Settings(diagram=Diagram(pixels=17))
    diagram.run(settings, ARC / "secondary.zarr", ARC / "curvature.json", paths[0])
    screen.run(settings, ARC / "secondary.zarr", paths[0], tmp_path / "no lines", paths[1])
    assert read_record(paths[1])["format_version"] == 2 and not (paths[1] / "model").exists()
    old, new = load_diagram(ARC / "diagram.zarr"), load_diagram(paths[0])
    np.testing.assert_allclose(new.area, old.area, rtol=1e-5, atol=1e-6)
    old, new = load_screen(ARC / "screen.zarr", old).image, load_screen(paths[1], new).image
    for name in ("amplitude", "amplitude_err", "model", "residual", "mask"):
        np.testing.assert_allclose(getattr(new, name), getattr(old, name), atol=1e-3, rtol=1e-3)


def test_the_figures_and_the_report_can_be_made_again(tmp_path):
    shutil.copytree(ARC, folder := tmp_path / ARC.name)
    names = ["dynamic.zarr", "secondary.zarr", "curvature.json", "diagram.zarr", "screen.zarr"]
    overview.run(Settings(), *(folder / name for name in names), folder / "overview.png")
    assert (folder / "overview.png").stat().st_size > 100_000
    report.run(Settings(), RUN / "curvatures.ecsv", RUN / "sources", tmp_path / "index.html")
    assert "171.2 ± 1.5 pc" in (tmp_path / "index.html").read_text()
