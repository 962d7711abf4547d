import json
import re
from dataclasses import replace

import astropy.units as u
import numpy as np
import pytest
from conftest import ROOT

import thetatheta as tt
from thetatheta.cli import main
from thetatheta.core.campaign import FaintEpoch, Measurements
from thetatheta.core.motions import screen_velocities
from thetatheta.core.settings import Epochs
from thetatheta.epochs.screen_fit import fit_measurements
from thetatheta.epochs.series import daily_means, follow_arcs, stands_apart
from thetatheta.simulate.demo import SCREEN, SECOND_SCREEN, true_velocities

YEAR = np.sort(60000 + np.random.default_rng(0).uniform(0, 365, 60))
KMS = u.km / u.s


def fit_screen(pulsar, mjd, velocity, error, settings, **options):
    return fit_measurements(pulsar, Measurements.of(mjd, velocity, error), settings, **options)


def leader(fit):
    return min(fit.comparison, key=lambda entry: entry.delta_bic)


def noisy(velocity, error=0.05, stated=None):
    values = np.random.default_rng(1).normal(velocity.value, error)
    return values, np.full(values.size, stated or error)


def matches(solution, truth, sigma=3):
    return all(
        abs(solution.values[k][0] - v.value) < sigma * solution.values[k][1]
        for k, v in truth.items()
    )


def test_outliers_are_flagged_and_unstated_scatter_is_found(pulsar):
    velocity, error = noisy(true_velocities(pulsar, YEAR), 0.06, stated=0.02)
    velocity[[5, 40]] *= 1.5
    fit = fit_screen(pulsar, YEAR, velocity, error, Epochs())
    assert list(np.flatnonzero(fit.outliers)) == [5, 40]
    assert fit.screens[0].excess_scatter == pytest.approx(0.057, rel=0.3)
    assert [matches(solution, SCREEN) for solution in fit.screens[0].solutions] == [True, False]
    assert "outliers" in fit.message


def test_a_velocity_that_changes_sign_and_the_distances_error(pulsar):
    lone = replace(pulsar, orbit=None, distance_err=40 * u.pc)
    truth = {"screen_distance": 250 * u.pc, "screen_angle": 20 * u.deg, "screen_velocity": 10 * KMS}
    velocity = screen_velocities(lone, YEAR, *truth.values())
    assert velocity.min() < 0.1 * velocity.max()
    fit = fit_screen(lone, YEAR, *noisy(velocity, 0.01), Epochs())
    assert matches(fit.best, truth)
    # d = D_eff d_p / (D_eff + d_p) moves by (d / d_p)² for each pc of d_p.
    assert fit.best.values["screen_distance"][1] == pytest.approx(40 * (250 / 400) ** 2, rel=0.2)


def test_an_isotropic_screen(pulsar):
    orbit = SCREEN["inclination"], SCREEN["ascending_node"]
    east = screen_velocities(pulsar, YEAR, 170 * u.pc, 90 * u.deg, -15 * KMS, orbit)
    north = screen_velocities(pulsar, YEAR, 170 * u.pc, 0 * u.deg, 10 * KMS, orbit)
    fit = fit_screen(pulsar, YEAR, *noisy(np.hypot(east, north), 0.02), Epochs("isotropic"))
    truth = {
        "screen_distance": 170 * u.pc,
        "screen_velocity_east": -15 * KMS,
        "inclination": orbit[0],
    }
    assert any(matches(solution, truth) for solution in fit.screens[0].solutions)


@pytest.mark.parametrize(
    ("mjd", "error"), [(YEAR[:4], 0.05), (60000 + YEAR % 1, 0.05), (60000 + YEAR % 35, 0.5)]
)
def test_epochs_that_cannot_fix_the_screen_give_no_number(pulsar, mjd, error):
    fit = fit_screen(pulsar, mjd, *noisy(true_velocities(pulsar, mjd), error), Epochs())
    assert "cannot fix the screen" in fit.message
    assert all(
        np.isnan(list(solution.values.values())).all() for solution in fit.screens[0].solutions
    )


def test_without_a_distance_the_rest_is_still_given(pulsar):
    fit = fit_screen(
        replace(pulsar, distance=None), YEAR, *noisy(true_velocities(pulsar, YEAR)), Epochs()
    )
    assert np.isnan(fit.best.values["screen_distance"][0]) and "distance is unknown" in fit.message
    assert matches(fit.best, {"screen_angle": 115 * u.deg, "effective_distance": 295.65 * u.pc})


def test_the_third_party_campaign(reference, capsys):
    folder = reference / "epochs"
    assert (
        main(["fit-screen", f"{folder}/velocities.ecsv", "--par", f"{folder}/pulsar.par", "--json"])
        == 0
    )
    fit = json.loads(capsys.readouterr().out)
    (solution,) = [one for one in (fit, *fit["alternatives"]) if one["inclination"]["value"] > 90]
    for name, truth, error in zip(
        SCREEN, [90.6, 134.6, -31.9, 137.56, 207], [1.1, 0.8, 1, 0.8, 1.3], strict=True
    ):
        assert solution[name]["value"] == pytest.approx(truth, abs=2 * error)
        assert solution[name]["error"] == pytest.approx(error, rel=0.2)
    assert fit["reduced_chi2"] == pytest.approx(0.98, abs=0.01)


def test_the_wrong_model_is_called_beaten(pulsar):
    orbit = SCREEN["inclination"], SCREEN["ascending_node"]
    along, across = (
        screen_velocities(pulsar, YEAR, 170 * u.pc, angle * u.deg, 10 * KMS, orbit)
        for angle in (30, 120)
    )
    data = noisy(np.hypot(along, across / 2), 0.01)
    fit = fit_screen(pulsar, YEAR, *data, Epochs("1d"))
    assert (leader(fit).kind, leader(fit).changed) == ("anisotropic", None)
    assert "1-D screen is beaten" in fit.message
    truth = {"screen_distance": 170 * u.pc, "screen_angle": 30 * u.deg, "axial_ratio": 2 * u.one}
    by_default = fit_screen(pulsar, YEAR, *data, Epochs())
    assert by_default.model == "anisotropic" and matches(by_default.best, truth)


def test_a_change_is_found_and_dated(pulsar):
    later = true_velocities(pulsar, YEAR, SCREEN | {"screen_velocity": 5 * KMS})
    velocity = np.where(YEAR[35] > YEAR, true_velocities(pulsar, YEAR), later)
    best = leader(fit_screen(pulsar, YEAR, *noisy(velocity), Epochs()))
    assert best.kind == "1d" and YEAR[34] < best.change < YEAR[35]
    assert best.distance[0] == pytest.approx(170, abs=3 * best.distance[1])


def test_crossing_screens_are_told_apart_in_any_order(pulsar):
    second = SECOND_SCREEN | {"screen_velocity": -5 * KMS}
    one, other = true_velocities(pulsar, YEAR), true_velocities(pulsar, YEAR, second)
    assert 0.2 < np.mean(one > other) < 0.8
    data = Measurements.of(np.tile(YEAR, 2), *noisy(np.append(one, other)))
    fit = fit_measurements(pulsar, data[np.random.default_rng(0).permutation(100)], Epochs())
    assert len(fit.screens) == 2
    # Each screen has a mirror solution, but not the same one.
    assert matches(fit.screens[0].best, SCREEN) and matches(fit.screens[1].best, second)


def test_a_second_arc_in_too_few_epochs_is_not_taken_for_the_first(pulsar):
    mjd = YEAR[::15]
    velocity = np.append(
        *(true_velocities(pulsar, mjd, one).value for one in (SCREEN, SECOND_SCREEN))
    )
    error = np.repeat([0.01, 0.1], 4)
    settings = Epochs(priors={"inclination": [62, 1], "ascending_node": [40, 1]})
    fit = fit_screen(pulsar, np.tile(mjd, 2), velocity, error, settings)
    assert list(fit.track) == [0] * 4 + [1] * 4 and matches(fit.best, SCREEN)


def test_five_days_give_a_distance_with_the_orbit_of_the_ephemeris(pulsar):
    mjd = 60000 + np.linspace(0, 5, 30)
    data = noisy(true_velocities(pulsar, mjd), 0.01)
    assert "cannot fix the screen" in fit_screen(pulsar, mjd, *data, Epochs()).message
    orbit = replace(pulsar.orbit, inclination=62 * u.deg, node=40 * u.deg, node_err=1.0)
    fit = fit_screen(replace(pulsar, orbit=orbit), mjd, *data, Epochs())
    assert "ephemeris gives the prior" in fit.message
    assert any(matches(each, SCREEN) for each in fit.screens[0].solutions)
    assert fit.best.values["screen_distance"][1] < 25


def test_one_epoch_gives_the_posterior_of_a_direct_sum(pulsar):
    lone, mjd = replace(pulsar, orbit=None, distance_err=0 * u.pc), np.array([60000.0])
    settings = Epochs("isotropic", priors={"screen_velocity": [0, 10]})
    value, error = fit_screen(lone, mjd, np.array([12.0]), np.array([0.05]), settings).best.values[
        "screen_distance"
    ]
    rng = np.random.default_rng(0)
    distance = rng.uniform(1, 399, 400_000)
    east, north = (
        screen_velocities(
            lone, mjd, distance * u.pc, angle * u.deg, rng.normal(0, 10, distance.size) * KMS
        )
        for angle in (90, 0)
    )
    kept = distance[abs(np.hypot(east, north).value - 12) < 0.1]
    far = kept[kept > 200]
    assert far.size > 0.7 * kept.size
    assert value == pytest.approx(np.median(far), abs=0.3 * error)
    assert error == pytest.approx(np.ptp(np.percentile(far, [16, 84])) / 2, rel=0.25)


@pytest.mark.parametrize("arc", [3.0, 0.0])
def test_faint_epochs_give_a_screen_only_if_they_share_one(pulsar, arc):
    rng, trials, faint = np.random.default_rng(2), np.geomspace(1, 50, 200), []
    for mjd, velocity in zip(YEAR, true_velocities(pulsar, YEAR).value, strict=True):
        # A matched filter's output, in σ, with noise that has the filter's own width.
        noise = np.convolve(rng.normal(size=220), np.exp(-(np.arange(-10, 11) ** 2) / 4), "valid")
        output = noise / 1.583 + arc * np.exp(-((np.log(trials / velocity) / 0.0197) ** 2) / 8)
        faint.append(FaintEpoch.of(mjd, trials, output.clip(0) ** 2 / 2))
    fit = fit_screen(pulsar, *np.zeros((3, 0)), Epochs(), faint=tuple(faint))
    assert matches(fit.best, {"screen_distance": 170 * u.pc}) if arc else not fit.best.has_distance


def test_noise_epochs_add_no_distance_to_arcs_of_three_days(pulsar):
    rng, trials, faint = np.random.default_rng(0), np.geomspace(1, 50, 100), []
    dates = YEAR[0] + np.linspace(0, 3, 12)
    velocity = true_velocities(pulsar, dates).value
    for mjd in YEAR[0] + rng.uniform(0, 365, 60):
        # Like that of real noise, every epoch's likelihood leans towards the same velocities.
        output = rng.normal(size=100) + 1.5 * np.exp(-(np.log(trials / velocity[0]) ** 2) / 0.1)
        faint.append(FaintEpoch.of(mjd, trials, output.clip(0) ** 2 / 2))
    fit = fit_screen(pulsar, dates, velocity, 0.02 * velocity, Epochs(), faint=tuple(faint))
    assert fit.faint_epochs == 0 and "no common track" in fit.message


def test_the_manuals_example_gives_the_published_screen(reference, monkeypatch):
    monkeypatch.chdir(reference / "campaigns")
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/campaigns.md").read_text(), re.S)
    exec(example, names := {})
    fit = names["fit"]
    published = {
        "screen_distance": (89.8, 0.4),
        "inclination": (137.1, 0.3),
        "ascending_node": (206.3, 0.4),
    }
    for name, (value, error) in published.items():
        assert getattr(fit, name).value == pytest.approx(value, abs=2 * error)
    assert {entry.model for entry in fit.comparison} >= {"1d", "isotropic", "anisotropic"}
    assert len(fit.screens) == 1 and fit.screens[0].screen_distance == fit.screen_distance


@pytest.mark.slow
def test_real_scintles_give_the_published_node(reference):
    files = (reference / f"campaigns/J1141-6545.{end}" for end in ("dat", "par"))
    fit = tt.fit_screen(*files, priors={"inclination": (73, 3), "distance": [10, 3.5] * u.kpc})
    assert fit.ascending_node.value == pytest.approx(24.8, abs=10)
    assert 4 * u.deg < fit.ascending_node_err < 15 * u.deg
    assert "minutes" in fit.message and "barycentric" in fit.message


def test_arcs_are_followed_when_the_main_one_changes():
    epoch, velocity = np.array([0, 1, 1, 2, 2, 3, 4]), np.array([10, 11, 21, 23, 12, 25, 13.5])
    assert list(follow_arcs(epoch, velocity)) == [1, 1, 2, 2, 1, 2, 1]


def test_an_epoch_far_from_its_neighbours_stands_apart():
    velocity = 10 + np.sin(np.arange(40) / 6)
    velocity[17] = 20
    assert list(np.flatnonzero(stands_apart(velocity, np.full(40, 0.1), 5))) == [17]


def test_daily_means():
    means = daily_means(np.array([5.1, 5.9, 7.5]), np.array([1.0, 6, 3]), np.array([1.0, 2, 1]))
    np.testing.assert_allclose([means["mean"], means["error"]], [[2, 3], [2, 1]])
