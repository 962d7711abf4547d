import astropy.units as u
import numpy as np
import pytest
from campaign_kinds import Sky

import thetatheta as tt
from thetatheta.core.settings import Epochs
from thetatheta.epochs.screen_fit import fit_measurements


@pytest.mark.parametrize(
    ("seed", "key", "parsecs"),
    [
        (0, "screen_distance", 0.3),
        (1, "screen_distance", 5),
        (2, "distance_from_pulsar", 5),
        (3, "distance_from_pulsar", 0.01),
    ],
)
def test_screens_are_found_at_either_end_of_the_line_of_sight(seed, key, parsecs):
    sky = Sky(np.random.default_rng(seed))
    mjd = sky.dates(50, 365)
    distance = parsecs if key == "screen_distance" else sky.distance - parsecs
    data = sky.measured(mjd, sky.screen(mjd, "1d", distance)[1])
    # Near the pulsar the Earth's motion hardly shows, so timing must say how the orbit faces.
    angles = [[angle.to_value(u.deg), 0.5] for angle in sky.orientation]
    priors = dict(zip(["inclination", "ascending_node"], angles, strict=True))
    found = fit_measurements(sky.pulsar, data, Epochs(priors=priors)).best.values
    for name, truth in {key: parsecs, "fractional_distance": 1 - distance / sky.distance}.items():
        value, error = found[name]
        assert abs(value - truth) < 3 * error < truth


def test_the_real_bow_shock_lies_where_it_was_published(reference):
    files = reference / "campaigns/J0437-4715_bowshock.txt", reference / "par/J0437-4715.par"
    fit = tt.fit_screen(*files, distance=156.79 * u.pc)
    assert fit.fractional_distance.value == pytest.approx(1.46e-4, abs=2 * 0.06e-4)


def test_a_real_screen_that_no_1d_model_places_is_reported_as_2d(reference):
    fit = tt.fit_screen(reference / "campaigns/J1643-1224.txt", reference / "par/J1643-1224.par")
    assert fit.model == "anisotropic"
    assert fit.screen_distance.value == pytest.approx(129, abs=2 * 15)


def test_only_the_dates_that_are_asked_for_are_fitted():
    sky = Sky(np.random.default_rng(4))
    mjd = sky.dates(60, 730)
    velocity = [sky.screen(mjd, "1d", share * sky.distance)[1] for share in (0.3, 0.7)]
    data = sky.measured(mjd, np.where(np.arange(60) < 30, *velocity))
    table = {"mjd": mjd, "scaled_velocity": data.velocity, "scaled_velocity_err": data.error}
    fit = tt.fit_screen(table, sky.pulsar, mjd_min=mjd[30])
    assert fit.epochs == 30 and "not fitted: 30" in fit.message
    assert fit.fractional_distance.value == pytest.approx(0.3, abs=0.03)
