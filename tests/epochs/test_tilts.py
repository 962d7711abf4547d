"""Campaigns whose arcs give two numbers, against velocities from the vectors of the geometry."""

from dataclasses import replace

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable, vstack

import thetatheta as tt
from thetatheta.core.campaign import Campaign
from thetatheta.core.geometry import scaled_velocity
from thetatheta.core.motions import screen_velocities
from thetatheta.core.settings import Epochs
from thetatheta.epochs.aggregation import aggregate, daily_series
from thetatheta.io.inputs.campaigns import campaign_of
from thetatheta.io.products.results import arc_rows, describe, fit_to_record

KMS = u.km / u.s
YEAR = 60000 + 30.4 * np.arange(12)


@pytest.fixture
def isolated(pulsar):
    return replace(pulsar, orbit=None, distance_err=0 * u.pc)


def truth(pulsar, mjd, distance=150, angle=70):
    """Return η_edge at 1400 MHz, and the tilt in degrees."""
    along, across = (
        screen_velocities(pulsar, mjd, distance * u.pc, way * u.deg, speed * KMS)
        for way, speed in [(angle, -6), (angle + 90, 9)]
    )
    edge = (scaled_velocity(1 * u.s**3, 1400 * u.MHz) / np.hypot(along, across)).value ** 2
    return edge, np.arctan2(across, along).to_value(u.deg)


def measured(pulsar, mjd, seed=0, correlation=0.0, **screen):
    """Return a table of edges good to 1%, and of tilts good to 1°."""
    edge, tilt = truth(pulsar, mjd, **screen)
    errors = np.random.default_rng(seed).multivariate_normal(
        [0, 0], [[1, correlation], [correlation, 1]], mjd.size
    )
    edge, tilt, ones = edge * np.exp(0.01 * errors[:, 0]), tilt + errors[:, 1], np.ones(mjd.size)
    axis = edge / np.cos(np.radians(tilt)) ** 2
    slope = 2 * np.tan(np.radians(tilt)) * np.radians(1)
    axis_error = np.sqrt(0.01**2 + slope**2 + 2 * 0.01 * slope * correlation)
    return QTable(
        {
            "mjd": mjd,
            "frequency": 1400 * ones,
            "eta": edge,
            "eta_err": 0.01 * edge,
            "eta_kind": ["edge"] * mjd.size,
            "eta_edge": edge,
            "eta_edge_err": 0.01 * edge,
            "eta_axis": axis,
            "eta_axis_err": axis_error * axis,
            "screen_tilt": 90 - abs(90 - abs(tilt)),
            "screen_tilt_err": ones,
            "screen_tilt_correlation": correlation * ones,
            "axial_ratio": 3 * ones,
            "axial_ratio_err": 0.1 * ones,
        }
    )


def assert_places(fit, distance=150, within=0.03):
    miss = abs(fit.screen_distance.value - distance)
    assert miss < min(within * distance, 3 * fit.screen_distance_err.value)


def test_a_year_gives_the_distance_the_axis_and_both_velocities(isolated):
    fit = tt.fit_screen(measured(isolated, YEAR), isolated)
    assert fit.model == "anisotropic" and len(fit.screens) == 1 and fit.reduced_chi2 < 2
    assert_places(fit)
    expected = {"screen_angle": 70, "screen_velocity": -6, "screen_velocity_across": 9}
    for name, value in (expected | {"axial_ratio": 3}).items():
        assert abs(fit[name]["value"] - value) < 3 * fit[name]["error"] < 6


def test_three_epochs_are_enough_with_their_tilts_and_not_without(isolated):
    table = measured(isolated, YEAR[::4])
    assert_places(tt.fit_screen(table, isolated), within=0.08)
    alone = tt.fit_screen(table["mjd", "frequency", "eta", "eta_err"], isolated, "anisotropic")
    assert np.isnan(alone.screen_distance)


def test_edges_and_axes_in_one_series_are_one_screen(isolated):
    table = measured(isolated, YEAR)
    for name in ("", "_err"):
        table[f"eta{name}"][::2] = table[f"eta_axis{name}"][::2]
    table["eta_kind"][::2] = "axis"
    fit = tt.fit_screen(table["mjd", "frequency", "eta", "eta_err", "eta_kind"], isolated)
    assert fit.model == "anisotropic" and fit.outliers == 0
    assert_places(fit, within=0.1)


def test_an_axis_that_was_taken_for_an_edge_is_an_outlier(isolated):
    table = measured(isolated, YEAR[:9])
    table["eta"][3] = table["eta_edge"][3] = 30 * table["eta"][3]
    fit = tt.fit_screen(table, isolated)
    assert fit.outliers == 1
    assert_places(fit)


def test_a_second_screen_that_half_of_the_epochs_show_is_placed(isolated):
    near, far = measured(isolated, YEAR), measured(isolated, YEAR[::2], 1, distance=300, angle=20)
    fit = tt.fit_screen(vstack([near, far]), isolated)
    assert [screen.epochs for screen in fit.screens] == [12, 6]
    assert_places(fit.screens[0])
    assert_places(fit.screens[1], 300)


def test_a_screen_with_no_arc_to_spare_is_counted_but_not_placed(isolated):
    far = measured(isolated, YEAR[::4], 1, distance=300, angle=20)
    far["screen_tilt"] = np.nan
    fit = tt.fit_screen(vstack([measured(isolated, YEAR), far]), isolated)
    assert_places(fit.screens[0])
    assert np.isnan(fit.screens[1].screen_distance) and "cannot fix" in fit.screens[1].message


def test_a_model_that_is_asked_for_is_given_the_curvature_that_it_predicts(isolated):
    fit = tt.fit_screen(measured(isolated, YEAR), isolated, "1d")
    assert fit.model == "1d" and fit.reduced_chi2 < 2.5
    assert_places(fit, within=0.2)


def test_a_round_screen_keeps_the_keys_of_the_default_model(isolated):
    table = measured(isolated, YEAR)["mjd", "frequency", "eta", "eta_err", "eta_kind"]
    fit = tt.fit_screen(table, isolated)
    assert fit.model == "isotropic" and np.isnan(fit.screen_angle)
    assert_places(fit)


def test_one_sided_limits_rule_out_an_axis(isolated):
    table = measured(isolated, YEAR)["mjd", "frequency", "eta", "eta_err", "eta_kind"]
    tilt = truth(isolated, YEAR)[1]
    is_low = np.arange(tilt.size) % 2 == 0
    table["screen_tilt"] = np.nan
    table["screen_tilt_min"] = np.where(is_low, 0, np.maximum(tilt - 12, 0))
    table["screen_tilt_max"] = np.where(is_low, np.minimum(tilt + 12, 90), 90)
    fit = tt.fit_screen(table, isolated, "anisotropic")
    angles = [each.screen_angle.value for each in (fit, *fit.alternatives)]
    assert np.abs(np.subtract(angles, 70)).min() < 10 and fit.screen_angle_err < 15 * u.deg


def test_the_correlation_is_used_and_follows_from_the_three_errors(isolated):
    table = measured(isolated, YEAR, correlation=0.85)
    fit = tt.fit_screen(table, isolated)
    assert 0.4 < fit.reduced_chi2 < 1.8
    table["screen_tilt_correlation"] *= -1
    assert tt.fit_screen(table, isolated).reduced_chi2 > 3
    del table["screen_tilt_correlation"]
    np.testing.assert_allclose(campaign_of(table, isolated).arcs.shapes.correlation, -0.85, 0.01)


def test_a_table_of_the_two_curvatures_alone_gives_the_tilt(isolated):
    table = measured(isolated, YEAR)
    names = "mjd", "frequency", "eta_edge", "eta_edge_err", "eta_axis", "eta_axis_err"
    shapes = campaign_of(table[names], isolated).arcs.shapes
    np.testing.assert_allclose(shapes.tilt, table["screen_tilt"], atol=1e-6)
    assert set(shapes.kind) == {"edge"}


@pytest.mark.parametrize(
    ("column", "value", "rule"),
    [
        ("eta_kind", "rim", "eta_kind must be edge or axis"),
        ("screen_tilt", 120, "from 0 to 90"),
        ("screen_tilt_err", 0, "must be positive"),
    ],
)
def test_a_bad_cell_is_named(isolated, column, value, rule):
    table = measured(isolated, YEAR)
    table[column][4] = value
    with pytest.raises(tt.InputError, match=f"row 5: .*{rule}"):
        tt.fit_screen(table, isolated)


def test_daily_means_never_mix_edges_with_axes(isolated):
    table = measured(isolated, 60000 + np.array([0.1, 0.2, 0.3]))
    table["eta_kind"][1:] = "axis"
    table["eta"][1:], table["eta_edge"][2] = table["eta_axis"][1:], np.nan
    table["frequency"] *= u.MHz
    table["scaled_velocity"] = scaled_velocity(table["eta"] * u.s**3, table["frequency"])
    table["scaled_velocity_err"] = 0.005 * table["scaled_velocity"]
    table["observation"], table["rank"], table["excluded"] = list("abc"), 1, False
    daily = daily_series(aggregate(table, Campaign(), None, Epochs())[0], Epochs())
    assert list(daily["eta_kind"]) == ["axis"] and list(daily["count"]) == [3]
    assert table["eta_axis"].min() < daily["eta"][0].value < table["eta_axis"].max()


@pytest.mark.slow
def test_three_spectra_from_another_simulator_place_their_screen(reference):
    rows = []
    for path in sorted(reference.glob("tilted/year/*.npz"))[::4]:
        dyn = tt.clean(tt.read(path))
        rows += arc_rows(path.name, describe(dyn) | fit_to_record(tt.measure_curvature(dyn)))
    fit = tt.fit_screen(QTable(rows), reference / "tilted/year/pulsar.par")
    assert len(rows) == 3
    assert_places(fit, 240, 0.08)
