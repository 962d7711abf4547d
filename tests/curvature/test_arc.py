from dataclasses import replace

import astropy.units as u
import numpy as np
import pytest
from conftest import arc_observation
from regimes import simulate

import thetatheta as tt


@pytest.mark.parametrize("eta", [3e-4, 0.02, 1.0, 60.0])
def test_no_search_range_is_needed(eta):
    dyn = arc_observation(eta, pulse_variation=0.2, interference=0.01, zapped=0.1)
    fit = tt.measure_curvature(dyn, "arc")
    truth = eta * u.s**3 * (1400 * u.MHz / fit.frequency) ** 2
    assert abs(fit.eta - truth) < 3 * fit.eta_err < 0.06 * truth


@pytest.mark.parametrize(
    ("regime", "method", "largest_error"),
    [
        ("weak, thin arc", "arc", 0.005),
        ("strong, diffuse", "arc", 0.03),
        pytest.param("strong, diffuse", "likelihood", 0.01, marks=pytest.mark.slow),
        pytest.param("strong, arclets", "auto", 0.003, marks=pytest.mark.slow),
    ],
)
def test_errors_cover_the_truth_and_no_more(regime, method, largest_error):
    misses, errors = [], []
    for seed in range(500, 512):
        dyn, eta = simulate(regime, seed)
        fit = tt.measure_curvature(dyn, method)
        misses.append(float(fit.eta / eta * (fit.frequency / dyn.centre_frequency) ** 2) - 1)
        errors.append(float(fit.eta_err / fit.eta))
    # With right errors, the rms of twelve pulls is outside this range twice in a hundred times.
    assert 0.55 < np.sqrt(np.mean(np.divide(misses, errors) ** 2)) < 1.5
    assert np.median(errors) < largest_error


@pytest.mark.parametrize("regime", ["no arc: noise", "no arc: scintles"])
def test_no_arc_is_no_detection(regime):
    for seed in range(500, 512):
        fit = tt.measure_curvature(simulate(regime, seed)[0], "arc")
        assert not fit.detected and np.isnan(fit.eta) and fit.message


@pytest.mark.parametrize("shape", [(8, 8), (9, 300), (300, 9)])
@pytest.mark.parametrize("noise", [0, 1])
def test_tiny_and_constant_data_have_no_arc(shape, noise):
    flux = np.random.default_rng(0).normal(5, noise, shape)
    dyn = tt.DynamicSpectrum(flux, np.arange(shape[0]) * u.s, (300 + np.arange(shape[1])) * u.MHz)
    assert not tt.measure_curvature(dyn).detected


def test_limits_choose_between_two_arcs():
    main = arc_observation(0.02)
    # The same samples twice as fast: an arc of a quarter of the curvature, half as bright.
    second = arc_observation(0.02, seed=1, shape=(96 * 2, 256))
    doubled = np.tile(second.flux[::4], (2, 1))
    both = replace(main, flux=main.flux + 0.5 * doubled)
    assert tt.measure_curvature(both, "arc").eta.value == pytest.approx(0.02, rel=0.03)
    limited = tt.measure_curvature(both, "arc", eta_max=0.01 * u.s**3)
    assert limited.eta.value == pytest.approx(0.005, rel=0.05)
    assert not tt.measure_curvature(main, "arc", eta_min=0.2 * u.s**3).detected


def test_the_flux_unit_does_not_matter():
    dyn = arc_observation()
    scaled = tt.measure_curvature(replace(dyn, flux=dyn.flux * np.float32(1e-9)), "arc")
    assert scaled.eta.value == pytest.approx(tt.measure_curvature(dyn, "arc").eta.value, rel=1e-4)


def test_the_crests_of_two_simultaneous_real_bands_agree_within_their_errors(reference):
    paths = sorted(reference.glob("arecibo/B0834+06.*.1.dyn.fit"))
    fits = [tt.measure_curvature(tt.read(path), "arc") for path in paths]
    low, high = (np.log(fit.eta.value * fit.frequency.value**2) for fit in fits)
    # Under arclets, a thin filter and a thick one find crests that are a third apart.
    assert abs(high - low) < 3 * np.hypot(*(float(fit.eta_err / fit.eta) for fit in fits))


def test_a_second_arc_does_not_take_the_crest_of_one_outside_the_limits(reference):
    dyn = tt.read(min(reference.glob("j0437/*")))
    (arc,) = tt.measure_curvature(dyn, eta_min=0.003 * u.s**3, eta_max=0.006 * u.s**3).arcs
    assert 0.003 < arc.eta.value < 0.006 and np.isnan(arc.eta_crest)
