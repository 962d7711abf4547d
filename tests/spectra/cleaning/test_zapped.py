"""However a user marks the samples that are bad, the result is that of NaN."""

from dataclasses import replace

import numpy as np
import pytest

import thetatheta as tt


@pytest.fixture(scope="module")
def observation():
    dyn = tt.simulate_observation(shape=(32, 64), seed=1)
    return dyn, np.random.default_rng(0).random(dyn.flux.shape) < 0.15


def as_zeros(dyn, bad):
    return replace(dyn, flux=np.where(bad, 0, dyn.flux))


def as_mask(dyn, bad):
    return tt.DynamicSpectrum(np.where(bad, 1.1, dyn.flux), dyn.time, dyn.frequency, mask=bad)


@pytest.mark.parametrize("marked", [as_zeros, as_mask])
def test_zeros_and_masks_are_cleaned_as_nan_is(observation, marked):
    dyn, bad = observation
    plain, given = replace(dyn, flux=np.where(bad, np.nan, dyn.flux)), marked(dyn, bad)
    before = given.flux.copy()
    expected, found = (tt.measure_scintles(each).autocorrelation for each in (plain, given))
    np.testing.assert_allclose(found.values, expected.values, atol=1e-5)
    np.testing.assert_array_equal(tt.clean(given).mask, tt.clean(plain).mask)
    np.testing.assert_array_equal(given.flux, before)


def test_a_users_mask_counts_in_the_secondary_spectrum(observation):
    dyn, bad = observation
    plain = replace(dyn, flux=np.where(bad, np.nan, dyn.flux))
    expected, found = (tt.secondary_spectrum(each).values for each in (plain, as_mask(dyn, bad)))
    np.testing.assert_allclose(found, expected, atol=1e-3)


@pytest.mark.parametrize("level", [1.0, 1000])
def test_a_files_zeros_are_missing(tmp_path, observation, level):
    dyn, bad = observation
    flux = dyn.flux if level == 1 else np.rint(level * dyn.flux).astype(int)
    axes = {"time": dyn.time.value, "frequency": dyn.frequency.value}
    np.savez(tmp_path / "a.npz", flux=np.where(bad, 0, flux), **axes)
    read = tt.read(tmp_path / "a.npz")
    np.testing.assert_array_equal(np.isnan(read.flux), bad)
    assert read.notes == ("took exact zeros for zapped samples",)


def test_zero_counts_are_data(tmp_path, observation):
    dyn, _ = observation
    counts = np.random.default_rng(0).poisson(dyn.flux.clip(0))
    np.savez(tmp_path / "a.npz", flux=counts, time=dyn.time.value, frequency=dyn.frequency.value)
    np.testing.assert_array_equal(tt.read(tmp_path / "a.npz").flux, counts)
