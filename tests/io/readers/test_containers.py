import gzip
import io
import zipfile

import astropy.units as u
import h5py
import numpy as np
import pytest
import scipy.io
import xarray
from astropy.io import fits

import thetatheta as tt
from thetatheta.cli import main
from thetatheta.io.writers import write_npz

FLUX = 1 + np.arange(60.0).reshape(6, 10)
SECONDS, MEGAHERTZ = 4 + 8 * np.arange(6.0), 1400 - 2 * np.arange(10.0)
UNITS = {"time_unit": "s", "frequency_unit": "MHz"}
TIME_AXIS = {"CTYPE": "TIME", "CUNIT": "min", "CRPIX": 2, "CRVAL": 0.2, "CDELT": 8 / 60}
FREQUENCY_AXIS = {"CTYPE": "FREQ", "CUNIT": "Hz", "CRPIX": 1, "CRVAL": 1.4e9, "CDELT": -2e6}


def image(path, flux, *axes, drop=()):
    cards = {
        f"{k}{n}": v for n, axis in enumerate(axes, 1) for k, v in axis.items() if k not in drop
    }
    fits.writeto(path, flux, fits.Header(cards))


def hdf5(path):
    with h5py.File(path, "w") as file:
        file["obs/I"], file["t"], file["frequency"] = FLUX.T, SECONDS, MEGAHERTZ / 1000
        file["t"].attrs["units"], file["frequency"].attrs["units"] = "s", np.bytes_("GHz")


def matlab(path):
    scipy.io.savemat(path, {"flux": FLUX, "time": SECONDS, "frequency": MEGAHERTZ}, appendmat=False)


def matlab_73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in {"flux": FLUX.T, "time": [SECONDS], "frequency": [MEGAHERTZ]}.items():
            file.create_dataset(name, data=values).attrs["MATLAB_class"] = np.bytes_("double")


def saved(save, *arrays, **named):
    def write(path):
        with path.open("wb") as file:
            save(file, *arrays, **named)

    return write


NPY = {"axes": "time,frequency", "time_step": 8, "first_frequency": 1400, "channel_width": -2}
FORMS = {
    "fits": (lambda path: image(path, FLUX, FREQUENCY_AXIS, TIME_AXIS), {}),
    "fits, transposed": (lambda path: image(path, FLUX.T[None], TIME_AXIS, FREQUENCY_AXIS), {}),
    "fits, no types": (
        lambda path: image(path, FLUX, FREQUENCY_AXIS, TIME_AXIS, drop=["CTYPE"]),
        {"axes": "time,frequency"},
    ),
    "fits, default units": (
        lambda path: image(
            path, FLUX, FREQUENCY_AXIS, TIME_AXIS | {"CRVAL": 12, "CDELT": 8}, drop=["CUNIT"]
        ),
        {},
    ),
    "fits, MHz without a unit": (
        lambda path: image(
            path, FLUX, {"CTYPE": "FREQ", "CRPIX": 1, "CRVAL": 1400, "CDELT": -2}, TIME_AXIS
        ),
        {"frequency_unit": "MHz"},
    ),
    "fits, two hands": (
        lambda path: image(
            path,
            np.array([0.25 * FLUX, 0.75 * FLUX]),
            FREQUENCY_AXIS,
            TIME_AXIS,
            {"CTYPE": "STOKES", "CRPIX": 1, "CRVAL": -5, "CDELT": -1},
        ),
        {},
    ),
    "hdf5": (hdf5, {"flux": "obs/I", "time": "t"}),
    "matlab": (matlab, UNITS),
    "matlab 7.3": (matlab_73, UNITS),
    "npy": (saved(np.save, FLUX), NPY),
    "npz, transposed": (
        saved(np.savez_compressed, flux=FLUX.T, time=SECONDS, frequency=MEGAHERTZ),
        {},
    ),
    "npz, own names": (
        saved(np.savez, flux=FLUX, t=SECONDS / 60, frequency=MEGAHERTZ),
        {"time": "t", "time_unit": "min"},
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_whatever_its_name_and_asks_for_what_it_lacks(tmp_path, form):
    write, settings = FORMS[form]
    write(path := tmp_path / "data")
    dyn = tt.read(path, **settings)
    np.testing.assert_allclose(dyn.flux, FLUX[:, ::-1])
    assert u.allclose(dyn.time, SECONDS * u.s) and u.allclose(
        dyn.frequency, MEGAHERTZ[::-1] * u.MHz
    )
    for key in settings:
        with pytest.raises(tt.InputError, match=rf"read\.{key}"):
            tt.read(path, **{name: value for name, value in settings.items() if name != key})
    with pytest.raises(tt.InputError, match=r"read\.max_samples"):
        tt.read(path, **settings, max_samples=59)
    path.write_bytes(path.read_bytes()[: 3000 if "fits" in form else path.stat().st_size * 2 // 3])
    with pytest.raises(tt.InputError, match=r"cut short|no array"):
        tt.read(path, **settings)


@pytest.mark.parametrize("form", ["zarr 2", "zarr 3", "netcdf"])
def test_what_xarray_writes_is_unpacked_masked_and_dated(tmp_path, form):
    flux = np.where(FLUX == 7, np.nan, FLUX)[:, :6]
    dates = np.datetime64("2020-05-31") + SECONDS.astype("m8[s]")
    axes = {"time": dates, "frequency": ("frequency", MEGAHERTZ[:6], {"units": "MHz"})}
    data = xarray.Dataset({"flux": (("frequency", "time"), flux.T)}, axes)
    packing = {"dtype": "int16", "scale_factor": 0.5, "add_offset": 30.0, "_FillValue": -32768}
    if form == "netcdf":
        data.to_netcdf(tmp_path / "a", engine="scipy", encoding={"flux": packing})
    else:
        options = {"zarr_format": int(form[-1]), "consolidated": False}
        data.to_zarr(tmp_path / "a", encoding={"flux": packing}, **options)
    dyn = tt.read(tmp_path / "a")
    np.testing.assert_array_equal(dyn.flux, flux[:, ::-1])
    assert dyn.mid_mjd == pytest.approx(59000 + SECONDS.mean() / 86400, abs=1e-9)


def test_a_store_of_pickles_is_never_opened(tmp_path):
    (tmp_path / "flux").mkdir()
    (tmp_path / ".zgroup").write_text('{"zarr_format": 2}')
    (tmp_path / "flux/.zarray").write_text('{"filters": [{"id": "pickle"}]}')
    with pytest.raises(tt.InputError, match="pickled"):
        tt.read(tmp_path)


def test_a_header_that_claims_too_much_is_refused_before_allocating(tmp_path):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (10**8, 10**8)}
    )
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.writestr("flux.npy", header.getvalue())
    with pytest.raises(tt.InputError, match="claims 100000000 × 100000000 samples"):
        tt.read(tmp_path / "a.npz")


@pytest.mark.parametrize("name", ["a.dynspec", "a.fits", "b.npz"])
def test_exports_read_back_and_overwrite_nothing(tmp_path, name):
    flux = np.where(FLUX == 7, np.nan, FLUX)
    dyn = tt.DynamicSpectrum(
        flux, SECONDS**1.1 * u.s, MEGAHERTZ * u.MHz, 59000.25, "B0834+06", simulated=True
    )
    write_npz(dyn, tmp_path / "a.npz")
    command = ["export", str(tmp_path / "a.npz"), str(tmp_path / name)]
    assert (main(command), main(command)) == (0, 2)
    (tmp_path / "zipped").write_bytes(gzip.compress((tmp_path / name).read_bytes()))
    back = tt.read(tmp_path / "zipped")
    np.testing.assert_allclose(back.flux, dyn.flux)
    assert u.allclose(back.time, dyn.time, atol=1e-4 * u.s) and u.allclose(
        back.frequency, dyn.frequency
    )
    assert (back.mjd, back.source, back.simulated) == (59000.25, "B0834+06", True)
