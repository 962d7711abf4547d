from dataclasses import replace

import astropy.units as u
import numpy as np
import pytest
from conftest import arc_observation

import thetatheta as tt

NO_GAINS = {"gain": False, "bandpass": False}


def distance(flux, truth):
    return np.std(flux / flux.mean() - truth / truth.mean()) / np.std(truth / truth.mean())


def test_dead_edges_and_short_ends_are_trimmed():
    dyn = arc_observation()
    dyn.flux[:, :20] = dyn.flux[:, -7:] = np.nan
    step = dyn.time[1] - dyn.time[0]
    time = dyn.time + np.r_[0.3, np.zeros(94), -0.4] * step
    cleaned = tt.clean(replace(dyn, time=time), **NO_GAINS)
    np.testing.assert_array_equal(cleaned.flux, dyn.flux[1:-1, 20:-7])
    assert tt.clean(dyn, trim=False).flux.shape == dyn.flux.shape


def test_gaps_in_the_axes_become_masked_samples():
    dyn = arc_observation()
    kept = np.r_[0:40, 45:96]
    cleaned = tt.clean(replace(dyn, flux=dyn.flux[kept], time=dyn.time[kept]))
    np.testing.assert_allclose(cleaned.time.value, dyn.time.value, atol=1e-8)
    np.testing.assert_array_equal(np.flatnonzero(cleaned.mask.all(axis=1)), np.r_[40:45])
    assert np.isfinite(cleaned.flux).all()


def test_filling_restores_a_smooth_pattern():
    t, nu = np.ogrid[:80, :120]
    truth = 2 + np.sin(t / 9) * np.cos(nu / 13)
    flux = truth.copy()
    flux[30:34] = flux[:, 50:55] = flux[np.random.default_rng(0).random(flux.shape) < 0.1] = np.nan
    dyn = tt.DynamicSpectrum(flux, t.ravel() * u.s, (100 + nu.ravel()) * u.MHz)
    cleaned = tt.clean(dyn, flag_sigma=None, **NO_GAINS)
    np.testing.assert_array_equal(cleaned.mask, np.isnan(flux))
    assert np.abs(cleaned.flux - truth).max() < 0.1
    assert np.isnan(tt.clean(dyn, flag_sigma=None, fill=False).flux).sum() == np.isnan(flux).sum()


def test_interference_is_flagged_and_the_input_is_untouched():
    dyn = arc_observation()
    rng = np.random.default_rng(1)
    dyn.flux[:, 100] += rng.normal(0, 3, 96)
    dyn.flux[60] += rng.normal(0, 3, 256)
    dyn.flux[10, 30] += 8
    dyn.flux[20:23, 200:202] += 10
    before = dyn.flux.copy()
    mask = tt.clean(dyn).mask
    assert mask[:, 100].all() and mask[60].all() and mask[10, 30] and mask[20:23, 200:202].all()
    assert mask.mean() < 0.016
    assert not tt.clean(dyn, flag_sigma=None).mask.any()
    np.testing.assert_array_equal(dyn.flux, before)


@pytest.mark.parametrize("seed", range(4))
def test_bright_scintles_and_bright_pulses_are_not_interference(seed):
    dyn = arc_observation(seed=seed, scattered=0.99, pulse_variation=0.3)
    assert tt.clean(dyn, **NO_GAINS).mask.mean() < 1e-3


@pytest.mark.parametrize("effect", [{"pulse_variation": 0.4}, {"bandpass_ripple": 0.4}])
def test_gains_are_divided_out_when_there_are_many_scintles(effect):
    rng = np.random.default_rng(0)
    field = np.fft.fft2(rng.normal(size=(40, 80)) + 1j * rng.normal(size=(40, 80)), (200, 400))
    truth = abs(field) ** 2
    gain = rng.gamma(6, 1 / 6, (200, 1) if "pulse_variation" in effect else (1, 400))
    dyn = tt.DynamicSpectrum(truth * gain, np.arange(200) * u.s, np.arange(400, 800) * u.MHz)
    assert distance(dyn.flux, truth) > 0.5
    assert distance(tt.clean(dyn).flux, truth) < 0.25


def test_a_scintle_as_wide_as_the_band_survives_while_jitter_goes():
    rng = np.random.default_rng(0)
    t, nu = np.ogrid[:128, :128]
    truth = 1 + 0.5 * np.sin(t / 12 + nu / 200)
    flux = truth * rng.normal(1, 0.15, (128, 1)) + rng.normal(0, 0.01, truth.shape)
    dyn = tt.DynamicSpectrum(flux, t.ravel() * u.s, (1000 + nu.ravel()) * u.MHz)
    assert distance(tt.clean(dyn).flux, truth) < 0.6 * distance(flux, truth)
    assert distance(tt.clean(dyn, gain=True).flux, truth) > 0.9


def test_data_without_a_mean_are_left_alone():
    dyn = arc_observation()
    centred = replace(dyn, flux=dyn.flux - dyn.flux.mean())
    np.testing.assert_array_equal(tt.clean(centred, flag_sigma=None).flux, centred.flux)


def test_too_little_data_is_refused():
    dyn = arc_observation()
    dyn.flux[3:] = np.nan
    with pytest.raises(tt.InputError, match="only 3 subintegrations"):
        tt.clean(dyn)


@pytest.mark.parametrize("rows", [61, 62, 63, 64])
def test_cleaning_backwards_flags_and_fills_the_same(rows):
    effects = {"pulse_variation": 0.2, "interference": 0.03, "zapped": 0.1, "gaps": [slice(9, 14)]}
    dyn = arc_observation(seed=rows, shape=(rows, 128), **effects)
    forwards, backwards = tt.clean(dyn), tt.clean(replace(dyn, time=-dyn.time))
    assert np.array_equal(forwards.mask, backwards.mask[::-1])
    np.testing.assert_allclose(forwards.flux, backwards.flux[::-1], atol=2e-3)
