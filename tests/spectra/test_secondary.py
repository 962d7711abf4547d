import astropy.units as u
import numpy as np
import pytest
from direct import direct_spectrum, largest_error
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import windows

import thetatheta as tt


def noise(time, frequency, dtype=np.float64, seed=0):
    flux = np.random.default_rng(seed).exponential(size=(len(time), len(frequency)))
    return tt.DynamicSpectrum(flux.astype(dtype), time * u.s, frequency * u.MHz)


def error(dyn, method="nut"):
    spec = tt.secondary_spectrum(dyn, method)
    return largest_error(spec.values, direct_spectrum(dyn, spec.doppler, spec.delay, method))


JITTER = np.random.default_rng(1).uniform(-1, 1, 200)
TIMES = {
    "even": 8.0 * np.arange(64),
    "odd": 100 + 8.0 * np.arange(67),
    "long": 5.0 * np.arange(1364),
    "gapped": 8.0 * np.delete(np.arange(90), np.r_[20:35, 50, 70:73]),
    "jittered": 8.0 * (np.arange(70) + 1e-3 * JITTER[:70]),
    "irregular": np.cumsum(8 + 6 * JITTER[:71]),
    "short ends": np.r_[4.0, 24 + 32 * np.arange(40), 1290],
}
BANDS = {
    "even": np.linspace(310.5, 342.5, 96),
    "odd, 2:1": np.linspace(700, 1400, 131),
    "gapped": np.delete(np.linspace(1200, 1500, 100), np.r_[30:55]),
    "irregular": 400 + np.cumsum(1 + 0.6 * JITTER[:80]),
}


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("band", BANDS)
@pytest.mark.parametrize("times", [name for name in TIMES if name != "long"])
def test_nut_equals_the_direct_sum(times, band, dtype):
    assert error(noise(TIMES[times], BANDS[band], dtype)) < (1e-5 if dtype == np.float32 else 1e-7)


def test_nut_keeps_its_accuracy_over_many_times():
    assert error(noise(TIMES["long"], np.linspace(700, 1400, 9), np.float32)) < 1e-5


@pytest.mark.parametrize("method", ["fft", "wavelength"])
@pytest.mark.parametrize("times", ["odd", "gapped", "irregular"])
def test_other_methods_equal_the_direct_sum(times, method):
    assert error(noise(TIMES[times], BANDS["odd, 2:1"]), method) < 1e-7


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(2, 50), st.integers(2, 150), st.floats(1.001, 8), st.integers(0, 99))
def test_any_shape_and_band_equals_the_direct_sum(times, channels, ratio, seed):
    dyn = noise(3.3 * np.arange(times), np.linspace(150, 150 * ratio, channels), seed=seed)
    assert error(dyn) < 1e-6


def test_fft_method_has_numpys_moduli():
    dyn = noise(TIMES["even"], BANDS["even"])
    expected = np.fft.fftshift(np.fft.fft2(dyn.flux - dyn.flux.mean()), axes=1)[:33]
    np.testing.assert_allclose(
        abs(tt.secondary_spectrum(dyn, "fft").values), abs(expected), atol=1e-5
    )


def test_missing_samples_add_nothing_and_the_input_is_untouched():
    dyn = noise(TIMES["even"], BANDS["even"])
    dyn.flux[10:14] = dyn.flux[:, 40] = np.nan
    before = dyn.flux.copy()
    assert error(dyn) < 1e-7
    np.testing.assert_array_equal(dyn.flux, before)


@pytest.mark.parametrize(
    ("name", "reference"), [("hann", "hann"), ("blackman", "blackman"), ("tukey", ("tukey", 0.3))]
)
def test_windows_are_scipys_at_the_sample_centres(name, reference):
    dyn = noise(TIMES["even"], BANDS["even"])
    along = [windows.get_window(reference, 2 * n + 1, fftbins=False)[1::2] for n in dyn.flux.shape]
    spec = tt.secondary_spectrum(dyn, window=name)
    expected = direct_spectrum(dyn, spec.doppler, spec.delay, taper=np.outer(*along))
    assert largest_error(spec.values, expected) < 1e-7


def one_image(doppler_pixel, delay_pixel):
    """The fringe of one image on a 2:1 band."""
    t, nu = 10.0 * np.arange(256), np.linspace(700, 1400, 512)
    doppler, delay = doppler_pixel / 2560, delay_pixel / (512 * (nu[1] - nu[0]))
    phase = doppler * np.outer(t - t.mean(), nu / 1050) + delay * nu
    return tt.DynamicSpectrum(1 + np.cos(2 * np.pi * phase), t * u.s, nu * u.MHz)


def test_nut_keeps_a_wide_band_image_in_one_pixel():
    power = abs(tt.secondary_spectrum(one_image(60, 80)).values) ** 2
    assert np.unravel_index(power.argmax(), power.shape) == (60, 256 + 80)
    # Every sample adds in phase, so the peak is that of a cosine: half the number of samples.
    assert np.sqrt(power.max()) == pytest.approx(256 * 512 / 2, rel=1e-4)
    assert np.sort(power, axis=None)[-2] < 0.03 * power.max()


@pytest.mark.parametrize("method", ["fft", "wavelength"])
def test_other_methods_smear_it_from_the_lowest_to_the_highest_channel(method):
    power = abs(tt.secondary_spectrum(one_image(60, 80), method).values) ** 2
    assert power.max() < 0.02 * power.sum()
    # Table 1: f_D is scaled by ν/ν0, here 2/3 to 4/3.
    profile = power.sum(axis=1)
    lit = np.flatnonzero(profile > 0.2 * profile.max())
    np.testing.assert_allclose([lit[0], lit[-1]], [40, 80], atol=2)


@pytest.mark.parametrize("arguments", [{"method": "dft"}, {"window": "box"}])
def test_unknown_choices_are_named(arguments):
    with pytest.raises(tt.InputError, match=next(iter(arguments.values()))):
        tt.secondary_spectrum(noise(TIMES["even"], BANDS["even"]), **arguments)


def test_an_axis_that_is_nearly_all_gap_is_refused():
    with pytest.raises(tt.InputError, match="time is nearly all gap"):
        tt.secondary_spectrum(noise(np.r_[np.arange(20.0), 1e9], BANDS["even"]))
