from dataclasses import replace

import astropy.units as u
import numpy as np
import pytest
from conftest import arc_observation
from scipy.ndimage import gaussian_filter

import thetatheta as tt
from thetatheta.io.products import store
from thetatheta.io.products.records import stamped
from thetatheta.io.products.results import describe
from thetatheta.io.products.store import save_dynamic
from thetatheta.simulate.images import complex_normal
from thetatheta.spectra.cleaning.reshaping import join
from thetatheta.spectra.weights import line_weights, stated_noise

# A field that is smoothed over σ gives an intensity whose autocorrelation is exp −(lag² / 2σ²).
SIGMAS = 40, 8
TIMESCALE, BANDWIDTH = np.sqrt(2) * SIGMAS[0], np.sqrt(2 * np.log(2)) * SIGMAS[1]


def bursts(rows, noise, seed=0, channels=2048):
    """Scintles of variance 1, in these `rows` of 1 s, with the rms `noise` in each."""
    rng = np.random.default_rng(seed)
    field = gaussian_filter(complex_normal(rng, (rows[-1] + 1, channels)), SIGMAS, mode="wrap")
    flux = abs(field[rows]) ** 2 / np.mean(abs(field) ** 2)
    flux += np.reshape(noise, (-1, 1)) * rng.normal(size=flux.shape)
    return tt.DynamicSpectrum(flux, rows * u.s, (1000 + np.arange(channels)) * u.MHz, mjd=60000)


def test_rows_are_weighted_by_their_inverse_variance():
    noise = np.tile([1, 2, 2, 2, 4.0], 12)
    weights = line_weights(bursts(np.arange(60) * 8, noise))
    assert weights.rows == pytest.approx((1 + 2**2) / (1 + noise**2), rel=0.25)
    assert np.mean(weights.channels == 1) > 0.9


def test_even_noise_gives_even_weights():
    weights = line_weights(bursts(np.arange(60) * 8, 1.0))
    assert np.all(weights.rows == 1) and np.mean(weights.channels == 1) > 0.99


def test_a_few_very_noisy_rows_do_not_hide_the_scintles():
    noise = np.full(60, 2.0)
    noise[[17, 24, 48]] = 60, 200, 1400
    dyn = tt.clean(bursts(np.arange(60) * 8, noise))
    found = tt.measure_scintles(dyn)
    assert dyn.mask[[17, 24, 48]].all() and dyn.mask.mean() < 0.07 and not dyn.notes
    assert found.bandwidth.value == pytest.approx(BANDWIDTH, rel=0.15)


def test_uneven_times_give_the_timescale_in_seconds():
    # Most bursts come in one storm, so that counting rows would give no timescale at all.
    rng = np.random.default_rng(1)
    rows = np.unique([*rng.integers(0, 600, 40), *rng.integers(200, 300, 60)])
    found = tt.measure_scintles(bursts(rows, rng.lognormal(0, 0.6, rows.size)))
    assert found.time.value == pytest.approx(TIMESCALE, rel=0.15)
    assert found.bandwidth.value == pytest.approx(BANDWIDTH, rel=0.15)


def test_scintles_of_one_subintegration_could_be_interference():
    dyn = bursts(np.arange(60) * 8, 0.3)
    rolled = [np.roll(row, 331 * index) for index, row in enumerate(dyn.flux)]
    assert "could be interference" in tt.measure_scintles(replace(dyn, flux=rolled)).flag


def test_psrflux_errors_give_weights_where_rows_are_too_short_to_measure(tmp_path):
    noise = np.tile([4, 4, 6.0], 8)
    dyn = bursts(np.arange(24) * 8, noise, channels=32)
    lines = [
        f"{row} {channel} {row * 8 / 60:.6f} {1000 + channel} {flux} {noise[row]}"
        for (row, channel), flux in np.ndenumerate(dyn.flux)
    ]
    (tmp_path / "a.dynspec").write_text("\n".join(["# MJD0: 60000", *lines]))
    stated = tt.read(tmp_path / "a.dynspec")
    assert line_weights(stated).rows == pytest.approx(17 / (1 + noise**2), rel=0.2)
    assert np.all(line_weights(dyn).rows == 1)


def test_stated_noise_follows_its_rows_through_cropping_joining_and_storing(tmp_path):
    variance = np.tile([1, 1, 4.0], 8)
    dyn = bursts(np.arange(24) * 8, 5 * variance**0.5, channels=32)
    axes = dyn.time.value, dyn.frequency.value
    dyn = replace(dyn, noise=stated_noise(*axes, np.outer(variance, np.ones(32))))
    cropped = replace(dyn, flux=dyn.flux[1:], time=dyn.time[1:])
    joined = join([cropped, replace(dyn, mjd=60000 + 192 / 86400)])
    save_dynamic(joined, stamped(describe(joined)), tmp_path / "dynamic.zarr")
    is_noisy = np.append(variance[1:], variance) > 1
    for each in (joined, tt.read(tmp_path / "dynamic.zarr")):
        assert np.array_equal(line_weights(each).rows < 0.5, is_noisy)


def test_a_stored_observation_has_the_very_weights_of_the_one_in_memory(tmp_path):
    dyn, rng = arc_observation(shape=(32, 64), noise=1.0), np.random.default_rng(0)
    stated = rng.uniform(0.9, 1.1, dyn.flux.shape)
    dyn = tt.clean(replace(dyn, noise=stated_noise(dyn.time.value, dyn.frequency.value, stated)))
    store.save_dynamic(dyn, stamped(describe(dyn)), tmp_path / "dynamic.zarr")
    stored = line_weights(store.load_dynamic(tmp_path / "dynamic.zarr"))
    for found, expected in zip(stored, line_weights(dyn), strict=True):
        assert np.ptp(expected) > 0
        np.testing.assert_array_equal(found, expected)
