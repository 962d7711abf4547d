"""Timescales over an orbit of hours, with a strength that changes and dates of either kind."""

import astropy.units as u
import numpy as np
import pytest
from scipy.stats import multivariate_normal

import thetatheta as tt
from thetatheta.core.motions import SPEED_PER_MOTION, motions, orbit_on_sky
from thetatheta.epochs.strengths import Visits

LINES = """RAJ 07:30\nDECJ -10:00\nPMRA -4\nPMDEC 2\nPX 1 0.05\nBINARY DD\nPB 0.1\nA1 1.4\nT0 53000
ECC 0.09\nOM 87\nSINI 0.94 0.005\nUNITS TDB"""
# The screen's distance from the pulsar, as a share of the pulsar's.
FRACTION = 0.7


@pytest.fixture(scope="module")
def pulsar(tmp_path_factory):
    (file := tmp_path_factory.mktemp("par") / "simulated.par").write_text(LINES)
    return tt.read_ephemeris(file)


def timescales(pulsar, days, rng, strength=0.0, barycentric=False):
    """Return a table of one orbit on each of some days, behind an isotropic screen at rest."""
    mjd = (np.array(days)[:, None] + np.linspace(0, 0.1, 24)).ravel()
    moving = motions(pulsar, mjd, barycentric)
    own = orbit_on_sky(moving.orbit, np.radians(70), np.radians(60))
    own += SPEED_PER_MOTION * 1000 * pulsar.proper_motion.to_value(u.mas / u.yr)[:, None]
    speed = np.linalg.norm(FRACTION * moving.earth + (1 - FRACTION) * own, axis=0)
    factors = np.repeat(rng.normal(0, strength, len(days)), 24) + rng.normal(0, 0.05, mjd.size)
    tau = 1e4 / speed * np.exp(factors)
    return {"mjd": mjd, "tau": tau, "tauerr": 0.05 * tau}


def test_the_visits_factors_are_marginalised_exactly():
    rng = np.random.default_rng(0)
    mjd, (misses, lever, sigma) = rng.integers(0, 4, 12) + rng.random(12) / 10, rng.random((3, 12))
    visits = Visits.of(mjd, lever)
    left = visits.split(misses, sigma, 0.3)[0]
    found = np.sum((left / sigma) ** 2 + np.log(2 * np.pi * sigma**2))
    same_day = np.floor(mjd)[:, None] == np.floor(mjd)
    covariance = np.diag(sigma**2) + 0.3**2 * np.outer(lever, lever) * same_day
    expected = -2 * multivariate_normal(cov=covariance).logpdf(misses)
    assert found + visits.price(misses, sigma, 0.3) == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize("strength", [0, 0.3])
def test_a_changing_strength_is_fitted_only_where_there_is_one(pulsar, strength):
    rng = np.random.default_rng(1)
    table = timescales(pulsar, 53000 + np.arange(10) * 37.3, rng, strength)
    fit = tt.fit_screen(table, pulsar)
    assert ("changing strength" in fit.message) == bool(strength)
    assert abs(fit.fractional_distance - FRACTION) < 3 * fit.fractional_distance_err < 0.05
    assert fit.model == "isotropic" and 0.7 < fit.reduced_chi2 < 1.4


@pytest.mark.slow
def test_the_double_pulsars_screen_lies_where_it_was_published(reference):
    folder = reference / "misreads"
    fit = tt.fit_screen(folder / "J0737-3039A_17_days.csv", folder / "J0737-3039A.par")
    # Rickett et al. (2014, ApJ 787, 161) find 0.70 to 0.73.
    assert abs(fit.fractional_distance - 0.715) < 2 * fit.fractional_distance_err < 0.06


def test_barycentric_dates_are_not_taken_for_an_elongated_screen(pulsar):
    table = timescales(pulsar, [53020], np.random.default_rng(0), barycentric=True)
    fit = tt.fit_screen(table, pulsar)
    assert "barycentric" in fit.message
    assert fit.model == "isotropic" or np.isnan(fit.axial_ratio)
    stated = tt.fit_screen(table, pulsar, barycentric=True)
    assert stated.model == "isotropic" and "barycentric" not in stated.message
