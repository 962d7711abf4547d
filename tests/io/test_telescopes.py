"""A spectrum knows its telescope, from any file that says it."""

import json
from dataclasses import replace
from importlib.resources import files

import astropy.units as u
import h5py
import numpy as np
import pytest
import xarray
from astropy.coordinates import EarthLocation
from astropy.io import fits
from astropy.time import Time
from astropy.utils import iers

import thetatheta as tt
from thetatheta.core.observatories import _NAMES, known_place
from thetatheta.core.settings import Settings
from thetatheta.core.telescopes import from_centre
from thetatheta.io.inputs.samples import read_samples

PARKES = [-4554231.5, 2816759.1, -3454036.3]
ARRAYS = {"flux": np.ones((8, 12)), "time": np.arange(8.0) * 9, "frequency": 1400 + np.arange(12.0)}


def spectrum(**about):
    return tt.DynamicSpectrum(
        ARRAYS["flux"], ARRAYS["time"] * u.s, ARRAYS["frequency"] * u.MHz, **about
    )


def test_names_and_codes_mean_what_they_do_in_pint():
    listed = json.loads((files("pint") / "data/runtime/observatories.json").read_text())
    compared = 0
    for name, entry in listed.items():
        for alias in (name, entry.get("itoa_code"), entry.get("tempo_code")):
            if alias and alias.lower() in _NAMES and "itrf_xyz" in entry:
                assert np.allclose(known_place(alias), entry["itrf_xyz"], rtol=0, atol=150), alias
                compared += 1
    assert compared > 50


@pytest.mark.parametrize("name", ["parkes", "PKS", " Parkes ", "7"])
def test_any_spelling_gives_the_place(name):
    assert np.allclose(spectrum(telescope=name).telescope_xyz.to_value(u.m), PARKES, atol=1)


@pytest.mark.parametrize(
    ("about", "complaint"),
    [
        ({"telescope": "backyard"}, "Add telescope_xyz"),
        ({"telescope_xyz": np.array(PARKES) / 1000}, "of the ground"),
        ({"telescope": "gbt", "telescope_xyz": PARKES}, "km from 'gbt'"),
        ({"telescope": ["gbt", "vla", "fast"]}, "two for a visibility"),
        ({"telescope_xyz": PARKES * u.s}, "lengths"),
    ],
)
def test_a_wrong_telescope_is_refused_with_what_to_do(about, complaint):
    with pytest.raises(tt.InputError, match=complaint):
        spectrum(**about)


@pytest.mark.parametrize("suffix", ["npz", "fits"])
def test_a_written_file_keeps_a_telescope_of_ones_own(tmp_path, suffix):
    dyn = spectrum(telescope="backyard", telescope_xyz=(PARKES * u.m).to(u.km))
    tt.write(dyn, tmp_path / f"own.{suffix}")
    again = tt.read(tmp_path / f"own.{suffix}")
    assert again.telescope == "backyard" and u.allclose(again.telescope_xyz, PARKES * u.m)


def test_a_file_is_still_read_if_its_telescope_is_unknown_or_misplaced(tmp_path):
    np.savez(tmp_path / "unknown.npz", **ARRAYS, telescope="backyard")
    dyn = tt.read(tmp_path / "unknown.npz")
    assert dyn.telescope_xyz is None and "'backyard' is unknown" in dyn.notes[0]
    tt.write(spectrum(telescope="parkes"), tmp_path / "moved.fits")
    fits.setval(tmp_path / "moved.fits", "TELESCOP", value="Arecibo")
    dyn = tt.read(tmp_path / "moved.fits")
    assert tuple(dyn.telescope_xyz.value) == known_place("ao") and "does not fit" in dyn.notes[0]


def test_a_real_archive_names_its_telescope(reference):
    dyn = tt.read(reference / "archives/J1243-6423.pfd.std")
    place = EarthLocation(*dyn.telescope_xyz)
    assert dyn.telescope == "IAR1" and u.isclose(place.lat, -34.866 * u.deg, atol=0.01 * u.deg)


@pytest.mark.parametrize("suffix", ["npz", "h5", "zarr"])
def test_a_visibility_is_read_with_its_phase(tmp_path, suffix):
    values = np.random.default_rng(0).standard_normal((8, 24)).view(complex)
    arrays = ARRAYS | {"flux": values, "frequency": ARRAYS["frequency"][::-1]}
    path = tmp_path / f"visibility.{suffix}"
    if suffix == "npz":
        np.savez(path, **arrays, telescope=["gbt", "vla"])
    elif suffix == "h5":
        with h5py.File(path, "w") as file:
            file.update(arrays)
            file.attrs["telescope"] = ["gbt", "vla"]
    else:
        flux = xarray.DataArray(values, {name: arrays[name] for name in ("time", "frequency")})
        dataset = xarray.Dataset({"flux": flux}, attrs={"telescope": ["gbt", "vla"]})
        dataset.to_zarr(path, consolidated=False)
    dyn = tt.read(path, time_unit="s", frequency_unit="MHz")
    assert dyn.telescope == ("gbt", "vla") and dyn.telescope_xyz.shape == (2, 3)
    assert np.allclose(dyn.visibility.values, values[:, ::-1])
    assert np.allclose(dyn.flux, abs(values[:, ::-1]))
    with pytest.raises(tt.InputError, match="phase would be lost"):
        tt.write(dyn, tmp_path / "again.npz")
    with pytest.raises(tt.InputError, match="cannot be joined"):
        tt.join([replace(dyn, mjd=60000), replace(dyn, mjd=60001)])


def test_a_complex_spectrum_of_no_two_telescopes_is_refused(tmp_path):
    np.savez(tmp_path / "field.npz", **ARRAYS | {"flux": ARRAYS["flux"] * 1j})
    with pytest.raises(tt.InputError, match="two names"):
        tt.read(tmp_path / "field.npz")


def test_the_sample_sheet_gives_a_name_or_a_place(tmp_path):
    sheet = tmp_path / "samples.csv"
    sheet.write_text("file,telescope,telescope_xyz\na,GBT,\nb,,-4554231.5 2816759.1 -3454036.3\n")
    first, second = read_samples(sheet, Settings())
    assert tuple(first.facts["telescope_xyz"]) == known_place("gbt") and second.facts == {
        "telescope_xyz": PARKES
    }
    sheet.write_text("file,telescope\na,backyard\n")
    with pytest.raises(tt.InputError, match=r"line 2: .* Add telescope_xyz"):
        read_samples(sheet, Settings())


def test_the_earth_turns_a_place_as_in_astropy():
    mjd = np.array([53675.43, 59900.2])
    position, velocity = from_centre(np.array(PARKES), mjd)
    with iers.conf.set_temp("auto_download", False):
        theirs = EarthLocation(*PARKES * u.m).get_gcrs_posvel(Time(mjd, format="mjd"))
    assert np.allclose(position, theirs[0].xyz.to_value(u.km).T, atol=0.4)
    assert np.allclose(velocity, theirs[1].xyz.to_value(u.km / u.s).T, atol=1e-4)


def test_accents_do_not_matter():
    assert known_place("Nançay") == known_place("Nanc\u0327ay") == known_place("NRT") is not None
