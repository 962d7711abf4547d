import astropy.units as u
import numpy as np
import pytest
from test_diagram import ETA, random_images, spectrum

import thetatheta as tt
from thetatheta.screen.free import fit_free_screen

# The last two share a θ̃, which no function γ(θ̃) can describe.
OFF_AXIS = np.array([[-18, 1.12], [24, 0.8], [24, 0.95]])


@pytest.fixture(scope="module")
def screen():
    theta, mu = random_images(20, seed=3)
    theta, gamma = np.append(0.7 * theta, OFF_AXIS[:, 0]), np.append(np.ones(20), OFF_AXIS[:, 1])
    spec = spectrum(theta, np.append(mu, [0.3, 0.3j, -0.15]), gamma, noise=0.5)
    return theta, gamma, spec, tt.find_lines(spec, ETA)


def test_images_are_found_once_each_with_honest_errors(screen):
    theta, gamma, _, lines = screen
    nearest = np.hypot(
        theta[:, None] - lines["theta"].value, theta[:, None] * (gamma[:, None] - lines["gamma"])
    )
    assert np.mean(nearest.min(axis=1) < 0.4) >= 0.9
    assert np.mean(nearest.min(axis=0) > 0.6) <= 0.05
    off_axis = lines[abs(lines["gamma"] - 1) > 3 * lines["gamma_err"]]
    found = sorted(zip(off_axis["theta"].value.round(), off_axis["gamma"], strict=True))
    np.testing.assert_allclose(found, OFF_AXIS, atol=0.01)


def test_an_error_in_the_curvature_shifts_gamma_by_half(screen):
    lines = tt.find_lines(screen[2], 1.04 * ETA)
    assert lines["gamma"][lines["theta"].argmin()] == pytest.approx(1.12 * 1.02, abs=0.007)


def test_noise_has_no_lines():
    assert len(tt.find_lines(spectrum(np.zeros(1), np.ones(1), noise=1), ETA)) == 0


def test_the_free_fit_beats_the_papers_where_two_images_share_an_angle(screen):
    _, _, spec, lines = screen
    diagram = tt.theta_theta(spec, ETA)
    free = fit_free_screen(spec, diagram, tt.fit_amplitudes(diagram), lines)
    box = np.ix_(abs(diagram.theta) < 12 * u.mHz, diagram.theta > 19 * u.mHz)
    papers = tt.fit_curved_screen(spec, diagram, lines).model
    assert np.std((diagram.values - free.model)[box]) < 0.6 * np.std((diagram.values - papers)[box])
    twins = lines["theta"] > 23 * u.mHz
    fainter, brighter = free.line_amplitude[twins][np.argsort(-lines["gamma"][twins])]
    assert fainter / brighter == pytest.approx(0.5, abs=0.15)


def test_third_party_arclets_are_all_on_the_axis(reference):
    with np.load(reference / "arclets/wavefield.npz") as file:
        flux, axes = abs(file["Espec"].T) ** 2, (file["t_s"] * u.s, file["f_MHz"] * u.MHz)
    dyn = tt.DynamicSpectrum(flux + np.random.default_rng(0).normal(0, 20, flux.shape), *axes)
    spec = tt.secondary_spectrum(tt.clean(dyn), window="tukey")
    scale = float(1400 * u.MHz / spec.frequency)
    lines = tt.find_lines(spec, 40.072 * u.s**3 * scale**2)
    assert np.all(abs(lines["gamma"] - 1) < 3 * lines["gamma_err"])
    for image in (-0.235, 0.171, 0.198):
        assert abs(lines["theta"].value * scale - image).min() < 0.002
