import astropy.units as u
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import thetatheta as tt
from thetatheta.core.geometry import effective_distance, effective_velocity

B0834 = tt.Geometry(305 * u.km / u.s, -28.6 * u.deg, 326.5 * u.MHz)


def test_a_screen_half_way_out():
    assert effective_distance(300 * u.pc, 600 * u.pc) == 600 * u.pc
    assert effective_velocity(0.5, *[30, 10, 100] * u.km / u.s) == 110 * u.km / u.s


def test_an_images_delay_is_its_geometric_delay():
    distance, angle = 1 * u.kpc, 20 * u.mas
    delay = B0834.curvature(distance) * B0834.to_doppler(angle) ** 2
    assert u.isclose(delay, distance * angle.to_value(u.rad) ** 2 / (2 * 299792458 * u.m / u.s))
    assert u.isclose(B0834.distance(B0834.curvature(distance)), distance)
    assert B0834.to_doppler(1 * u.mas).value == pytest.approx(
        -1.61041 * np.cos(np.radians(28.6)), 1e-5
    )


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.floats(-80, 80), st.floats(-180, 180), st.floats(0.1, 30))
def test_one_sky_solution_is_the_true_place_and_both_give_the_same_doppler(beta, alpha, angle):
    geometry = tt.Geometry(100 * u.km / u.s, beta * u.deg, 1 * u.GHz)
    places = geometry.sky_positions(
        geometry.to_doppler(angle * u.mas), geometry.gamma(alpha * u.deg)
    )
    true = angle * np.array([np.cos(np.radians(alpha)), np.sin(np.radians(alpha))])
    assert np.linalg.norm(places.value - true, axis=1).min() < 1e-5
    heading = [np.cos(np.radians(beta)), np.sin(np.radians(beta))]
    np.testing.assert_allclose(places.value @ heading, true @ heading, atol=1e-6)
