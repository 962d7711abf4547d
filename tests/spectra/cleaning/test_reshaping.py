from dataclasses import replace

import astropy.units as u
import numpy as np
import pytest
from conftest import arc_observation

import thetatheta as tt
from thetatheta.core.settings import Cleaning, Limits, Preparing, Settings
from thetatheta.io.products import store
from thetatheta.io.products.records import read_record
from thetatheta.io.writers import write_npz
from thetatheta.pipeline.planning import Plan
from thetatheta.spectra.cleaning.reshaping import join, prepared
from thetatheta.stages import curvature, diagram, dynamic, overview, screen, secondary

UNTOUCHED = Cleaning(False, None, False, False, False)


def part(dyn, rows=slice(None), columns=slice(None)):
    return replace(
        dyn, flux=dyn.flux[rows][:, columns], time=dyn.time[rows], frequency=dyn.frequency[columns]
    )


def test_cropping_and_averaging():
    dyn = arc_observation()
    dyn.flux[0, 128] = np.nan
    found = prepared(
        dyn,
        Settings(
            prepare=Preparing(frequency_min=1400, average_time=2, average_frequency=4),
            clean=UNTOUCHED,
        ),
    )
    np.testing.assert_allclose(
        found.flux, np.nanmean(dyn.flux[:, 128:].reshape(48, 2, 32, 4), axis=(1, 3)), rtol=1e-5
    )
    assert u.allclose(found.frequency, dyn.frequency[128:].reshape(-1, 4).mean(axis=1))
    assert u.allclose(found.time, dyn.time.reshape(-1, 2).mean(axis=1))


@pytest.mark.parametrize(
    ("rows", "columns"),
    [
        (np.r_[0:48, 48:96:2], slice(None)),
        (np.r_[0:30, 60:96], slice(None)),
        (slice(None), np.r_[0:90, 150:256]),
    ],
    ids=["changed cadence", "long gap", "missing sub-band"],
)
@pytest.mark.slow
def test_uneven_sampling_keeps_the_curvature(rows, columns):
    fit = tt.measure_curvature(part(arc_observation(), rows, columns))
    assert fit.eta.value == pytest.approx(0.02, rel=0.02)


def test_files_are_joined_and_then_split_into_bands(tmp_path):
    dyn = replace(arc_observation(), mjd=59000.0)
    late = part(dyn, slice(50, None))
    late = replace(late, time=late.time - 0.01 * u.day, mjd=59000.01)
    write_npz(late, tmp_path / "a1.npz")
    write_npz(part(dyn, slice(50)), tmp_path / "a2.npz")
    settings = Settings(
        [str(tmp_path)],
        out=str(tmp_path / "out"),
        join=["a?.npz"],
        prepare=Preparing(subbands=2),
        clean=UNTOUCHED,
    )
    planned = Plan(settings).by_id
    assert list(planned) == ["a1.npz~band1of2", "a1.npz~band2of2"]
    upper = planned["a1.npz~band2of2"]
    dynamic.run(
        settings,
        upper.file,
        tmp_path / "d.zarr",
        band=upper.band,
        joined=upper.joined,
    )
    found = tt.read(tmp_path / "d.zarr")
    np.testing.assert_array_equal(found.flux, dyn.flux[:, 128:])
    assert u.allclose(found.time, dyn.time, atol=1e-5 * u.s)
    with pytest.raises(tt.InputError, match="overlap"):
        join([dyn, late])


def test_a_store_beyond_the_memory_limit_goes_through_every_stage(tmp_path):
    write_npz(arc_observation(shape=(96, 2048), zapped=0.05), tmp_path / "a.npz")
    dynamic.run(Settings(clean=UNTOUCHED), tmp_path / "a.npz", tmp_path / "in.zarr")
    settings = Settings(limits=Limits(memory_mb=1))
    names = ["dynamic.zarr", "secondary.zarr", "curvature.json", "diagram.zarr", "screen.zarr"]
    cleaned, spectrum, fit, mapped, fitted = products = [tmp_path / name for name in names]
    dynamic.run(settings, tmp_path / "in.zarr", cleaned)
    secondary.run(settings, cleaned, spectrum)
    curvature.run(settings, cleaned, spectrum, fit)
    diagram.run(settings, spectrum, fit, mapped)
    screen.run(settings, spectrum, mapped, tmp_path / "none.ecsv", fitted)
    overview.run(settings, *products, tmp_path / "overview.png")
    assert not any("failure" in read_record(product) for product in products)
    assert (tmp_path / "overview.png").stat().st_size > 100_000
    assert read_record(fit)["eta"] == pytest.approx(0.02, rel=0.01)
    on_disk, whole = (
        store.load_secondary(spectrum, limits) for limits in (settings.limits, Limits())
    )
    assert not isinstance(on_disk.values, np.ndarray)
    first, second = (tt.theta_theta(spec, 0.02 * u.s**3).values for spec in (on_disk, whole))
    np.testing.assert_array_equal(first, second)
