import astropy.units as u
import numpy as np
import pytest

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
