"""Axes in the wrong unit, and arrays with more than two axes."""

import astropy.units as u
import h5py
import numpy as np
import pytest
from astropy.io import fits

import thetatheta as tt
from thetatheta.core.settings import Reading
from thetatheta.io.readers.formats import read_part

FLUX = np.random.default_rng(0).uniform(1, 2, (12, 12))
SECONDS, MEGAHERTZ = np.arange(12) * 10.0, 1400 + np.arange(12) * 0.5
ANY_ORDER = {"axes": "time,frequency"}


def npz(path, time, frequency):
    np.savez(path.with_suffix(".npz"), flux=FLUX, time=time, frequency=frequency)
    return path.with_suffix(".npz")


def text(path, time, frequency):
    rows, columns = np.indices(FLUX.shape).reshape(2, -1)
    np.savetxt(path, np.column_stack([rows, columns, time[rows], frequency[columns], FLUX.ravel()]))
    return path


def image(path, time, frequency):
    cards = {}
    for number, name, unit, axis in [(2, "TIME", "s", time), (1, "FREQ", "MHz", frequency)]:
        values = {"CTYPE": name, "CUNIT": unit, "CRPIX": 1, "CRVAL": axis[0]}
        values["CDELT"] = axis[1] - axis[0]
        cards |= {f"{key}{number}": value for key, value in values.items()}
    fits.writeto(path, FLUX, fits.Header(cards))
    return path


@pytest.mark.parametrize("write", [npz, text, image])
@pytest.mark.parametrize(
    ("time", "frequency", "cause"),
    [
        (SECONDS, MEGAHERTZ * 1e6, "the band would be at 1.40275e\\+09 MHz"),
        (SECONDS, MEGAHERTZ * 1e3, "read.frequency_unit"),
        (SECONDS, MEGAHERTZ / 1e3, "read.frequency_unit"),
        (59000 + SECONDS / 86400, MEGAHERTZ, "look like dates"),
        (2459000.5 + SECONDS / 86400, MEGAHERTZ, "look like dates"),
    ],
)
def test_axes_in_another_unit_are_refused(tmp_path, write, time, frequency, cause):
    with pytest.raises(tt.InputError, match=cause):
        tt.read(write(tmp_path / "a", time, frequency))


@pytest.mark.parametrize("origin", [0, 2400000.5])
def test_the_settings_that_the_refusal_names_read_the_file(tmp_path, origin):
    file = npz(tmp_path / "a", origin + 59000.25 + SECONDS / 86400, MEGAHERTZ * 1e6)
    dyn = tt.read(file, time_unit="days", frequency_unit="Hz")
    assert u.allclose(dyn.frequency, MEGAHERTZ * u.MHz) and dyn.mjd == pytest.approx(59000.25)
    np.testing.assert_allclose(dyn.time.value, SECONDS, atol=1e-4)
    np.testing.assert_allclose(np.diff(dyn.time.value, 2), 0, atol=1e-9)


def test_seconds_of_the_day_pass_and_a_very_short_span_is_noted(tmp_path):
    assert tt.read(npz(tmp_path / "a", 59000 + SECONDS, MEGAHERTZ)).notes == ()
    assert "check their unit" in tt.read(npz(tmp_path / "a", SECONDS / 3600, MEGAHERTZ)).notes[0]


def hdf5(path, flux, labels=(), **further):
    with h5py.File(path, "w") as file:
        file["flux"], file["time"], file["frequency"] = flux, SECONDS, MEGAHERTZ[None]
        file["time"].attrs["units"], file["frequency"].attrs["units"] = "s", "MHz"
        for dimension, label in zip(file["flux"].dims, labels, strict=False):
            dimension.label = label
        for name, value in further.items():
            file[name] = value
    return path


XX, YY, CROSS = 0.7 * FLUX + 0.01j, 0.3 * FLUX - 0.01j, (0.1 + 0.2j) * FLUX


@pytest.mark.parametrize(
    ("flux", "labels", "further"),
    [
        (FLUX.T, ("freq", "time"), {}),
        (FLUX[None, :, None], ("beam", "time", "pol", "frequency"), {}),
        (np.stack([XX, CROSS, CROSS.conj(), YY], -1)[None], ("baseline", "time", "channel"), {}),
        (np.stack([XX, YY, CROSS, CROSS.conj()]), ("pol", "time"), {}),
        (np.stack([XX.real.T, YY.real.T], 1), ("frequency", "pol", "time"), {}),
        (np.stack([FLUX / 3, FLUX, -FLUX, FLUX / 9]), ("", "t"), {"stokes": list("QIUV")}),
        (np.stack([XX, CROSS, CROSS, YY]).real, ("", "t"), {"pol": "RR,RL,LR,LL"}),
    ],
)
def test_further_axes_give_the_total_intensity(tmp_path, flux, labels, further):
    file = hdf5(tmp_path / "a.h5", flux, labels, **further)
    np.testing.assert_allclose(tt.read(file).flux, FLUX)
    part = read_part(file, Reading(), lambda *_: (slice(2, 9), slice(4, 8)))
    np.testing.assert_allclose(part.flux, FLUX[2:9, 4:8])


@pytest.mark.parametrize(
    ("flux", "cause"),
    [(np.stack([FLUX] * 4), "Stokes parameters or products"), (np.stack([FLUX] * 3), "further")],
)
def test_further_axes_of_unknown_meaning_are_refused(tmp_path, flux, cause):
    with pytest.raises(tt.InputError, match=cause):
        tt.read(hdf5(tmp_path / "a.h5", flux), **ANY_ORDER)
