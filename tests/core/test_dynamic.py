import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time

import thetatheta as tt

FLUX = np.arange(12.0).reshape(3, 4)
TIME, FREQUENCY = [0, 1, 2] * u.min, [1.4, 1.3, 1.2, 1.1] * u.GHz


def test_axes_are_sorted_with_their_flux():
    dyn = tt.DynamicSpectrum(FLUX, TIME[[1, 0, 2]], FREQUENCY, mjd=50000)
    np.testing.assert_allclose(dyn.frequency.to_value(u.MHz), [1100, 1200, 1300, 1400])
    np.testing.assert_array_equal(dyn.flux[0], [7, 6, 5, 4])
    assert dyn.mid_mjd == pytest.approx(50000 + 1 / 1440, abs=1e-9)


def test_masked_and_infinite_samples_are_missing_and_the_input_is_untouched():
    flux = np.ma.masked_equal(FLUX.copy(), 5)
    flux[0, 0] = np.inf
    assert np.isnan(tt.DynamicSpectrum(flux, TIME, FREQUENCY).flux).sum() == 2
    assert not np.isnan(flux.data).any()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((FLUX.T, TIME, FREQUENCY), "Transpose"),
        ((FLUX * 1j, TIME, FREQUENCY), "real numbers"),
        ((FLUX, TIME.value, FREQUENCY), "time must be an astropy Quantity"),
        ((FLUX, [0, 1, 1] * u.s, FREQUENCY), "more than once"),
        ((FLUX, [0, 1, np.nan] * u.s, FREQUENCY), "not finite"),
        ((FLUX, TIME, -FREQUENCY), "positive"),
        ((FLUX[:, :1], TIME, FREQUENCY[:1]), "at least 2"),
    ],
)
def test_bad_arrays_are_explained(arguments, cause):
    with pytest.raises(tt.InputError, match=cause):
        tt.DynamicSpectrum(*arguments)


def test_a_list_of_masked_rows_keeps_its_masks():
    rows = [np.ma.array([1.0, 2, 3], mask=[0, 1, 0]), np.ma.array([4.0, 5, 6])]
    dyn = tt.DynamicSpectrum(rows, [0, 1] * u.s, [1, 2, 3] * u.GHz)
    np.testing.assert_array_equal(dyn.flux, [[1, np.nan, 3], [4, 5, 6]])


def test_times_and_the_date_may_be_astropys():
    start, seconds = Time("2020-05-31T12:00:00", scale="utc"), np.arange(5) * 8.0
    dates = start + seconds * u.s
    for time, mjd, first in [
        (dates, None, 0),
        (dates.tai, None, 0),
        (Time(dates.mjd, format="mjd"), None, 0),
        (dates - start, start.tt, 0),
        (seconds * u.s, np.float32(59000.5), 0),
        (dates, start - 1 * u.min, 60),
        (dates, 59000, 43200),
    ]:
        dyn = tt.DynamicSpectrum(np.ones((5, 2)), time, [1, 2] * u.GHz, mjd)
        np.testing.assert_allclose(dyn.time.value, first + seconds, atol=1e-5, rtol=0)
        assert dyn.mid_mjd == pytest.approx(59000.5 + 16 / 86400, abs=1e-9)


@pytest.mark.parametrize("shared", [1, 5])
@pytest.mark.parametrize("direction", [1, -1])
def test_channels_that_sub_bands_share_are_averaged(shared, direction):
    lower, upper = 100 + 0.1 * np.arange(20), np.linspace(102 - 0.1 * shared, 103.9, 20 + shared)
    flux = np.hstack([np.ones((3, 20)), np.full((3, 20 + shared), 3.0)])
    flux[0, 19] = np.nan
    frequency = np.append(lower, upper)[::direction] * u.MHz
    dyn = tt.DynamicSpectrum(flux[:, ::direction], [0, 1, 2] * u.s, frequency)
    np.testing.assert_allclose(dyn.frequency.value, 100 + 0.1 * np.arange(40))
    np.testing.assert_array_equal(dyn.flux[1], [1] * (20 - shared) + [2] * shared + [3] * 20)
    assert dyn.flux[0, 19] == 3 and "sub-bands share" in dyn.notes[0]


def test_channels_that_repeat_by_rounding_are_refused():
    with pytest.raises(tt.InputError, match="more than once"):
        tt.DynamicSpectrum(
            np.ones((2, 64)), [0, 1] * u.s, np.rint(np.linspace(100, 140, 64)) * u.MHz
        )
