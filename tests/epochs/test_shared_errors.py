"""An error that neighbouring epochs share does not average down, and cannot make them differ."""

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable

import thetatheta as tt
from thetatheta.core.campaign import Campaign
from thetatheta.core.geometry import scaled_velocity
from thetatheta.core.settings import Epochs
from thetatheta.epochs.aggregation import aggregate, daily_series
from thetatheta.epochs.bands import simultaneous_bands
from thetatheta.simulate.demo import SCREEN, true_velocities

FREQUENCY = 1400 * u.MHz
RANDOM, SHARED = 0.01, 0.04
YEAR = np.linspace(60000, 60365, 60)


def arcs(mjd, eta, frequency=FREQUENCY):
    """A table of arcs at `frequency`, for curvatures that are given at 1400 MHz."""
    eta = eta * u.s**3 * (FREQUENCY / frequency) ** 2
    velocity, whole = scaled_velocity(eta, frequency), np.hypot(RANDOM, SHARED)
    return QTable(
        {
            "observation": [f"o{index}" for index in range(len(mjd))],
            "mjd": mjd,
            "frequency": frequency * np.ones(len(mjd)),
            "rank": np.ones(len(mjd), int),
            "excluded": np.zeros(len(mjd), bool),
            "eta": eta,
            "eta_err": whole * eta,
            "eta_err_random": RANDOM * eta,
            "scaled_velocity": velocity,
            "scaled_velocity_err": whole / 2 * velocity,
        }
    )


def series_of(table):
    return aggregate(table, Campaign(), None, Epochs())[0]


def year_of_arcs(pulsar, seed):
    """A year whose curvatures are all off by one draw of the shared error."""
    rng = np.random.default_rng(seed)
    eta = (scaled_velocity(1 * u.s**3, FREQUENCY) / true_velocities(pulsar, YEAR)).value ** 2
    table = arcs(YEAR, eta * np.exp(rng.normal(0, SHARED) + rng.normal(0, RANDOM, YEAR.size)))
    return table["mjd", "frequency", "eta", "eta_err", "eta_err_random"]


def test_a_daily_mean_carries_the_shared_error_once():
    table = arcs(60000 + np.linspace(0.1, 0.4, 16), np.full(16, 0.01))
    daily = daily_series(series_of(table), Epochs())
    assert float(daily["eta_err_random"][0] / daily["eta"][0]) == pytest.approx(RANDOM / 4)
    assert float(daily["eta_err"][0] / daily["eta"][0]) == pytest.approx(
        np.hypot(RANDOM / 4, SHARED)
    )


def test_a_table_with_no_random_error_averages_its_whole_error_down():
    table = arcs(60000 + np.linspace(0.1, 0.4, 16), np.full(16, 0.01))
    del table["eta_err_random"]
    daily = daily_series(series_of(table), Epochs())
    assert float(daily["eta_err"][0] / daily["eta"][0]) == pytest.approx(
        np.hypot(RANDOM, SHARED) / 4
    )


def test_bands_are_compared_by_their_random_errors():
    table = arcs(np.full(2, 60000.1), np.array([0.01, 0.0106]), [1300, 1500] * u.MHz)
    bands = simultaneous_bands(series_of(table))
    assert bands.chi2 == pytest.approx((np.log(1.06) / RANDOM) ** 2 / 2, rel=0.01)


def test_a_screens_fit_is_judged_by_the_random_errors_and_allows_for_the_shared_one(pulsar):
    table = year_of_arcs(pulsar, seed=3)
    fit = tt.fit_screen(table, pulsar, model="1d")
    assert 0.6 < fit.reduced_chi2 < 1.5
    assert abs(fit.screen_distance - SCREEN["screen_distance"]) < 3 * fit.screen_distance_err
    as_if_unshared = table["mjd", "frequency", "eta"]
    as_if_unshared["eta_err"] = table["eta_err_random"]
    narrow = tt.fit_screen(as_if_unshared, pulsar, model="1d")
    assert fit.screen_distance_err > 1.5 * narrow.screen_distance_err


def test_a_random_error_that_is_unknown_or_the_whole_changes_nothing(pulsar):
    table = year_of_arcs(pulsar, seed=4)
    table["eta_err_random"] = table["eta_err"] * np.where(np.arange(YEAR.size) % 2, np.nan, 1)
    fits = [tt.fit_screen(t, pulsar, model="1d") for t in (table, table[table.colnames[:-1]])]
    assert fits[0].screen_distance == fits[1].screen_distance
    assert fits[0].screen_distance_err == fits[1].screen_distance_err


@pytest.mark.parametrize("factor", [0, 1.5])
def test_an_impossible_random_error_is_named(pulsar, factor):
    table = year_of_arcs(pulsar, seed=5)
    table["eta_err_random"][6] = factor * table["eta_err"][6]
    with pytest.raises(tt.InputError, match=r"row 7: eta_err_random must be"):
        tt.fit_screen(table, pulsar)
