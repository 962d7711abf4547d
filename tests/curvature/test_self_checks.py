"""An observation's parts must agree, and copies of it with no arc must show none."""

import astropy.units as u
import numpy as np
import pytest
from conftest import arc_observation
from scipy.ndimage import gaussian_filter

import thetatheta as tt
from thetatheta.curvature.consistency import Difference, extra_error
from thetatheta.curvature.likelihood.nulls import chance_factor, shuffled
from thetatheta.curvature.prediction import MIN_LEAD, predictive_lead
from thetatheta.simulate.images import complex_normal, random_screen, wavefield
from thetatheta.wavefield.chunks import Chunk

TIME, FREQUENCY = np.arange(96) * 45 * u.s, np.linspace(1300, 1500, 192) * u.MHz


def flux_of(eta, seed=0, time=TIME):
    rng = np.random.default_rng(seed)
    screen = random_screen(eta * u.s**3, 1400 * u.MHz, 4.3 * u.mHz, rng, scattered=0.1)
    flux = abs(wavefield(screen, time, FREQUENCY)) ** 2
    return flux + rng.normal(0, 0.1, flux.shape)


@pytest.mark.parametrize("upper", [0.023, 0.03])
def test_halves_of_the_band_that_disagree_are_reported_and_widen_the_error(upper):
    flux = np.where(1400 * u.MHz > FREQUENCY, flux_of(0.02), flux_of(upper))
    fit = tt.measure_curvature(tt.DynamicSpectrum(flux, TIME, FREQUENCY))
    assert fit.consistency > 3
    assert max(abs(fit.eta.value - eta) for eta in (0.02, upper)) < 5 * fit.eta_err.value


def test_parts_of_one_screen_agree():
    fit = tt.measure_curvature(tt.DynamicSpectrum(flux_of(0.02), TIME, FREQUENCY))
    assert fit.consistency < 3 and fit.eta_err < 0.01 * fit.eta
    assert abs(fit.eta.value - 0.02) < 3 * fit.eta_err.value


def test_the_error_grows_only_by_what_was_not_expected():
    assert extra_error([Difference(0.01, 0.02), Difference(-0.02, 0.02)]) == 0
    assert extra_error([Difference(0.4, 1e-3), Difference(0, 1e-3)]) == pytest.approx(0.1, 1e-3)


def chunks_of(fields):
    axes = np.arange(40) - 19.5, np.arange(28) - 13.5, np.ones(28)
    fluxes = [abs(field) ** 2 / np.mean(abs(field) ** 2) for field in fields]
    return [Chunk(flux.astype(np.float32), *axes, mean=1) for flux in fluxes]


def test_only_an_arc_at_its_own_curvature_predicts_rows_that_are_left_out():
    rng, eta = np.random.default_rng(0), 3.0
    theta = rng.uniform(-0.38, 0.38, 40)
    waves = chunks_of([np.ones((40, 28))])[0].waves(eta, theta) / (1 + (theta / 0.15) ** 2)
    arclets = chunks_of([(waves @ complex_normal(rng, 40)).reshape(40, 28) for _ in range(4)])
    scintles = chunks_of([gaussian_filter(complex_normal(rng, (40, 28)), 2) for _ in range(4)])
    assert predictive_lead(arclets, eta, 0.4) > MIN_LEAD
    assert predictive_lead(arclets, 1.5 * eta, 0.4) < 0
    assert predictive_lead(scintles, eta, 0.4) < MIN_LEAD


def test_a_shuffled_copy_keeps_each_row_and_every_gap():
    dyn = arc_observation(shape=(32, 64))
    dyn.flux[10:13], dyn.flux[20, 5:9] = np.nan, np.nan
    dyn = tt.clean(dyn)
    copy = shuffled(dyn, np.random.default_rng(0))
    assert copy.mask[10:13].all() and np.isfinite(copy.flux).all()
    assert not np.array_equal(copy.measured, dyn.measured, equal_nan=True)
    assert np.array_equal(*(np.sort(np.nansum(each.measured, 1)) for each in (copy, dyn)))


def test_shuffling_spares_an_arc_and_exposes_what_the_order_of_rows_does_not_make():
    def of_ridge(dyn):
        return tt.measure_curvature(dyn, "arc").significance

    def of_bandpass(dyn):
        """How far the channels' means scatter, over what independent samples would give."""
        return dyn.flux.mean(axis=0).std() / dyn.flux.std() * np.sqrt(len(dyn.flux))

    arc = tt.clean(tt.DynamicSpectrum(flux_of(0.02), TIME, FREQUENCY))
    assert of_ridge(shuffled(arc, np.random.default_rng(1))) < 5
    assert of_ridge(arc) / chance_factor(arc, of_ridge(arc), 5, of_ridge) > 10
    flux = np.random.default_rng(0).normal(np.linspace(5, 9, 192), 1, (96, 192))
    steady = tt.DynamicSpectrum(flux, TIME, FREQUENCY)
    assert of_bandpass(steady) > 5
    assert of_bandpass(steady) / chance_factor(steady, of_bandpass(steady), 5, of_bandpass) < 3


@pytest.mark.parametrize("seed", range(3))
def test_bursts_with_plain_scintles_have_no_arc(seed):
    rng = np.random.default_rng(seed)
    field = gaussian_filter(complex_normal(rng, (900, 512)), (110, 5))
    rows = np.sort(rng.choice(900, 40, replace=False))
    flux = abs(field[rows]) ** 2 / np.mean(abs(field) ** 2)
    flux += rng.lognormal(0, 0.8, (40, 1)) * rng.normal(size=flux.shape)
    dyn = tt.DynamicSpectrum(flux, rows * 10 * u.s, np.linspace(1250, 1500, 512) * u.MHz)
    assert not tt.measure_curvature(dyn).detected


def test_an_arc_at_random_times_is_measured():
    rows = np.sort(np.random.default_rng(0).choice(960, 96, replace=False))
    time = np.arange(960) * 4.5 * u.s
    flux = flux_of(0.02, time=time)
    fit = tt.measure_curvature(tt.DynamicSpectrum(flux[rows], time[rows], FREQUENCY))
    assert abs(fit.eta.value - 0.02) < 3 * fit.eta_err.value < 0.001


def test_the_profile_leaves_out_the_pixels_that_are_not_fitted():
    bandpass = np.random.default_rng(1).normal(0, 0.3, 192)
    dyn = tt.DynamicSpectrum(flux_of(0.02) + bandpass, TIME, FREQUENCY)
    # The bandpass stays in, and lights the column at f_D = 0.
    uncleaned = tt.clean(dyn, flag_sigma=None, gain=False, bandpass=False)
    fit = tt.measure_curvature(uncleaned, "likelihood")
    place = abs(fit.profile.place * np.sqrt(fit.eta)).to_value(u.one)
    assert np.isnan(fit.profile.model[place < 0.03]).all()
    assert np.isfinite(fit.profile.model[(place > 0.3) & (place < 1.2)]).all()


def test_real_bursts_have_scintles_and_no_arc(reference):
    dyn = tt.clean(tt.read(reference / "bursts/59611.npz"))
    scintles = tt.measure_scintles(dyn)
    assert abs(scintles.bandwidth - 1.16 * u.MHz) < 0.15 * u.MHz
    # Refraction adds 0.15 MHz in quadrature to what the data themselves leave open.
    assert 0.15 * u.MHz < scintles.bandwidth_err < np.hypot(0.2, 0.15) * u.MHz
    assert abs(scintles.time - 1700 * u.s) < 2 * scintles.time_err
    assert not tt.measure_curvature(dyn).detected
