from dataclasses import replace

import numpy as np
import pytest
from campaign_kinds import Sky, simulate

import thetatheta as tt
from thetatheta.core.campaign import Measurements
from thetatheta.core.settings import Epochs
from thetatheta.epochs.screen_fit import fit_measurements
from thetatheta.io.inputs.campaigns import campaign_of
from thetatheta.io.screens import fit_table


def pulls(fit, distances):
    """Return how far each true distance lies from the nearest fitted one, in σ."""
    value, error = np.transpose([screen.best.values["screen_distance"] for screen in fit.screens])
    return np.min(abs(value - np.reshape(distances, (-1, 1))) / error, axis=1)


@pytest.mark.parametrize(
    ("name", "seed"), [("many screens", 4), ("two kinds", 1), ("screen and bow shock", 0)]
)
@pytest.mark.slow
def test_unlabelled_screens_are_all_placed_and_each_is_of_its_own_kind(name, seed):
    case = simulate(name, seed)
    fit = fit_measurements(case.pulsar, case.data, Epochs(priors=case.priors))
    assert sorted(screen.model for screen in fit.screens) == sorted(case.kinds)
    assert pulls(fit, case.distances).max() < 3.5


def test_a_crowd_of_random_arcs_gives_no_distance():
    sky = Sky(rng := np.random.default_rng(0))
    mjd = np.repeat(sky.dates(25, 365), 8)
    velocity = 10 ** rng.uniform(0.5, 2, mjd.size)
    fit = fit_measurements(sky.pulsar, Measurements.of(mjd, velocity, velocity / 100), Epochs())
    assert not fit.places_a_screen


def test_labels_join_arcs_that_were_never_seen_together():
    sky = Sky(np.random.default_rng(1))
    mjd, distances = sky.dates(60, 365), sky.distance * np.array([0.3, 0.6])
    is_near = np.arange(60) % 3 == 0
    velocity = np.where(is_near, *(sky.screen(mjd, "1d", each)[1] for each in distances))
    data = sky.measured(mjd, velocity)
    table = {"mjd": mjd, "scaled_velocity": data.velocity, "scaled_velocity_err": data.error}
    fit = tt.fit_screen(table | {"track": np.where(is_near, "inner", "outer")}, sky.pulsar)
    assert [(screen.track, screen.epochs) for screen in fit.screens] == [
        ("outer", 40),
        ("inner", 20),
    ]
    for screen, distance in zip(fit.screens, distances[::-1], strict=True):
        assert abs(screen.screen_distance.value - distance) < 3 * screen.screen_distance_err.value


def test_a_label_has_one_spelling_and_blanks_are_none():
    given = ["1", "1.0", " 2 ", "0", "-1", "", "nan", "None", "bow"]
    table = {"track": given, "mjd": 60000.0 + np.arange(9), "scaled_velocity": np.ones(9)}
    arcs = campaign_of(table | {"scaled_velocity_err": np.ones(9)}, None).arcs
    assert list(arcs.label) == ["1", "1", "2", "0", "", "", "", "", "bow"]


def test_a_few_absurdly_small_errors_do_not_rule_the_fit():
    sky = Sky(np.random.default_rng(2))
    mjd = sky.dates(30, 365)
    distance, velocity = sky.screen(mjd, "1d")
    data = sky.measured(mjd, velocity)
    tiny = replace(data, error=np.where(np.arange(30) % 7 == 0, 1e-12, data.error))
    sound, fit = (fit_measurements(sky.exact, each, Epochs()) for each in (data, tiny))
    assert pulls(fit, [distance]) < 3 and "raised" in fit.message
    error = sound.best.values["screen_distance"][1]
    assert fit.best.values["screen_distance"][1] == pytest.approx(error, rel=0.5)


@pytest.mark.slow
@pytest.mark.parametrize("is_labelled", [True, False])
def test_the_25_real_tracks_lie_where_they_were_published(reference, is_labelled):
    arcs, published = (
        np.genfromtxt(reference / f"campaigns/J0437-4715_{name}.csv", delimiter=",", names=True)
        for name in ("tracks", "screens")
    )
    arcs = np.random.default_rng(0).permutation(arcs)
    table = {name: arcs[name] for name in arcs.dtype.names if is_labelled or name != "track"}
    pulsar = tt.read_ephemeris(reference / "par/J0437-4715.par")
    fit = fit_table(table, pulsar, Epochs(distance=156.79), None)[2]
    recovered, agreeing = set(), set()
    for index, screen in enumerate(fit.screens):
        counts = np.bincount(arcs["track"][fit.track == index].astype(int))
        if counts.max() >= 12:
            recovered.add(track := counts.argmax())
            value, error = screen.best.values["fractional_distance"]
            sigma = np.hypot(error, published["published_s_err"][track])
            if abs(value - published["published_s"][track]) < 3 * sigma:
                agreeing.add(track)
    assert len(agreeing) >= (20 if is_labelled else 18)
    assert len(fit.screens) - len(recovered) <= (0 if is_labelled else 2)
    assert len(fit.screens) == 25 or not is_labelled
