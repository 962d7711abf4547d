"""The simulated files of ../shared/data/formats, each of which uses more of its format."""

import json

import numpy as np
import pytest

import thetatheta as tt
from thetatheta.cli import main

SPECTRA = [
    *(f"09-{name}.fits" for name in ("mjdrefi", "dateref", "zero-absolute", "zero-date-obs")),
    *("09-inherit.fits", "10-stokes.fits", "11-no-cunit.fits", "12-packed.nc", "12-fill-value.nc"),
    *("13-seconds.nc", "13-hours.nc", "13-days.nc", "14-xarray-v2.zarr", "14-xarray-v3.zarr"),
    *(f"15-{name}.sf" for name in ("polyco", "t2predict", "period")),
    *("16-weighted.sf", "16-retuned.sf", "17-nch-file.sf", "17-blank-pol-type.sf"),
    "17-float-data.sf",
]
TABLES = {
    **dict.fromkeys(["01-ell1k", "02-ddgr", "03-ddk", "05-ecliptic-position"], ""),
    **dict.fromkeys(["05-ecliptic-motion", "06-comma-frequency", "06-comma-mjd", "07-status"], ""),
    "04-half-motion": "PMDEC is absent",
    "08-nan-rows": "38 of 121 rows",
}


@pytest.mark.parametrize("name", SPECTRA)
def test_spectra(reference, name):
    dyn = tt.read(reference / "formats" / name)
    truth = np.load(reference / f"formats/truth/{name.partition('.')[0]}.npz")
    order = np.argsort(truth["frequency"])
    flux, time = truth["flux"][:, order], truth["time"]
    np.testing.assert_allclose(dyn.frequency.value, truth["frequency"][order], atol=0.02)
    np.testing.assert_allclose(dyn.time.value - dyn.time.value[0], time - time[0], atol=1e-3)
    if "mjd" in truth:
        middle = truth["mjd"].item() + (time[0] + time[-1]) / 2 / 86400
        assert dyn.mid_mjd == pytest.approx(middle, abs=1e-7)
    np.testing.assert_array_equal(np.isnan(dyn.flux), np.isnan(flux))
    scale = np.nanmean(flux) / np.nanmean(dyn.flux) if name.endswith(".sf") else 1
    bound = 0.02 if name.endswith(".sf") else 1e-3
    assert np.sqrt(np.nanmean((scale * dyn.flux - flux) ** 2)) < bound * np.nanmean(flux)


@pytest.mark.parametrize("name", TABLES)
def test_ephemerides_and_tables(reference, name, capsys):
    stem = reference / "formats" / name
    assert main(["fit-screen", f"{stem}.csv", "--par", f"{stem}.par", "--json"]) == 0
    fit = json.loads(capsys.readouterr().out)
    truth = json.loads((reference / f"formats/truth/{name}.json").read_text())
    assert TABLES[name] in fit["message"] and fit["reduced_chi2"] < 1.5
    if "half" in name:
        assert fit["screen_velocity"]["value"] is None
        del truth["screen_velocity"]
    solutions = [fit] if "ddk" in name else [fit, *fit["alternatives"]]
    assert any(
        all(
            abs(one[key]["value"] - truth[key]) < 4 * one[key]["error"]
            for key in truth.keys() & one
        )
        for one in solutions
    )
