"""A screen's text says how far to trust it, and marks a value that is only its prior."""

from copy import deepcopy

import numpy as np
import pytest

import thetatheta as tt
from thetatheta.io.products.screen_tables import tables
from thetatheta.simulate.demo import true_velocities


def fitted(pulsar, days, error, **keywords):
    rng = np.random.default_rng(0)
    mjd = 60000 + np.sort(rng.uniform(0, days, 30))
    velocity = true_velocities(pulsar, mjd) * rng.normal(1, error, mjd.size)
    table = {"mjd": mjd, "scaled_velocity": velocity, "scaled_velocity_err": error * velocity}
    return tt.fit_screen(table, pulsar, **keywords)


def test_only_a_value_that_the_data_do_not_narrow_is_marked(pulsar):
    fit = fitted(pulsar, 365, 0.01, priors={"inclination": [62, 0.05], "ascending_node": [40, 20]})
    marked = [row[0] for row in tables(fit)[0].rows if "(from the prior)" in row[1]]
    assert marked == ["Inclination"] and fit["inclination"]["is_only_prior"]


def test_each_screen_opens_with_how_far_to_trust_it(pulsar):
    good = dict(fitted(pulsar, 365, 0.003, model="1d"))
    assert tables(good)[0].opening.startswith("Screen 1: 30 epochs put it at 1")
    short = tables(fitted(pulsar, 0.2, 0.1))[0]
    assert "quote no distance" in short.opening and short.remark.startswith("Screen 1: ")

    rival = deepcopy(good)
    rival["comparison"][1] |= {
        "delta_bic": 2,
        "screen_distance": {"value": 90, "error": 5, "unit": "pc"},
    }
    assert (
        "take care" in tables(rival)[0].opening and "another distance" in tables(rival)[0].opening
    )
    assert good["screen_distance"]["value"] == pytest.approx(170, rel=0.02)
