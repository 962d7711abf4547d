from dataclasses import replace

import astropy.units as u
import numpy as np
import pytest
from conftest import arc_observation
from regimes import simulate

import thetatheta as tt
from thetatheta.core.fit import Arc, Estimate
from thetatheta.core.settings import Curvature
from thetatheta.curvature import choice
from thetatheta.curvature.coherent import fit_coherent
from thetatheta.simulate.images import random_screen, wavefield
from thetatheta.simulate.observation import observe

ETA = 2 * u.s**3
TIME, FREQUENCY = np.arange(64) * 40 * u.s, np.linspace(396, 404, 512) * u.MHz


def strong_screen(seed=0):
    rng = np.random.default_rng(seed)
    return random_screen(ETA, 400 * u.MHz, 3.2 * u.mHz, rng, images=40, scattered=0.95)


def observed(field, **effects):
    return observe(abs(field) ** 2, TIME, FREQUENCY, np.random.default_rng(0), **effects)


def overlap(one, other):
    return abs(np.vdot(one, other)) / np.linalg.norm(one) / np.linalg.norm(other)


def test_images_may_drift_across_the_band():
    screen, rng = strong_screen(), np.random.default_rng(1)
    # Each image turns, over the band, into one of another phase and brightness.
    other = replace(
        screen, mu=screen.mu * (rng.normal(size=41) + 1j * rng.normal(size=41)) / 2**0.5
    )
    turn = np.linspace(0, np.pi / 2, FREQUENCY.size)
    field = np.cos(turn) * wavefield(screen, TIME, FREQUENCY) + np.sin(turn) * wavefield(
        other, TIME, FREQUENCY
    )
    fit = tt.measure_curvature(observed(field, noise=0.3, zapped=0.2), "coherent")
    assert fit.method == "coherent"
    assert abs(fit.eta - ETA) < 3 * fit.eta_err < 0.03 * ETA


@pytest.mark.parametrize("factor", [0.92, 1.07])
def test_the_coherent_fit_finds_the_curvature_from_a_poor_start(factor):
    dyn = tt.clean(observed(wavefield(strong_screen(), TIME, FREQUENCY), noise=0.1))
    start = Arc(factor * ETA, 0.05 * ETA, 50, asymmetry=0, fill=1, doppler_offset=0 * u.mHz)
    fit = fit_coherent(dyn, tt.secondary_spectrum(dyn), start, 0, Curvature())
    assert abs(fit.eta - ETA) < 3 * fit.eta_err < 0.02 * ETA


def test_the_wavefield_matches_the_truth_even_in_gaps():
    truth = wavefield(strong_screen(), TIME, FREQUENCY)
    dyn = observed(truth, noise=0.3, gaps=[slice(30, 33)])
    kept = np.r_[0:10, 11:64]
    dyn = replace(dyn, flux=dyn.flux[kept], time=TIME[kept])
    field = tt.retrieve_wavefield(dyn, ETA / 4, 800 * u.MHz)
    assert overlap(field.values, truth[kept]) > 0.97
    assert overlap(field.values[29:32], truth[30:33]) > 0.95
    assert np.mean(abs(field.values) ** 2) == pytest.approx(1, abs=0.1)


def test_auto_records_every_estimator_and_its_reason():
    fit = tt.measure_curvature(arc_observation())
    assert [estimate.method for estimate in fit.estimates] == [
        "arc",
        "slope",
        "coherent",
        "likelihood",
    ]
    assert fit.eta_err == min(each.eta_err for each in fit.estimates[2:])
    assert "more precise than" in fit.reason and fit.disagreement < 3 and not fit.message


def test_disagreement_is_flagged_and_widens_the_error(monkeypatch):
    monkeypatch.setattr(choice, "fit_coherent", lambda *_: Estimate.of("coherent", 0.024, 0.004))
    fit = tt.measure_curvature(arc_observation())
    assert fit.disagreement > 3 and "widened" in fit.message
    assert fit.eta_err.value > 0.0015


@pytest.mark.slow
def test_two_screens_give_two_arcs_with_the_main_one_first():
    time, frequency = np.arange(128) * 30 * u.s, np.linspace(1300, 1500, 384) * u.MHz
    rng, intensity = np.random.default_rng(0), 1
    for eta, scattered in [(0.04, 0.05), (0.008, 0.01)]:
        screen = random_screen(
            eta * u.s**3, 1400 * u.MHz, (0.7 / eta) ** 0.5 * u.mHz, rng, 300, scattered
        )
        intensity = intensity * abs(wavefield(screen, time, frequency)) ** 2
    fit = tt.measure_curvature(observe(intensity, time, frequency, rng, noise=0.08))
    np.testing.assert_allclose([arc.eta.value for arc in fit.arcs], [0.04, 0.008], rtol=0.05)
    assert fit.method == "likelihood" and "assume one screen" in fit.reason


@pytest.mark.parametrize("side", [-1, 1])
def test_asymmetry_tells_the_brighter_arm(side):
    rng = np.random.default_rng(0)
    screen = random_screen(ETA, 400 * u.MHz, 3.5 * u.mHz, rng, images=300, scattered=0.05)
    screen = replace(screen, mu=screen.mu * np.where(side * screen.theta.value < 0, 0.5, 1))
    fit = tt.measure_curvature(observed(wavefield(screen, TIME, FREQUENCY), noise=0.02), "arc")
    assert fit.arcs[0].asymmetry == pytest.approx(side * 0.6, abs=0.2)


@pytest.mark.parametrize("seed", range(500, 508))
def test_auto_finds_no_arc_in_plain_scintles(seed):
    assert not tt.measure_curvature(simulate("no arc: scintles", seed)[0]).detected


@pytest.mark.slow
def test_third_party_arclets(reference):
    with np.load(reference / "arclets/wavefield.npz") as file:
        truth, axes = file["Espec"].T, (file["t_s"] * u.s, file["f_MHz"] * u.MHz)
    dyn = tt.DynamicSpectrum(
        abs(truth) ** 2 + np.random.default_rng(0).normal(0, 20, truth.shape), *axes
    )
    fit = tt.measure_curvature(dyn)
    assert u.isclose(fit.eta * (fit.frequency / (1400 * u.MHz)) ** 2, 40.072 * u.s**3, rtol=0.002)
    assert fit.eta_err < 0.0015 * fit.eta
    # Above channel 815 its images jump in phase, which shifts a phase that |E|² cannot show.
    field = tt.retrieve_wavefield(dyn, fit.eta, fit.frequency).values
    assert overlap(field[:, :800], truth[:, :800]) > 0.99
