import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord, get_body_barycentric_posvel
from astropy.time import Time
from scipy.optimize import brentq

import thetatheta as tt
from thetatheta.core.motions import motions, screen_velocities
from thetatheta.io.inputs.ephemeris import read_ephemeris

POSITION = "PSRJ J0000-0030\nRAJ 00:00:30\nDECJ -00:30:00\n"


def pulsar(tmp_path, text):
    (tmp_path / "a.par").write_text(text)
    return read_ephemeris(tmp_path / "a.par")


def test_comments_repeats_exponents_and_unknown_keys(tmp_path):
    found = pulsar(
        tmp_path, POSITION + "C PX 9\nPX 1\n#PX 7\npx 0.2D+01 1 1d-1 # new\nJUMP -f x 1\nODD"
    )
    assert u.allclose([found.ra, found.dec], [0.125, -0.5] * u.deg)
    assert u.allclose([found.distance, found.distance_err], [500, 25] * u.pc)
    assert found.orbit is None and found.proper_motion is None


@pytest.mark.parametrize("line", ["PX -1", "PX 0.3 1 0.2", ""])
def test_an_unmeasured_parallax_gives_no_distance(tmp_path, line):
    assert pulsar(tmp_path, POSITION + line).distance is None


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("F0 30", "no position"),
        (POSITION + "PX soon", "line 4: PX is 'soon'"),
        (POSITION + "BINARY DD\nA1 1\nT0 5e4", "PB is missing"),
        (POSITION + "BINARY DD\nA1 1\nT0 5e4\nPB 1\nECC 1.5", "ECC < 1"),
    ],
)
def test_bad_ephemerides_are_explained(tmp_path, text, cause):
    with pytest.raises(tt.InputError, match=rf"a\.par: .*{cause}"):
        pulsar(tmp_path, text)


@pytest.mark.parametrize(
    ("name", "position", "motion"),
    [
        ("J0437-4715", "04:37:15.9 -47:15:09.3", [121.44, -71.47]),
        ("J1643-1224", "16:43:38.2 -12:24:58.7", [5.96, 3.87]),
        ("J1909-3744", "19:09:47.4 -37:44:14.6", [-9.52, -35.77]),
    ],
)
def test_real_ephemerides(reference, name, position, motion):
    found = read_ephemeris(reference / f"par/{name}.par")
    listed = SkyCoord(position, unit=(u.hourangle, u.deg))
    assert listed.separation(SkyCoord(found.ra, found.dec)) < 0.8 * u.arcsec
    np.testing.assert_allclose(found.proper_motion.value, motion, atol=0.006)
    assert found.is_named(f"PSR {name}") and found.orbit is not None


def test_the_earths_velocity_is_astropys(tmp_path):
    found = pulsar(tmp_path, "RAJ 07:00\nDECJ 40:00")
    velocity = get_body_barycentric_posvel("earth", Time(59000.0, format="mjd", scale="utc"))[1]
    directions = SkyCoord([195, 105 + 180] * u.deg, [0, 50] * u.deg).cartesian
    expected = directions.dot(velocity).to_value(u.km / u.s)
    np.testing.assert_allclose(motions(found, np.array([59000.0])).earth[:, 0], expected, atol=1e-6)


def test_the_orbital_velocity_is_the_derivative_of_keplers_ellipse(tmp_path):
    found = pulsar(tmp_path, "ELONG 0\nELAT 90\nBINARY DD\nPB 10\nA1 20\nT0 59000\nECC 0.8\nOM 70")

    def place(mjd):
        anomaly = brentq(lambda x: x - 0.8 * np.sin(x) - 2 * np.pi * (mjd - 59000) / 10, 0, 7)
        return (
            20
            * 299792.458
            * (np.cos(anomaly) - 0.8 + 0.6j * np.sin(anomaly))
            * np.exp(1j * np.radians(70))
        )

    for mjd in 59000 + np.array([0.2, 2, 5, 9.5]):
        tdb = Time(mjd, format="mjd", scale="utc").tdb.mjd
        expected = (place(tdb + 1e-4) - place(tdb - 1e-4)) / (2e-4 * 86400)
        along, across = motions(found, np.array([mjd])).orbit[:, 0]
        assert along + 1j * across == pytest.approx(expected, rel=1e-3)


def test_an_orbit_in_tcb_is_the_same_as_in_tdb(tmp_path):
    orbit = POSITION + "BINARY BT\nA1 1\nUNITS {}\nPB {:.15f}\nT0 {:.12f}"
    epoch = Time(59000.0, format="mjd", scale="tdb")
    period = (epoch + 1000 * u.day).tcb.mjd / 1e4 - epoch.tcb.mjd / 1e4
    first, second = (
        motions(pulsar(tmp_path, orbit.format(*form)), 59500 + np.arange(5) / 50).phase
        for form in [("TDB", 0.1, epoch.mjd), ("TCB", period, epoch.tcb.mjd)]
    )
    np.testing.assert_allclose(first, second, atol=2e-5)


def test_ell1k_keeps_its_period_from_node_to_node(tmp_path):
    orbit = "ELONG 0\nELAT 90\nBINARY ELL1k\nPB 0.25\nA1 2\nTASC 55000\nEPS1 1e-5\nOMDOT 3"
    utc = Time(59000.0625, format="mjd", scale="tdb").utc.mjd
    assert motions(pulsar(tmp_path, orbit), np.array([utc])).phase == pytest.approx(0.25, abs=1e-4)


def test_ddgr_gives_the_advance_of_the_hulse_taylor_pulsar(tmp_path):
    orbit = "BINARY DDGR\nPB 0.322997449\nA1 2.34\nT0 52144.9\nECC 0.617134\nMTOT 2.828378"
    assert pulsar(tmp_path, POSITION + orbit).orbit.omega_rate.value == pytest.approx(
        4.2266, abs=1e-3
    )


@pytest.mark.parametrize(("model", "angles"), [("DDK", [138, 174]), ("T2", [42, 276])])
def test_the_orbits_orientation_follows_its_models_convention(tmp_path, model, angles):
    orbit = pulsar(
        tmp_path, POSITION + f"BINARY {model}\nPB 6\nA1 3\nT0 5e4\nKIN 42\nKOM 276"
    ).orbit
    assert [orbit.inclination.value, orbit.node.value] == angles


def test_a_proper_motion_in_the_other_frame_is_turned_and_half_of_one_is_not_used(tmp_path):
    found = pulsar(tmp_path, "RAJ 05:00\nDECJ -28:00\nPMELONG 28\nPMELAT -29")
    place = SkyCoord(found.ra, found.dec).barycentricmeanecliptic
    moving = {"pm_lon_coslat": 28 * u.mas / u.yr, "pm_lat": -29 * u.mas / u.yr}
    icrs = SkyCoord(place.lon, place.lat, frame=place.frame.name, **moving).icrs
    assert u.allclose(found.proper_motion, u.Quantity([icrs.pm_ra_cosdec, icrs.pm_dec]), rtol=1e-5)
    half = pulsar(tmp_path, POSITION + "PMRA 29")
    assert half.proper_motion is None and "PMDEC is absent" in half.notes[0]


def test_ell1_and_keplerian_forms_agree(tmp_path):
    orbit = POSITION + "BINARY T2\nPB 4\nA1 3\n"
    forms = ["T0 59001\nECC 1e-3\nOM 90", "TASC 59000\nEPS1 1e-3\nEPS2 0"]
    first, second = (
        motions(pulsar(tmp_path, orbit + f), 59000 + np.arange(9.0)).orbit for f in forms
    )
    np.testing.assert_allclose(first, second, atol=1e-8)


def test_the_published_screen_gives_the_published_curvatures(reference):
    mjd = [55915.3429, 55915.4381, 55915.5811, 55915.6763]
    screen = 90.6 * u.pc, 134.6 * u.deg, -31.9 * u.km / u.s, (137.56 * u.deg, 207 * u.deg)
    velocity = screen_velocities(read_ephemeris(reference / "epochs/pulsar.par"), mjd, *screen)
    eta = (299792458 * u.m / u.s / (2 * (1400 * u.MHz * velocity) ** 2)).to_value(u.s**3)
    np.testing.assert_allclose(eta, [0.00967, 0.00981, 0.01000, 0.01011], rtol=0.005)


@pytest.mark.parametrize("name", ["ecliptic_t2", "ecliptic_ddk"])
def test_the_node_counts_in_the_frame_of_the_position(reference, name):
    orbit = read_ephemeris(reference / f"misreads/{name}.par").orbit
    assert u.allclose([orbit.inclination, orbit.node], [137.56, 207.0] * u.deg, atol=0.05 * u.deg)


@pytest.mark.parametrize("lines", ["PMRA 0.0\nPMDEC 0.0", "PMELONG 7 1 0.1\nPMELAT 0.0 1 0.0"])
def test_a_zero_with_no_error_is_no_proper_motion(tmp_path, lines):
    found = pulsar(tmp_path, POSITION + lines)
    assert found.proper_motion is None and "is 0 with no error" in found.notes[0]


def test_a_zero_with_an_error_is_measured(tmp_path):
    assert list(pulsar(tmp_path, POSITION + "PMRA 0 1 0.1\nPMDEC 2").proper_motion.value) == [0, 2]


@pytest.mark.parametrize("model", ["DDGR", "T2"])
def test_the_masses_give_the_published_orbit_of_the_double_pulsar(tmp_path, model):
    # Kramer et al. (2006, Science 314, 97).
    lines = "PB 0.10225156248\nA1 1.415032\nT0 53155.9\nECC 0.0877775\nMTOT 2.58708\nM2 1.2489"
    orbit = pulsar(tmp_path, f"{POSITION}BINARY {model}\n{lines}").orbit
    assert orbit.omega_rate.value == pytest.approx(16.8995, abs=1e-3)
    assert orbit.period_rate == pytest.approx(-1.2479e-12, rel=1e-3, abs=0)
    assert orbit.sine == pytest.approx(0.99987, abs=1e-4)


@pytest.mark.parametrize(
    "lines",
    [
        "SHAPMAX 2.995732 1 0.03",
        "H3 4.67e-7 1 2e-8\nSTIG 0.723947 1 0.0035",
        "H3 4.67e-7\nVARSIGMA 0.723947 0.0035",
        "H3 1e-6 1 1e-9\nH4 7.23947e-7 1 3.5e-9",
        "H3 4.67e-7\nSTIG 0.723947 1 0.0035\nKIN STIG",
    ],
)
def test_each_form_of_the_shapiro_delay_gives_the_inclination(tmp_path, lines):
    orbit = pulsar(tmp_path, POSITION + "BINARY T2\nPB 6\nA1 9\nT0 59000\n" + lines).orbit
    assert (orbit.sine, orbit.sine_err) == pytest.approx((0.95, 0.0015), abs=1e-4)
    assert orbit.inclination is None


def test_an_unmeasured_harmonic_gives_no_inclination(tmp_path):
    lines = "BINARY ELL1H\nPB 6\nA1 9\nTASC 59000\nH3 2e-7 1 5e-8\nH4 -1e-8 1 6e-8"
    found = pulsar(tmp_path, POSITION + lines)
    assert found.orbit.sine is None and "barely measured" in found.notes[0]
