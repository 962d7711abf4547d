"""What a campaign says when its model is wrong, or its epochs are too few."""

import json
from dataclasses import replace

import numpy as np
import pytest
from campaign_kinds import Sky, known_orientation, simulate

import thetatheta as tt
from thetatheta.core.campaign import Campaign, Measurements
from thetatheta.core.settings import Epochs
from thetatheta.epochs.agreement import fit_campaign
from thetatheta.epochs.screen_fit import fit_measurements
from thetatheta.io.inputs.campaigns import campaign_of
from thetatheta.stages.sources import write_fit


@pytest.fixture(scope="module")
def year():
    sky = Sky(np.random.default_rng(5))
    mjd = sky.dates(150, 365)
    return sky, mjd, *sky.screen(mjd, "1d")


def test_a_wrong_model_gives_no_distance(year):
    sky, mjd, _, velocity = year
    data = sky.measured(mjd, velocity * (1 + 0.2 * np.sin(mjd / 12)), 0.005)
    fit = fit_measurements(sky.pulsar, data, Epochs())
    assert not fit.places_a_screen and "times their own scatter" in fit.message


def test_a_right_model_with_small_stated_errors_keeps_its_distance(year):
    sky, mjd, distance, velocity = year
    data = sky.measured(mjd, velocity)
    fit = fit_measurements(sky.exact, replace(data, error=data.error / 30), Epochs())
    value, error = fit.best.values["screen_distance"]
    assert abs(value - distance) < 3 * error and "the model follows them" in fit.message


def test_a_short_campaign_gets_figures_and_advice_that_works(tmp_path):
    sky = Sky(np.random.default_rng(6), days=(3, 4), speed=(60, 70))
    mjd = sky.dates(20, 4)
    distance, velocity = sky.screen(mjd, "1d", 0.3 * sky.distance)
    data = sky.measured(mjd, velocity)
    fit = fit_measurements(sky.pulsar, data, Epochs())
    assert "epochs over more of the year" in fit.message

    entry = write_fit("simulated", sky.pulsar, Campaign(data), fit, tmp_path, simulated=True)
    place = json.loads((tmp_path / "screen.json").read_text())["screen_distance"]
    assert place["value"] is None
    assert entry["figures"] == ["series.png", "posterior.png"]
    assert (tmp_path / "posterior.ecsv").is_file()

    mjd = sky.dates(40, 365)
    longer = sky.measured(mjd, sky.screen(mjd, "1d", distance)[1])
    assert fit_measurements(sky.pulsar, longer, Epochs()).places_a_screen


@pytest.mark.parametrize("seed", [4, 7])
def test_a_limit_does_not_rest_on_vague_priors(seed):
    sky = Sky(np.random.default_rng(seed), days=(3, 4), speed=(60, 70))
    mjd = sky.dates(20, 4)
    distance, velocity = sky.screen(mjd, "1d", 0.3 * sky.distance)
    fit = fit_measurements(sky.pulsar, sky.measured(mjd, velocity), Epochs())
    # The priors alone leave hardly a sample as near as the truth, though it fits just as well.
    assert np.mean(fit.best.samples["screen_distance"] < distance) < 0.00135
    assert not fit.best.has_distance and "screen_distance" not in fit.best.limits


def test_a_limit_on_the_distance_holds():
    sky = Sky(np.random.default_rng(6))
    sky.pulsar = replace(sky.pulsar, orbit=None)
    mjd = sky.dates(40, 1800)
    distance, velocity = sky.screen(mjd, "1d", 0.995 * sky.distance)
    fit = fit_measurements(sky.exact, sky.measured(mjd, velocity, 0.01), Epochs())
    assert sky.distance / 2 < fit.best.limits["screen_distance"][0] < distance


def test_years_of_data_give_a_limit_and_are_not_told_to_cover_more_of_the_year():
    sky = Sky(np.random.default_rng(6))
    sky.pulsar = replace(sky.pulsar, orbit=None)
    mjd = sky.dates(40, 1800)
    data = sky.measured(mjd, sky.screen(mjd, "1d", 0.995 * sky.distance)[1], 0.01)
    table = {"mjd": mjd, "scaled_velocity": data.velocity, "scaled_velocity_err": data.error}
    fit = tt.fit_screen(table, sky.pulsar)
    assert "cannot fix the screen" in fit.message and "more of the year" not in fit.message
    assert 0.005 < fit["fractional_distance"]["upper_limit"] < 0.5 and "under" in str(fit)


@pytest.mark.parametrize("unit", [1, 60])
def test_timescales_alone_place_the_screen_of_a_binary_in_any_unit(unit):
    case = simulate("scintles alone", 0)
    frequency = np.resize([700.0, 1400.0], len(case.data))
    time = unit * 50 * (frequency / 1400) ** 1.2 / case.data.velocity
    table = {"mjd": case.data.mjd, "freq": frequency, "tau": time, "tauerr": 0.06 * time}
    fit = tt.fit_screen(table, case.pulsar)
    assert abs(fit.screen_distance.value - case.distances[0]) < 3 * fit.screen_distance_err.value
    assert np.isnan(fit.scintle_scale) and "scale is free" in fit.message


def test_a_status_column_does_not_make_a_table_of_timescales_our_own():
    table = {"mjd": [60000.0, 60001.0], "tau": [10.0, 20.0], "tauerr": [1.0, 1.0]}
    campaign = campaign_of(table | {"status": ["ok", "ok"]}, None)
    assert campaign.timescales_alone
    assert campaign.scintles.velocity[0] == pytest.approx(2 * campaign.scintles.velocity[1])


def test_scintles_are_not_judged_against_a_main_screen_that_is_not_placed():
    sky = Sky(np.random.default_rng(3))
    mjd = sky.dates(60, 365)
    distance, velocity = sky.screen(mjd[::2], "1d")
    # No screen can follow the main track, which runs through five cycles a year.
    wrong = 40 + 15 * np.sin(mjd / 73 * 2 * np.pi)
    velocity = np.append(wrong, velocity) * sky.rng.normal(1, 0.01, 90)
    arcs = Measurements.of(np.append(mjd, mjd[::2]), velocity, velocity / 100)
    arcs = replace(arcs, label=np.repeat(["1", "2"], [60, 30]))
    settings = Epochs("1d", priors=known_orientation(sky))
    fit = fit_campaign(sky.pulsar, Campaign(arcs, sky.measured(mjd, wrong)), settings)
    assert np.isnan(fit.best.values["screen_distance"][0]) and np.isnan(fit.ratio[0])
    assert "not compared" in fit.message
    value, error = fit.screens[1].best.values["screen_distance"]
    assert abs(value - distance) < 3 * error


def test_timescales_alone_cannot_place_the_screen_of_a_lone_pulsar():
    sky = Sky(np.random.default_rng(7))
    sky.pulsar = replace(sky.pulsar, orbit=None)
    mjd = sky.dates(60, 365)
    time = sky.rng.normal(100, 3, 60) / sky.screen(mjd, "isotropic")[1]
    fit = tt.fit_screen({"mjd": mjd, "tau": time, "tauerr": 0.03 * time}, sky.pulsar)
    assert np.isnan(fit.screen_distance)
