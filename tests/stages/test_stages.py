import json
from pathlib import Path

import numpy as np
import pytest
import xarray
from conftest import arc_observation

import thetatheta as tt
from thetatheta.core.settings import Limits, Secondary, Settings
from thetatheta.io.atomic import atomically
from thetatheta.io.products import store
from thetatheta.io.products.records import read_record
from thetatheta.io.writers import write_npz
from thetatheta.stages import dynamic, secondary


@pytest.fixture
def stored(tmp_path, monkeypatch):
    # Small chunks, so that both dask passes have several tasks and a short last one.
    monkeypatch.setattr(store, "CHUNK_SAMPLES", 4000)
    write_npz(arc_observation(shape=(75, 251), zapped=0.1), tmp_path / "a.npz")
    dynamic.run(Settings(), tmp_path / "a.npz", tmp_path / "dynamic.zarr")
    return tmp_path


@pytest.mark.parametrize("method", ["nut", "fft", "wavelength"])
@pytest.mark.parametrize("memory", [3000, 0])
def test_zarr_to_zarr_equals_the_transform_in_memory(stored, method, memory):
    settings = Settings(secondary=Secondary(method, "hann"), limits=Limits(memory))
    secondary.run(settings, stored / "dynamic.zarr", stored / "secondary.zarr")
    expected = tt.secondary_spectrum(tt.clean(tt.read(stored / "a.npz")), method, "hann")
    found = store.load_secondary(stored / "secondary.zarr")
    np.testing.assert_allclose(found.values, expected.values, atol=1e-5 * expected.values.std())
    assert (found.delay == expected.delay).all() and found.frequency == expected.frequency
    assert sorted(path.name for path in stored.iterdir()) == [
        "a.npz",
        "dynamic.zarr",
        "secondary.zarr",
    ]


def test_xarray_opens_the_stores(stored):
    secondary.run(Settings(), stored / "dynamic.zarr", stored / "secondary.zarr")
    dyn = xarray.open_zarr(stored / "dynamic.zarr")
    spec = xarray.open_zarr(stored / "secondary.zarr")
    assert dyn.flux.dims == dyn["mask"].dims == ("time", "frequency")
    np.testing.assert_array_equal(dyn["mask"], tt.clean(tt.read(stored / "a.npz")).mask)
    assert (dyn.time.units, dyn.frequency.units) == ("s", "MHz")
    assert (spec.spectrum.dims, spec.doppler.units) == (("doppler", "delay"), "mHz")
    assert spec.format_version == 2 and len(spec.sha256) == 64
    assert spec.settings.keys() == {"read", "prepare", "clean", "secondary"}


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / "a.json").write_text(json.dumps({"format_version": 99}))
    with pytest.raises(tt.InputError, match=r"a\.json: written in format 99.*Upgrade"):
        read_record(tmp_path / "a.json")


def test_an_interrupted_write_leaves_the_old_product(tmp_path):
    (tmp_path / "a").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomically(tmp_path / "a") as partial:
        partial.write_text("ne")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_full_disk_fails_the_job_and_is_not_blamed_on_the_file(stored, monkeypatch):
    def full(*arguments):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(store, "put", full)
    with pytest.raises(OSError, match="No space"):
        dynamic.run(Settings(), stored / "a.npz", stored / "again.zarr")
    assert not list(stored.glob("*again*"))


@pytest.mark.parametrize("lost", ["spectrum/c.0.0", "doppler/c.0", "delay/zarr.json"])
@pytest.mark.parametrize("harm", [Path.unlink, lambda file: file.write_bytes(b"{}")])
def test_a_store_that_has_lost_a_file_is_not_read_as_zeros(stored, lost, harm):
    secondary.run(Settings(), stored / "dynamic.zarr", stored / "secondary.zarr")
    (harm if "c." in lost else Path.unlink)(stored / "secondary.zarr" / lost)
    with pytest.raises(tt.InputError, match=r"secondary\.zarr.* is missing"):
        store.load_secondary(stored / "secondary.zarr")
