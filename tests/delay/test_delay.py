"""The scattering delay against closed forms, simulated fields and reference data."""

from dataclasses import replace

import astropy.units as u
import numpy as np
import pytest
from conftest import arc_observation
from delays import simulate
from fields import draw
from true_delays import behind_images, behind_turbulence

import thetatheta as tt
from thetatheta.core.settings import Curvature
from thetatheta.curvature.likelihood.screens import SmoothScreen
from thetatheta.delay.from_screens import rays_of
from thetatheta.delay.measure import measure_all
from thetatheta.io.products.results import delay_from_record, delay_to_record
from thetatheta.simulate.images import ImageScreen, complex_normal, random_screen, wavefield
from thetatheta.simulate.observation import observe
from thetatheta.simulate.phase_screen import kolmogorov_intensity, random_phase_screen


@pytest.mark.parametrize("seed", range(5))
def test_the_rays_of_a_gaussian_image_have_its_mean_delay_wherever_it_lies(seed):
    rng = np.random.default_rng(seed)
    eta, width, scatter, slant, halo = rng.uniform(0.05, 0.9, 5)
    screen = SmoothScreen(
        weights=np.array([1 - halo, halo]) * 3,
        ranges=SmoothScreen.RANGES,
        widths=np.array([width]),
        log_eta=np.log(eta),
        scatter=scatter,
        slant=slant,
        core=rng.normal(0, 3),
        core_across=rng.normal(0, 3),
    )
    delays, share = rays_of(screen)
    assert share.sum() == pytest.approx(1)
    assert share @ delays == pytest.approx(halo * eta * width**2 / (1 - scatter), rel=1e-3)


def test_the_true_delay_of_two_rays_is_the_later_ones_share_of_its_delay():
    time, frequency = np.arange(64) * 10 * u.s, (1400 + np.arange(64) / 10) * u.MHz
    screen = ImageScreen(0.01 * u.s**3, 1400 * u.MHz, [12.5, 0] * u.mHz, np.sqrt([0.2, 0.8]))
    assert behind_images(screen, time, frequency, 2) == pytest.approx(0.2 * 1.5625, rel=1e-3)
    assert behind_images(screen, time, frequency, 1) == 0


def test_the_true_delay_of_a_faint_grating_is_that_of_its_two_first_orders():
    time, frequency = np.arange(64) * 10 * u.s, np.linspace(1399, 1401, 18) * u.MHz
    screen = random_phase_screen(
        0.01 * u.s**3, time, frequency, np.random.default_rng(0), strength=1
    )
    # Eight periods in the observation are 12.5 mHz. A phase of 0.1 scatters 0.1²/2 of the power.
    grating = 0.1 / (2 * np.pi) * np.sin(2 * np.pi * np.arange(len(screen.phase)) / 16)
    screen = replace(screen, phase=grating[:, None])
    assert behind_turbulence(screen, frequency, 9) == pytest.approx(0.005 * 1.5625, rel=0.01)


@pytest.mark.slow
def test_a_weak_screen_delays_by_its_share_of_the_light_and_the_flux_unit_does_not_matter():
    rng = np.random.default_rng(0)
    time, frequency = np.arange(96) * 30 * u.s, np.linspace(1380, 1420, 256) * u.MHz
    screen = random_screen(0.04 * u.s**3, 1400 * u.MHz, 8 * u.mHz, rng, scattered=0.05)
    dyn = observe(abs(wavefield(screen, time, frequency)) ** 2, time, frequency, rng, noise=0.05)
    found, scaled = (tt.measure_delay(replace(dyn, flux=dyn.flux * k)) for k in (1, 1024))
    truth = behind_images(screen, time, frequency, found.limit.value) * u.us
    assert found.method == "screens" and abs(found.delay - truth) < 2 * found.delay_err < truth
    assert scaled.delay.value == pytest.approx(found.delay.value, rel=0.05)
    # The furthest image is 2.56 µs late.
    assert found.limit.value == pytest.approx(2.56, rel=0.2)
    assert found.profile.share.sum() == pytest.approx(1)


@pytest.mark.parametrize(("drift", "tolerance"), [(0, 0.15), (8, 0.3)])
def test_scintles_alone_give_the_mean_of_an_exponential_tail_under_any_gradient(drift, tolerance):
    rng = np.random.default_rng(0)
    time, frequency = np.arange(128), np.arange(512) / 10
    delays, rates = rng.exponential(0.3, 3000), rng.normal(0, 0.05, 3000)
    in_time = np.exp(2j * np.pi * np.outer(time, rates)) * complex_normal(rng, 3000)
    flux = abs(in_time @ np.exp(2j * np.pi * np.outer(delays + drift * rates, frequency))) ** 2
    dyn = tt.clean(observe(flux, time * u.s, (1400 + frequency) * u.MHz, rng, noise=0.3))
    found = measure_all(dyn, tt.secondary_spectrum(dyn, window="tukey"), Curvature("arc"))[2]
    assert found.method == "scintles" and found.delay.value == pytest.approx(0.3, rel=tolerance)
    assert abs(found.delay - 0.3 * u.us) < found.delay_err and np.isnan(found.turbulence_index)


@pytest.mark.parametrize("ripple", [0, 0.3])
def test_noise_and_a_bandpass_give_no_delay(ripple):
    rng, axes = np.random.default_rng(0), (np.arange(64) * u.s, (1400 + np.arange(128)) * u.MHz)
    found = tt.measure_delay(
        observe(np.ones((64, 128)), *axes, rng, noise=0.1, bandpass_ripple=ripple)
    )
    assert not found.measured and "no arc" in found.message


def test_a_flux_with_no_mean_gives_no_delay():
    dyn = arc_observation(shape=(48, 96))
    found = tt.measure_delay(replace(dyn, flux=dyn.flux - dyn.flux.mean()))
    assert not found.measured and "no mean" in found.message


def test_a_delay_survives_its_record_and_an_older_record_has_none():
    found = tt.measure_delay(arc_observation(shape=(48, 96)))
    place = {"reference_frequency": found.frequency.value, "simulated": True}
    again = delay_from_record(delay_to_record(found) | place)
    assert repr(again) == repr(found) and again.centre_delay == found.centre_delay
    np.testing.assert_allclose(again.profile.share, found.profile.share, rtol=1e-5)
    assert not delay_from_record(place).measured


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_strong_scattering_gives_the_delay_of_the_simulated_field(seed):
    dyn, _, truth = simulate(seed, is_strong=True)
    found = tt.measure_delay(dyn)
    assert abs(found.delay - truth(found.limit)) < 2.5 * found.delay_err < found.delay


@pytest.mark.slow
@pytest.mark.parametrize("index", [3.3, 3.9])
def test_weak_turbulence_gives_its_index_and_runs_past_the_limit(index):
    rng = np.random.default_rng(0)
    time, frequency = np.arange(192) * 10 * u.s, np.linspace(1250, 1550, 320) * u.MHz
    intensity = kolmogorov_intensity(
        6e-4 * u.s**3, time, frequency, rng, strength=0.2, axial_ratio=2, spectral_index=index
    )
    found = tt.measure_delay(observe(intensity, time, frequency, rng, noise=0.01))
    assert abs(found.turbulence_index - index) < 2 * found.turbulence_index_err < 0.6
    assert found.runs_past_limit


@pytest.mark.slow
def test_the_arclets_have_their_known_delay(reference):
    file = np.load(reference / "arclets/wavefield.npz")
    flux = abs(file["Espec"].T[:, :800]) ** 2
    flux = flux + np.random.default_rng(0).normal(0, 20, flux.shape)
    dyn = tt.DynamicSpectrum(flux, file["t_s"] * u.s, file["f_MHz"][:800] * u.MHz)
    found = tt.measure_delay(dyn)
    assert found.method == "wavefield" and found.delay.value == pytest.approx(0.446, rel=0.03)


@pytest.mark.slow
def test_simultaneous_bands_of_a_lopsided_screen_agree(reference):
    low, high = (
        tt.measure_delay(tt.read(reference / f"arecibo/B0834+06.wapp{n}.53363.1.dyn.fit"))
        for n in (1, 3)
    )
    assert abs(low.delay - high.delay) < np.hypot(low.delay_err, high.delay_err) < low.delay / 3
    assert "to one side" in low.message


def test_a_fit_that_exists_gives_the_same_delay_and_one_of_other_data_is_refused():
    dyn = arc_observation(shape=(48, 96))
    fit = tt.measure_curvature(dyn)
    assert tt.measure_delay(dyn, fit).delay == tt.measure_delay(dyn).delay
    with pytest.raises(tt.InputError, match="another observation"):
        tt.measure_delay(arc_observation(shape=(48, 96), seed=1), fit)


@pytest.mark.slow
def test_a_wavefield_that_exists_gives_the_delay_and_one_of_other_data_is_refused():
    dyn, truth = draw("clump", 3, shape=(96, 320))
    dyn = tt.clean(dyn)
    fit, field = tt.measure_curvature(dyn), tt.retrieve_wavefield(dyn, truth["eta"])
    found = tt.measure_delay(dyn, fit, field)
    true = np.average(truth["place"][1], weights=truth["amplitude"] ** 2) / np.ptp(dyn.frequency)
    assert found.method == "wavefield"
    assert abs(found.delay + found.centre_delay - true) < 2 * found.delay_err < true / 2
    assert tt.measure_delay(dyn, fit, replace(field, trusted=False)).method == "screens"
    with pytest.raises(tt.InputError, match="wavefield is of another"):
        tt.measure_delay(dyn, fit, replace(field, frequency=field.frequency * 2))
