"""Screens at an angle to the velocity: the closed form, and what is reported of them."""

import astropy.units as u
import numpy as np
import pytest
from draws import observe_screens

import thetatheta as tt
from thetatheta.curvature.likelihood.ellipse import ratio_and_tilt, scatter_and_slant
from thetatheta.curvature.likelihood.screens import SmoothScreen
from thetatheta.curvature.likelihood.shape import Stop, sample_shape
from thetatheta.simulate.screens import bulk_curvature


def turbulent(eta_edge, axial_ratio, tilt, strength, **rest):
    return tt.SimulatedScreen(eta_edge * u.s**3, axial_ratio, tilt * u.deg, strength, **rest)


def observed(*screens, seed=0):
    """Wave optics, sampled so that the first screen's arc leaves the plane 24 pixels out."""
    frequency = np.linspace(1250, 1550, 128) * u.MHz
    bulk = bulk_curvature(screens[0])
    duration = (24 * np.sqrt(2 * (frequency[1] - frequency[0]) * bulk)).to(u.s)
    effects = {"noise": 0.03, "pulse_variation": 0.03}
    time = np.arange(96) / 96 * duration
    return observe_screens(screens, time, frequency, effects, np.random.default_rng(seed))


def assert_right(arc, name, truth, within):
    value, error = getattr(arc, name).value, getattr(arc, f"{name}_err").value
    assert abs(value - truth) < min(within, 3 * error)


@pytest.mark.parametrize("seed", range(4))
def test_the_closed_form_equals_the_integral_over_a_tilted_ellipse(seed):
    rng = np.random.default_rng(seed)
    eta_edge, t, lag, core, core_across = rng.uniform(0.1, 0.6, 5)
    ratio, tilt = rng.uniform(1.1, 4), rng.uniform(0, np.pi / 2)
    scatter, slant = scatter_and_slant(ratio, tilt)
    # On the sky, x is along the velocity. The core lies on the midline, and then off it.
    major, minor = np.ogrid[-7:7:900j, -7:7:900j]
    brightness = np.exp(-(major**2 + minor**2) / 2)
    x = major * np.cos(tilt) - minor / ratio * np.sin(tilt)
    y = major * np.sin(tilt) + minor / ratio * np.cos(tilt)
    slope = np.average(x * y, weights=brightness) / np.average(x**2, weights=brightness)
    width = np.average(x**2, weights=brightness) ** 0.5
    offset = core_across * np.sqrt(1 - slant)
    x, y = x + core - slope * offset, y + slope * core + offset
    waves = np.exp(2j * np.pi * (x * t + eta_edge * (x**2 + y**2) * lag))
    x0, y0 = core - slope * offset, slope * core + offset
    of_core = np.exp(2j * np.pi * (x0 * t + eta_edge * (x0**2 + y0**2) * lag))

    screen = SmoothScreen(
        weights=np.ones(2),
        ranges=SmoothScreen.RANGES,
        widths=np.array([width]),
        log_eta=np.log(eta_edge / (1 - slant)),
        scatter=scatter,
        slant=slant,
        core=core,
        core_across=core_across,
    )
    amplitude, a, b, c = screen.gaussians(np.array([lag]))[..., 0]
    core_term, halo_term = amplitude * np.exp(a + b * t + c * t**2)
    # Intensities show only the phase relative to the core.
    expected = np.average(waves, weights=brightness) / of_core
    assert halo_term / core_term == pytest.approx(expected, abs=1e-6)


def test_the_two_descriptions_of_an_ellipse_are_inverses():
    rng = np.random.default_rng(0)
    ratio, tilt = np.exp(rng.uniform(0.02, 4.6, 500)), rng.uniform(0.01, 1.56, 500)
    found = ratio_and_tilt(*scatter_and_slant(ratio, tilt))
    np.testing.assert_allclose(found, [ratio, tilt], rtol=1e-5)


def test_a_level_valley_leaves_a_thin_screen_any_tilt_and_only_a_limit_on_its_edge():
    stops = [Stop(slant, 0, 0, 1e-4, 0.01**2, 0, 1e-8) for slant in (1e-4, 0.5, 0.999)]
    shape = sample_shape(stops, 0.006, 4000)
    assert shape.log_eta_axis.std() == pytest.approx(0.01, rel=0.1)
    assert np.all(shape.log_eta_edge <= shape.log_eta_axis) and shape.log_eta_edge.std() > 0.5
    assert np.degrees(np.ptp(np.percentile(shape.tilt, [16, 84]))) > 35


@pytest.mark.parametrize(("ratio", "tilt", "offset"), [(2, 35, 0), (3, 60, 0.12)])
def test_a_tilted_screen_is_one_arc_with_two_curvatures(ratio, tilt, offset):
    truth = turbulent(0.01, ratio, tilt, 0.2, offset=offset, offset_direction=70)
    fit = tt.measure_curvature(observed(truth))
    (arc,) = fit.arcs
    assert_right(arc, "eta_edge", truth.eta_edge.value, 0.04 * truth.eta_edge.value)
    assert_right(arc, "eta_axis", truth.eta_axis.value, 0.12 * truth.eta_axis.value)
    assert_right(arc, "screen_tilt", tilt, 5)
    assert arc.axial_ratio == pytest.approx(ratio, rel=0.15)
    assert arc.screen_tilt_min < arc.screen_tilt < arc.screen_tilt_max
    assert fit.eta == arc.eta == getattr(arc, f"eta_{arc.eta_kind}")


def test_a_round_screen_has_no_axis():
    (arc,) = tt.measure_curvature(observed(turbulent(0.01, 1, 40, 0.2))).arcs
    assert arc.eta_kind == "edge" and np.isnan([arc.eta_axis.value, arc.screen_tilt.value]).all()
    assert_right(arc, "eta_edge", 0.01, 2e-4)


def test_a_thin_screen_has_no_edge():
    truth = turbulent(0.01, np.inf, 50, 0.2)
    (arc,) = tt.measure_curvature(observed(truth)).arcs
    assert arc.eta_kind == "axis" and np.isnan([arc.eta_edge.value, arc.screen_tilt.value]).all()
    assert_right(arc, "eta_axis", truth.eta_axis.value, 0.01 * truth.eta_axis.value)
    assert arc.screen_tilt_min < 50 * u.deg < arc.screen_tilt_max


@pytest.mark.slow
def test_two_untilted_screens_are_not_taken_for_one_tilted_screen():
    fit = tt.measure_curvature(observed(turbulent(0.02, 5, 0, 0.2), turbulent(0.008, 5, 0, 0.1)))
    np.testing.assert_allclose(sorted(arc.eta.value for arc in fit.arcs), [0.008, 0.02], rtol=0.05)


@pytest.mark.parametrize(
    ("name", "edge", "tilt", "within"),
    [("weak_ratio4_tilt60", 0.0034147, 60, 0.02), ("strong_ratio2_tilt30", 0.00076159, 30, 0.06)],
)
def test_tilted_screens_from_another_simulator(reference, name, edge, tilt, within):
    (arc,) = tt.measure_curvature(tt.read(reference / f"tilted/{name}.npz")).arcs
    assert_right(arc, "eta_edge", edge, within * edge)
    assert_right(arc, "screen_tilt", tilt, 5)
