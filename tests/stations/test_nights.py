"""One night at several telescopes places a screen."""

import json
from dataclasses import replace

import astropy.units as u
import numpy as np
import pytest
import sides
from astropy.coordinates import SkyCoord
from astropy.table import QTable
from conftest import thetatheta
from matplotlib.figure import Figure

import thetatheta as tt
from thetatheta.core.motions import screen_velocities
from thetatheta.core.observatories import known_place
from thetatheta.simulate.phase_screen import random_phase_screen
from thetatheta.simulate.station import Sightline

KM_S = u.km / u.s
# The distance, axis, velocity along it and V∥ of the reference nights.
TRUTH = {"three": (389, 154.8, 23.1, -293.5), "long": (130, 50, -12, -25.76)}
EPHEMERIS = (
    "PSRJ J0837+0610\nRAJ 8:37:05.6\nDECJ 6:10:16\nPMRA 2.16\nPMDEC 51.64\nPX 1.6129 1 0.016\n"
)
NIGHT = {
    "mjd": 53675.44,
    "screen_distance": 389 * u.pc,
    "screen_angle": 154.8 * u.deg,
    "screen_velocity": 23.1 * KM_S,
    "frequency": 318.383 * u.MHz,
    "bandwidth": 0.5 * u.MHz,
    "shape": (96, 128),
    "seed": 1,
}


@pytest.fixture(scope="module")
def pulsar(tmp_path_factory):
    path = tmp_path_factory.mktemp("night") / "pulsar.par"
    path.write_text(EPHEMERIS)
    return tt.read_ephemeris(path)


@pytest.fixture(scope="module")
def spectra(pulsar):
    names = ["arecibo", "gbt", "vla"]
    return [tt.simulate_observation(telescope=name, pulsar=pulsar, **NIGHT) for name in names]


@pytest.fixture(scope="module")
def arcs(spectra):
    return tt.measure_curvature(spectra[0], "likelihood")


def crossed(spectra, arcs):
    pairs = [(0, 1), (0, 2), (1, 2)]
    return [tt.cross_spectrum(spectra[a], spectra[b], fit=arcs) for a, b in pairs]


@pytest.fixture(scope="module")
def crosses(spectra, arcs):
    return crossed(spectra, arcs)


def assert_true(row, name):
    names = "screen_distance", "screen_angle", "screen_velocity", "effective_velocity"
    for key, true in zip(names, TRUTH[name], strict=True):
        assert abs(row[key].value - true) < 3 * row[f"{key}_err"].value, key


def test_the_simulated_night_has_the_curvature_of_another_package(spectra):
    assert spectra[0].truth.eta.value == pytest.approx(0.5529, rel=1e-3)


def test_turbulence_on_a_straight_path_is_the_usual_pattern():
    time, frequency = np.arange(16) * 30 * u.s, [1400, 1450] * u.MHz
    kind = {"strength": 1, "axial_ratio": 2, "tilt": 30 * u.deg}
    screen = random_phase_screen(0.02 * u.s**3, time, frequency, np.random.default_rng(0), **kind)
    path = np.array([np.arange(16.0), np.zeros(16)])
    assert np.allclose(screen.intensity_on_path(path), screen.intensity(), rtol=1e-3, atol=1e-4)


def test_three_telescopes_place_the_screen_and_their_triangle_closes(crosses, pulsar):
    fit = tt.fit_stations(crosses, pulsar)
    assert_true(fit.screens[0], "three")
    assert fit.screen_distance_err < 15 * u.pc and abs(fit.closure) < 3 * fit.closure_err
    assert not fit.clock_offsets and "simulated" in repr(fit) and "screen distance" in str(fit)
    assert len(fit.plot(Figure().subplots()).containers) == 3
    assert crosses[0].plot(Figure().subplots()).get_title().startswith("arecibo to gbt")


@pytest.mark.slow
def test_a_lag_that_changes_by_several_subintegrations_is_followed(pulsar):
    slow = replace(pulsar, ra=155 * u.deg, dec=-50 * u.deg, distance=400 * u.pc)
    slow = replace(slow, proper_motion=[-38, 21] * u.mas / u.yr)
    night = {"mjd": 60000.6, "screen_distance": 100 * u.pc, "duration": 8.5 * u.hour, "seed": 1}
    night |= {"frequency": 300 * u.MHz, "bandwidth": 2 * u.MHz, "shape": (64, 128)}
    names = ["parkes", "meerkat", "iar"]
    spectra = [tt.simulate_observation("arclets", telescope=n, pulsar=slow, **night) for n in names]
    fit = tt.fit_stations(spectra, slow)
    assert abs(fit.screen_distance - 100 * u.pc) < 3 * fit.screen_distance_err
    assert abs(np.sin(fit.screen_angle)) < 3 * np.sin(fit.screen_angle_err)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [3, 4])
def test_a_clump_is_put_on_its_true_side(seed):
    spectra, pulsar, truth = sides.draw_night(seed, (96, 256))
    sky = sides.sky_of(spectra, pulsar)
    is_right, probability, is_of_clump = sides.verdicts(sky, truth)
    assert is_of_clump.sum() >= 3 and np.all((is_right & (probability > 0.95))[is_of_clump])
    assert sky.plot(Figure().subplots()).xaxis_inverted()


def test_an_untrusted_field_is_not_put_on_the_sky(spectra, crosses, pulsar):
    field = tt.Wavefield(spectra[0].flux + 0j, spectra[0].time, spectra[0].frequency)
    with pytest.raises(tt.InputError, match="only a trusted field"):
        tt.locate_images(field, spectra, tt.fit_stations(crosses, pulsar))


def test_a_position_alone_gives_the_effective_distance(crosses, pulsar):
    place = SkyCoord(pulsar.ra, pulsar.dec).galactic
    fit, whole = tt.fit_stations(crosses, place), tt.fit_stations(crosses, pulsar)
    assert np.isnan(fit.screen_distance) and "only D_eff" in fit.message
    assert u.isclose(fit.effective_distance, whole.effective_distance, rtol=1e-3)
    fit = tt.fit_stations(crosses, place, distance=620 * u.pc)
    assert u.isclose(fit.screen_distance, whole.screen_distance, rtol=1e-2)


def test_one_short_baseline_fixes_only_a_combination(crosses, pulsar):
    fit = tt.fit_stations(crosses[:1], pulsar)
    assert np.isnan(fit.screen_distance) and "fix only cos(axis" in fit.message
    expected = np.cos(154.8 * u.deg - fit.slowness_angle) / (-293.5 * KM_S)
    assert abs(fit.slowness - expected) < 3 * fit.slowness_err


def curvatures_at(pulsar, mjd, error):
    """Return the night's screen as one telescope would see it at other dates, with no noise."""
    screen = (NIGHT[f"screen_{name}"] for name in ("distance", "angle", "velocity"))
    velocity = screen_velocities(pulsar, mjd, *screen)
    return {"mjd": mjd, "scaled_velocity": velocity, "scaled_velocity_err": error * velocity}


def test_a_night_and_two_epochs_place_a_screen_that_neither_does(crosses, pulsar):
    table = curvatures_at(pulsar, NIGHT["mjd"] + np.array([90, 270]), 0.002)
    night = tt.fit_stations(crosses[1:2], pulsar)
    assert np.isnan(night.screen_distance)
    assert np.isnan(tt.fit_screen(table, pulsar).screen_distance)
    fit = tt.fit_screen(table, pulsar, nights=[night])
    assert fit.epochs == 3 and "lags between telescopes" in fit.message
    assert abs(fit.screen_distance - 389 * u.pc) < 3 * fit.screen_distance_err < 100 * u.pc


@pytest.mark.slow
def test_a_night_sharpens_a_year_and_a_year_outvotes_a_wrong_night(crosses, pulsar):
    night = tt.fit_stations(crosses, pulsar)
    dates = NIGHT["mjd"] + np.arange(10, 365, 15)
    table = curvatures_at(pulsar, dates, 0.02)
    year, both = (tt.fit_screen(table, pulsar, nights=nights) for nights in ([], [night]))
    assert abs(both.screen_distance - 389 * u.pc) < 3 * both.screen_distance_err
    assert both.screen_distance_err < year.screen_distance_err / 3 and "miss" not in both.message

    wrong = night.screens.copy()
    wrong["slowness"] *= 2
    table = curvatures_at(pulsar, dates, 0.001)
    fit = tt.fit_screen(table, pulsar, nights=[replace(night, screens=wrong)])
    assert abs(fit.screen_distance - 389 * u.pc) < 3 * fit.screen_distance_err
    assert "A clock may be wrong" in fit.message
    with pytest.raises(tt.InputError, match="another pulsar"):
        tt.fit_screen(table, replace(pulsar, dec=40 * u.deg), nights=[night])


def test_a_wrong_clock_is_found_and_allowed_for(spectra, arcs, pulsar):
    late = replace(spectra[1], mjd=spectra[1].mjd + 6 / 86400)
    fit = tt.fit_stations(crossed([spectra[0], late, spectra[2]], arcs), pulsar)
    offset, error = fit.clock_offsets["gbt"]
    assert abs(offset - 6 * u.s) < 3 * error and "clock of gbt" in fit.message
    assert_true(fit.screens[0], "three")


def test_a_triangle_that_does_not_close_is_reported_and_widens_the_error(crosses, pulsar):
    lags = crosses[2].lags.copy()
    lags["lag"] += 3 * u.s
    fit = tt.fit_stations([*crosses[:2], replace(crosses[2], lags=lags)], pulsar)
    assert abs(abs(fit.closure) - 3 * u.s) < 3 * fit.closure_err and "triangle" in fit.message
    assert fit.slowness_err > 2 * tt.fit_stations(crosses, pulsar).slowness_err


def test_what_is_not_one_night_of_known_telescopes_is_refused(spectra, pulsar):
    first, second, _ = spectra
    for other, complaint in [
        (replace(second, telescope=None, telescope_xyz=None), "item 2 has no known telescope"),
        (replace(second, mjd=second.mjd + 3), "one night at a time"),
        (replace(second, source="J0437-4715"), "not this pulsar"),
    ]:
        with pytest.raises(tt.InputError, match=complaint):
            tt.fit_stations([first, other], pulsar)
    with pytest.raises(tt.InputError, match="together"):
        tt.simulate_observation(telescope="gbt")


def test_a_campaign_includes_the_rotation_of_a_known_telescope(pulsar):
    slow = replace(pulsar, proper_motion=[2, 3] * u.mas / u.yr)
    # The pulsar is at the meridian each time, so that the rotation does not average out.
    mjd = 59000.87 + 0.99727 * np.arange(0, 360, 20)
    curvatures = []
    for date in mjd:
        line = Sightline(slow, date, 200, 80, -45)
        path = line.path(np.array(known_place("arecibo")), np.array([-1.0, 0, 1]))
        axis = [np.cos(np.radians(line.tilt)), np.sin(np.radians(line.tilt))]
        rate = (path[:, 2] - path[:, 0]) / 2 @ axis
        curvatures.append(line.eta_edge(1 * u.GHz) / rate**2)
    eta = u.Quantity(curvatures)
    table = QTable({"mjd": mjd, "eta": eta, "eta_err": 1e-3 * eta})
    table["frequency"] = 1 * u.GHz
    exact = {"model": "1d", "distance": slow.distance}
    without = tt.fit_screen(table, slow, **exact)
    table["telescope"] = "AO"
    fit = tt.fit_screen(table, slow, **exact)
    assert abs(fit.screen_velocity + 45 * KM_S) < 0.03 * KM_S and fit.reduced_chi2 < 0.01
    assert abs(without.screen_velocity + 45 * KM_S) > 0.1 * KM_S


@pytest.mark.slow
@pytest.mark.parametrize("name", TRUTH)
def test_a_run_places_the_screens_of_another_package(reference, tmp_path, name):
    folder = reference / "stations" / name
    ran = thetatheta("run", folder, "--par", folder / "pulsar.par", "--out", tmp_path)
    assert ran.returncode == 0 and "Several telescopes" in ran.stdout, ran.stderr
    (source,) = tmp_path.glob("sources/J*")
    (row,) = QTable.read(source / "nights.ecsv")
    assert_true(row, name)
    assert row["screen_distance"].value == pytest.approx(TRUTH[name][0], rel=0.03)
    assert abs(row["screen_angle"].value - TRUTH[name][1]) < 2
    fit = tt.fit_screen(tmp_path / "arcs.ecsv", folder / "pulsar.par")
    assert fit.epochs == 1 and fit.screen_distance.value == pytest.approx(TRUTH[name][0], rel=0.03)
    assert (
        fit.screen_distance.value
        == json.loads((source / "screen.json").read_text())["screen_distance"]["value"]
    )
    assert "night1.png" in (tmp_path / "report/index.html").read_text()
    if name == "three":
        lags = QTable.read(source / "lags.ecsv")
        fluxes, visibility = lags[(lags["first"] == "arecibo") & (lags["second"] == "gbt")]
        assert visibility["visibility"] and not fluxes["visibility"]
        assert abs(visibility["lag"] - fluxes["lag"]) < 2 * fluxes["lag_err"]
