import json
from dataclasses import replace

import astropy.units as u
import numpy as np
import pytest
import scipy.fft
from astropy.table import QTable

import thetatheta as tt
from thetatheta.cli import main
from thetatheta.core.motions import screen_velocities
from thetatheta.core.settings import Epochs
from thetatheta.epochs.screen_fit import fit_screen
from thetatheta.epochs.series import daily_means, follow_arcs, stands_apart
from thetatheta.io.inputs.ephemeris import read_ephemeris
from thetatheta.io.inputs.velocities import read_velocities
from thetatheta.simulate.demo import EPHEMERIS, SCREEN, true_velocities
from thetatheta.simulate.images import complex_normal
from thetatheta.spectra.autocorrelation import measure_scintles

YEAR = np.sort(60000 + np.random.default_rng(0).uniform(0, 365, 60))
KMS = u.km / u.s


@pytest.fixture
def pulsar(tmp_path):
    (tmp_path / "demo.par").write_text(EPHEMERIS)
    return read_ephemeris(tmp_path / "demo.par")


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
    assert fit.excess_scatter == pytest.approx(0.057, rel=0.3)
    assert [matches(solution, SCREEN) for solution in fit.solutions] == [True, False]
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
    assert any(matches(solution, truth) for solution in fit.solutions)


@pytest.mark.parametrize(
    ("mjd", "error"), [(YEAR[:4], 0.05), (60000 + YEAR % 1, 0.05), (60000 + YEAR % 35, 0.5)]
)
def test_epochs_that_cannot_fix_the_screen_give_no_number(pulsar, mjd, error):
    fit = fit_screen(pulsar, mjd, *noisy(true_velocities(pulsar, mjd), error), Epochs())
    assert "cannot fix the screen" in fit.message
    assert all(np.isnan(list(solution.values.values())).all() for solution in fit.solutions)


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


def test_tables_of_curvatures_and_of_velocities_agree(pulsar, tmp_path):
    columns = {"mjd": [6e4, 6e4], "eta": [0.02, 5] * u.s**3, "eta_err": [400, 1] * u.s**2 * u.us}
    QTable(columns | {"frequency": [1.4, 1] * u.GHz, "source": ["demo", "other"]}).write(
        tmp_path / "a.ecsv"
    )
    (tmp_path / "a.csv").write_text(
        "My table\nMJD;scaled_velocity;scaled_velocity_err\n60000;10,863;0,10863\n60001;;\n"
    )
    first, second = (read_velocities(tmp_path / name, pulsar) for name in ("a.ecsv", "a.csv"))
    np.testing.assert_allclose(first, second, rtol=1e-4)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("mjd,eta\n6e4,1", "expected the column mjd, with"),
        ("mjd,scaled_velocity,scaled_velocity_err\n6e4,1,0", "row 1"),
        ("mjd,scaled_velocity,scaled_velocity_err\n6e4,fast,1", "column scaled_velocity"),
        (
            "mjd,scaled_velocity,scaled_velocity_err,source\n6e4,1,1,J2222+2222",
            "not the ephemeris's",
        ),
    ],
)
def test_bad_tables_are_explained(pulsar, tmp_path, text, cause):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(tt.InputError, match=rf"a\.csv: .*{cause}"):
        read_velocities(tmp_path / "a.csv", pulsar)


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


def scintles(seed, time_width, bandwidth):
    """A field whose intensity has the autocorrelation exp(−(t/τ)^(5/3) − ln 2 ν/ν_d)."""
    t, nu = abs(scipy.fft.fftfreq(256, 1 / 256))[:, None], abs(scipy.fft.fftfreq(512, 1 / 512))
    power = scipy.fft.fft2(
        np.exp(-((t / time_width) ** (5 / 3) + np.log(2) * nu / bandwidth) / 2)
    ).real
    rng = np.random.default_rng(seed)
    flux = abs(scipy.fft.ifft2(np.sqrt(power.clip(0)) * complex_normal(rng, power.shape))) ** 2
    flux = flux / flux.mean() + rng.normal(0, 1, flux.shape)
    flux[40:50] = np.nan
    return tt.DynamicSpectrum(flux, np.arange(256) * 10 * u.s, (1000 + np.arange(512) / 2) * u.MHz)


def test_scintle_sizes_have_honest_errors():
    found = [measure_scintles(scintles(seed, 8, 10)) for seed in range(20)]
    pulls = np.array(
        [
            [
                (s.time.value - 80) / s.time_err.value,
                (s.bandwidth.value - 5) / s.bandwidth_err.value,
            ]
            for s in found
        ]
    )
    rms = np.sqrt(np.mean(pulls**2, axis=0))
    assert np.all((rms > 0.3) & (rms < 1.5)), rms


def test_unresolved_scintles_are_flagged():
    found = measure_scintles(scintles(0, 8, 0.1))
    assert found.flag == "bandwidth unresolved" and np.isnan(found.bandwidth)
    assert found.time.value == pytest.approx(80, rel=0.1)
