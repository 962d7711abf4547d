"""Files that are sound but unusual are read, and files that lie about themselves are refused."""

import gzip
import io
import tracemalloc
import zipfile

import astropy.units as u
import h5py
import numpy as np
import pytest
import xarray
import zarr
from archives import write_archive
from astropy.io import fits
from conftest import arc_observation

import thetatheta as tt
from thetatheta.io.products.records import checksum

FLUX = np.random.default_rng(0).uniform(1, 2, (12, 16))
TIME, FREQUENCY = 10.0 * np.arange(12), 1300.0 + np.arange(16)
HUGE = (30_000, 30_000)
# So that the size of the file alone does not give the lie away.
PADDING = np.random.default_rng(0).bytes(400 * 2880)
AXES = {"axes": "time,frequency", "time_step": 1, "first_frequency": 1000, "channel_width": 1}


def dataset(time=("time", TIME, {"units": "s"})):
    frequency = ("frequency", FREQUENCY, {"units": "MHz"})
    variables = {"flux": (("time", "frequency"), FLUX), "source": "J0437-4715"}
    return xarray.Dataset(variables, {"time": time, "frequency": frequency})


def assert_reads_right(path):
    dyn = tt.read(path)
    np.testing.assert_array_equal(dyn.flux, FLUX.astype(dyn.flux.dtype))
    assert u.allclose(dyn.time, TIME * u.s) and u.allclose(dyn.frequency, FREQUENCY * u.MHz)
    return dyn


SAVERS = {
    "netcdf": lambda data, path: data.to_netcdf(path, engine="scipy"),
    "zarr 2": lambda data, path: data.to_zarr(path, zarr_format=2, consolidated=False),
    "zarr 3": lambda data, path: data.to_zarr(path, zarr_format=3, consolidated=False),
}


@pytest.mark.filterwarnings("ignore:The data type")
@pytest.mark.parametrize("form", SAVERS)
@pytest.mark.parametrize("text", [str, object, bytes])
@pytest.mark.parametrize("step", [None, "s", "ms", "ns"])
def test_xarrays_text_and_durations_are_read(tmp_path, form, text, step):
    data = dataset() if step is None else dataset(TIME.astype("m8[s]").astype(f"m8[{step}]"))
    data["source"] = data["source"].astype(text)
    SAVERS[form](data, tmp_path / "a")
    assert assert_reads_right(tmp_path / "a").source == "J0437-4715"


@pytest.mark.parametrize("word", ["milliseconds", "microseconds", "nanoseconds"])
def test_short_units_of_time_may_be_spelled_out(tmp_path, word):
    time = (TIME * u.s).to_value(word.removesuffix("s"))
    SAVERS["netcdf"](dataset(("time", time, {"units": word})), tmp_path / "a")
    assert_reads_right(tmp_path / "a")


def test_numpys_durations_are_times(tmp_path):
    np.savez(tmp_path / "a.npz", flux=FLUX, time=TIME.astype("m8[s]"), frequency=FREQUENCY)
    assert_reads_right(tmp_path / "a.npz")


def test_the_default_fill_of_zarr_2_does_not_hide_a_time_of_zero(tmp_path):
    group = zarr.create_group(tmp_path / "a", zarr_format=2)
    for name, values, unit in [("time", TIME, "s"), ("frequency", FREQUENCY, "MHz")]:
        about = {"_ARRAY_DIMENSIONS": [name], "units": unit}
        group.create_array(name, shape=values.shape, dtype=float, attributes=about)[:] = values
    about = {"_ARRAY_DIMENSIONS": ["time", "frequency"]}
    group.create_array("flux", shape=FLUX.shape, dtype=FLUX.dtype, attributes=about)[:] = FLUX
    assert_reads_right(tmp_path / "a")


def linked_file(folder, how):
    """Return an HDF5 file whose flux lies elsewhere, and the file that holds it."""
    with h5py.File(holder := folder / "holder.h5", "w") as file:
        file["deep/values"] = FLUX
        file["alias"] = h5py.SoftLink("/deep")
    with h5py.File(path := folder / "a.h5", "w") as file:
        for name, values, unit in [("time", TIME, "s"), ("frequency", FREQUENCY, "MHz")]:
            file[name] = values
            file[name].attrs["units"] = unit
        file["unrelated"] = h5py.ExternalLink("nowhere.h5", "/")
        if how == "soft":
            file["raw/values"], file["flux"], holder = FLUX, h5py.SoftLink("raw/values"), path
        elif how == "external":
            file["flux"] = h5py.ExternalLink("holder.h5", "/deep/values")
        elif how == "chained":
            file["other"] = h5py.ExternalLink("holder.h5", "/alias")
            file["flux"] = h5py.SoftLink("/other/values")
        elif how == "virtual":
            layout = h5py.VirtualLayout(FLUX.shape, float)
            layout[:] = h5py.VirtualSource("holder.h5", "deep/values", FLUX.shape)
            file.create_virtual_dataset("flux", layout, fillvalue=1)
        else:
            FLUX.tofile(holder := folder / "holder.raw")
            file.create_dataset("flux", FLUX.shape, float, external=[(holder, 0, FLUX.nbytes)])
    return path, holder


@pytest.mark.parametrize("how", ["soft", "external", "chained", "virtual", "raw"])
def test_a_linked_flux_is_read_and_counts_in_the_checksum(tmp_path, how):
    path, holder = linked_file(tmp_path, how)
    assert_reads_right(path)
    before = checksum(path)
    holder.write_bytes(holder.read_bytes().replace(FLUX[0].tobytes(), FLUX[1].tobytes()))
    assert tt.read(path).flux[0, 0] == pytest.approx(FLUX[1, 0])
    assert checksum(path) not in (before, None)


@pytest.mark.parametrize("how", ["external", "virtual", "raw"])
def test_a_flux_whose_holder_is_gone_is_not_read_as_its_fill(tmp_path, how):
    path, holder = linked_file(tmp_path, how)
    holder.unlink()
    with pytest.raises(tt.InputError, match=f"a.h5.*{holder.name}.* is missing"):
        tt.read(path)


def test_a_linked_folder_of_a_store_counts_in_the_checksum(tmp_path):
    SAVERS["zarr 3"](dataset().drop_vars("source"), tmp_path / "a")
    (tmp_path / "a/flux").rename(tmp_path / "elsewhere")
    (tmp_path / "a/flux").symlink_to(tmp_path / "elsewhere")
    before = checksum(tmp_path / "a")
    zarr.open_array(tmp_path / "elsewhere", mode="r+")[0] = 7
    assert checksum(tmp_path / "a") != before


def npy_claim():
    stream = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": HUGE}
    np.lib.format.write_array_header_1_0(stream, header)
    return stream.getvalue() + PADDING


def npz_claim(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("flux.npy", npy_claim())
        archive.writestr("other", PADDING)


def fits_claim():
    header = fits.PrimaryHDU(FLUX).header
    header["NAXIS1"], header["NAXIS2"] = HUGE
    return header.tostring().encode() + PADDING


def hdf5_claim(path, name="flux", shape=HUGE):
    with h5py.File(path, "w") as file:
        file.create_dataset(name, shape, float, chunks=True)
        file["other"] = np.frombuffer(PADDING, "u1")
        if name != "flux":
            file["flux"] = FLUX


def netcdf_claim(path):
    SAVERS["netcdf"](dataset(), path)
    content = path.read_bytes()
    place = content.index(b"time") + 4
    path.write_bytes(content[:place] + (50_000_000).to_bytes(4) + content[place + 4 :])


def psrflux_claim(path):
    rows = [f"{i} {j} {i} {1400 + j} 1.0 0.1" for i in (0, 1, 30_000) for j in (0, 1, 30_000)]
    path.write_text("\n".join(rows))


def psrfits_claim(path):
    write_archive(path, arc_observation(shape=(8, 16)), "AA+BB")
    fits.setval(path, "NBIN", value=2**26, extname="SUBINT")


CLAIMS = {
    "npy": lambda path: path.write_bytes(npy_claim()),
    "gzipped npy": lambda path: path.write_bytes(gzip.compress(npy_claim())),
    "npz": npz_claim,
    "fits": lambda path: path.write_bytes(fits_claim()),
    "gzipped fits": lambda path: path.write_bytes(gzip.compress(fits_claim())),
    "hdf5": hdf5_claim,
    "hdf5 axis": lambda path: hdf5_claim(path, "time", (900_000_000,)),
    "netcdf": netcdf_claim,
    "zarr": lambda path: zarr.create_group(path).create_array("flux", shape=HUGE, dtype=float),
    "psrflux": psrflux_claim,
    "psrfits": psrfits_claim,
}


@pytest.mark.parametrize("form", CLAIMS)
def test_a_small_file_that_claims_a_huge_size_is_refused_before_allocating(tmp_path, form):
    CLAIMS[form](path := tmp_path / "a")
    tracemalloc.start()
    try:
        with pytest.raises(tt.InputError, match=r"claims|cut short"):
            tt.read(path, **AXES)
        assert tracemalloc.get_traced_memory()[1] < 2e8
    finally:
        tracemalloc.stop()


def test_a_change_of_frequency_in_the_middle_of_an_archives_band_is_seen(tmp_path):
    write_archive(path := tmp_path / "a.ar", arc_observation(shape=(8, 640)), "AA+BB")
    with fits.open(path, mode="update") as hdus:
        hdus["SUBINT"].data["DAT_FREQ"][4:, 300:340] += 5
    with pytest.raises(tt.InputError, match="DAT_FREQ changes between rows"):
        tt.read(path)
