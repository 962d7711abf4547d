from dataclasses import replace

import astropy.units as u
import numpy as np
import pytest

from thetatheta.core.geometry import scaled_velocity
from thetatheta.simulate.images import ImageScreen, wavefield
from thetatheta.simulate.phase_screen import kolmogorov_intensity


@pytest.mark.parametrize("times", [np.arange(20), np.r_[0:8, 12:21]])
def test_the_wavefield_is_the_sum_over_images(times):
    theta, mu, gamma = np.array([0, 3e-3, -7e-3]), np.array([1, 0.3j, 0.2]), np.array([1, 1, 0.8])
    t, nu = 10.0 * times, np.linspace(300e6, 400e6, 7)
    screen = ImageScreen(0.5 * u.s**3, 350 * u.MHz, theta * u.Hz, mu, gamma)
    drift = np.outer(t - t[-1] / 2, nu / 350e6)[..., None] * gamma * theta
    expected = np.exp(2j * np.pi * (drift + 0.5 * nu[:, None] * theta**2)) @ mu
    np.testing.assert_allclose(wavefield(screen, t * u.s, nu * u.Hz), expected, atol=1e-6)


@pytest.mark.parametrize(("strength", "variance"), [(0.02, (0.014, 0.028)), (50, (0.6, 1.8))])
def test_a_phase_screen_conserves_flux_and_has_the_variance_of_theory(strength, variance):
    time, frequency = np.arange(2000) * 40 * u.s, np.linspace(1390, 1410, 4) * u.MHz
    rng = np.random.default_rng(0)
    intensity = kolmogorov_intensity(2e-3 * u.s**3, time, frequency, rng, strength=strength)
    assert intensity.mean() == pytest.approx(1, abs=0.2)
    assert variance[0] < intensity.var() < variance[1]


def test_scaled_velocity_inverts_the_definition_of_curvature():
    distance, speed, frequency = 1 * u.kpc, 300 * u.km / u.s, 326.5 * u.MHz
    eta = 299792458 * u.m / u.s * distance / (2 * frequency**2 * speed**2)
    assert u.isclose(scaled_velocity(eta, frequency), speed / distance**0.5)


def test_a_tilted_1d_screen_shows_only_the_velocity_along_its_axis():
    time, frequency = np.arange(32) * 20 * u.s, np.linspace(1300, 1500, 8) * u.MHz
    tilted, aligned = (
        kolmogorov_intensity(
            eta * u.s**3, time, frequency, np.random.default_rng(0), strength=0.5, tilt=tilt * u.deg
        )
        for eta, tilt in [(0.005, 60), (0.02, 0)]
    )
    np.testing.assert_allclose(tilted, aligned, atol=2e-3)


def test_a_bend_turns_an_image_at_the_edges_of_the_band_and_not_at_its_centre():
    time, frequency = np.arange(4) * u.s, np.linspace(1300, 1500, 5) * u.MHz
    straight = ImageScreen(0.02 * u.s**3, 1400 * u.MHz, [2] * u.mHz, np.ones(1, complex))
    bent = wavefield(replace(straight, bend=np.array([2.0])), time, frequency)
    turned = np.angle(bent / wavefield(straight, time, frequency))
    np.testing.assert_allclose(turned, np.tile([2, 0.5, 0, 0.5, 2], (4, 1)), atol=1e-4)
