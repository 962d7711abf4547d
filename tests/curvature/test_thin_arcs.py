import astropy.units as u
import numpy as np
import pytest
from crowded_arcs import thin_screens
from draws import draw_observation
from regimes import simulate

import thetatheta as tt
from thetatheta.core.fit import Arc
from thetatheta.curvature.thin_arcs import _merged, find_thin_ridges


def thin_curvatures(dyn):
    ridges, _, spec = find_thin_ridges(tt.clean(dyn), 5.0)
    unit = (spec.delay_step / spec.doppler_step**2).to_value(u.s**3)
    return sorted(unit / ridge.coefficient**2 for ridge in ridges)


def test_arms_are_paired_rightly_where_phase_gradients_move_the_apexes():
    factors = (80 / np.array([95, 86, 78, 66, 55])) ** 2
    dyn, truth = thin_screens(np.random.default_rng(0), factors, 80, gradient=3)
    assert thin_curvatures(dyn) == pytest.approx(truth.value, rel=0.005)


def test_a_longer_track_separates_closer_arcs():
    short, _ = thin_screens(np.random.default_rng(1), [1, 1.08], 35)
    long, truth = thin_screens(np.random.default_rng(1), [1, 1.08], 110)
    assert thin_curvatures(short) == []
    assert thin_curvatures(long) == pytest.approx(truth.value, rel=0.005)


@pytest.mark.parametrize("regime", ["strong, arclets", "phase gradient", "no arc: scintles"])
def test_one_screen_or_none_is_not_split_into_thin_arcs(regime):
    assert thin_curvatures(simulate(regime, 0)[0]) == []


@pytest.mark.parametrize("seed", [110, 30169, 30184, 30343])
def test_the_copies_that_bright_images_draw_of_an_arc_are_no_further_arcs(seed):
    assert thin_curvatures(draw_observation(seed)[0]) == []


def arc(eta, error, kind, sigma=10.0):
    return Arc(eta * u.s**3, error * u.s**3, sigma, 0.0, 0.0, screen_kind=kind, eta_kind="axis")


def test_a_faint_ridge_does_not_displace_a_fitted_screen():
    fitted = arc(3.6, 0.02, "smooth"), arc(2.8, 0.02, "smooth")
    merged = _merged(fitted, [arc(3.6, 0.03, "thin"), arc(2.45, 0.02, "thin", sigma=4.0)], 5.0)
    assert merged == fitted


def test_a_blend_gives_way_to_its_thin_arcs_and_a_thick_arc_stays():
    fitted = arc(1.04, 0.01, "smooth"), arc(5, 0.1, "lumpy")
    merged = _merged(fitted, [arc(1.1, 0.002, "thin"), arc(1, 0.002, "thin")], 5.0)
    assert [each.eta.value for each in merged] == [1, 5, 1.1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "truth", "within"),
    [
        ("hard/close_arcs.npz", [165.13, 206.41, 258.01], 0.015),
        (
            "many_arcs/twelve.npz",
            [
                1.8149,
                1.9271,
                2.1772,
                3.152,
                3.6731,
                4.6976,
                6.392,
                7.6832,
                9.5262,
                12.567,
                13.764,
                19.318,
            ],
            0.005,
        ),
    ],
)
def test_every_arc_of_the_reference_files_is_listed(reference, file, truth, within):
    fit = tt.measure_curvature(tt.read(reference / file))
    assert sorted(1000 * arc.eta.value for arc in fit.arcs) == pytest.approx(truth, rel=within)
    assert fit.eta == fit.arcs[0].eta
