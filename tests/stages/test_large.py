"""Files beyond the memory's limit, which is set low here."""

from dataclasses import replace

import astropy.units as u
import h5py
import numpy as np
import pytest
from archives import write_archive
from astropy.io import fits
from conftest import arc_observation

import thetatheta as tt
from thetatheta.core.settings import Cleaning, Limits, Preparing, Reading, Settings
from thetatheta.io.products.records import read_record
from thetatheta.stages import dynamic

DYN = arc_observation(shape=(96, 768))
WIDTH = np.diff(DYN.frequency.value)[0]


def image(path, **scaling):
    """Frequency is the slow axis, and descends."""
    hdu = fits.PrimaryHDU(DYN.flux.T[::-1].astype(np.float32))
    for number, kind, unit, first, step in [
        (1, "TIME", "s", DYN.time[0].value, np.diff(DYN.time.value)[0]),
        (2, "FREQ", "MHz", DYN.frequency[-1].value, -WIDTH),
    ]:
        cards = {"CTYPE": kind, "CUNIT": unit, "CRVAL": first, "CDELT": step, "CRPIX": 1}
        hdu.header.update({f"{key}{number}": value for key, value in cards.items()})
    if scaling:
        hdu.scale(**scaling)
    hdu.writeto(path)


def hdf5(path):
    with h5py.File(path, "w") as file:
        file["flux"] = DYN.flux.T
        for name in ("time", "frequency"):
            file[name] = getattr(DYN, name).value
            file[name].attrs["units"] = str(getattr(DYN, name).unit)


def npy(path):
    with path.open("wb") as file:
        np.save(file, np.asfortranarray(DYN.flux))
    return Reading(axes="time,frequency", time_step=10, first_frequency=1300, channel_width=WIDTH)


WRITERS = {
    "fits": image,
    "scaled fits": lambda path: image(path, type="int16", option="minmax"),
    "hdf5": hdf5,
    "npy": npy,
    "psrfits": lambda path: write_archive(path, DYN, "AA+BB") and None,
}


@pytest.mark.parametrize("form", WRITERS)
@pytest.mark.parametrize(
    "prepare", [Preparing(), Preparing(frequency_min=1321, average_frequency=3)]
)
def test_parts_add_up_to_the_whole(tmp_path, form, prepare):
    reading = WRITERS[form](file := tmp_path / "a") or Reading()
    bare = Cleaning(trim=False, flag_sigma=None, bandpass=False, gain=False, fill=False)
    settings = Settings(read=reading, prepare=prepare, clean=bare)
    dynamic.run(settings, file, tmp_path / "whole.zarr")
    dynamic.run(replace(settings, limits=Limits(1)), file, tmp_path / "parts.zarr")
    assert "sub-bands" in read_record(tmp_path / "parts.zarr")["notes"]
    whole, parts = (tt.read(tmp_path / f"{name}.zarr") for name in ("whole", "parts"))
    assert u.allclose(whole.frequency, parts.frequency, rtol=1e-9) and whole.mjd == parts.mjd
    # Each part of an archive has its own mean profile, with its own noise.
    np.testing.assert_allclose(parts.flux, whole.flux, atol=0.05 if form == "psrfits" else 1e-6)


def whole_and_parts(folder, dyn, **cleaning):
    with h5py.File(folder / "a", "w") as file:
        file["flux"] = dyn.flux
        for name in ("time", "frequency"):
            file[name] = getattr(dyn, name).value
            file[name].attrs["units"] = str(getattr(dyn, name).unit)
    bare = Cleaning(False, None, bandpass=False, gain=False, fill=False, **cleaning)
    for name, memory in {"whole": 3000, "parts": 1}.items():
        dynamic.run(Settings(clean=bare, limits=Limits(memory)), folder / "a", folder / name)
    whole, parts = tt.read(folder / "whole"), tt.read(folder / "parts")
    assert u.allclose(whole.frequency, parts.frequency, rtol=1e-9)
    np.testing.assert_array_equal(parts.flux, whole.flux)
    return parts, read_record(folder / "parts")["notes"]


@pytest.mark.parametrize("narrow", [200, 570])
@pytest.mark.parametrize("ratio", [1.5, 2, 4])
def test_a_band_with_two_channel_widths_is_cleaned_in_parts(tmp_path, narrow, ratio):
    widths = np.where(np.arange(768) < narrow, 0.1, 0.1 * ratio)
    whole_and_parts(tmp_path, replace(DYN, frequency=(1300 + np.cumsum(widths)) * u.MHz))


def test_in_parts_only_a_mask_outside_the_whole_band_is_noted(tmp_path):
    parts, notes = whole_and_parts(tmp_path, DYN, mask_frequencies=[[1310, 1320], [900, 910]])
    assert "900 to 910" in notes and "1310" not in notes
    assert parts.mask[:, np.abs(parts.frequency.value - 1315) < 5].all()
