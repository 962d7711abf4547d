"""`simulate_observation` gives what it is asked for, and its truth is what is then measured."""

import astropy.units as u
import numpy as np
import pytest

import thetatheta as tt


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(["thin", "arclets", "weak", "strong"])))
def test_each_kind_has_the_curvature_that_was_asked_for(kind, seed):
    rng = np.random.default_rng(seed)
    eta, frequency = 10 ** rng.uniform(-2, 1) * u.s**3, rng.uniform(300, 2000) * u.MHz
    tilt = rng.uniform(0, 60) * u.deg
    dyn = tt.simulate_observation(
        kind, eta=eta, frequency=frequency, tilt=tilt, shape=(96, 192), seed=seed
    )
    assert dyn.simulated and u.isclose(dyn.truth.eta, eta)
    assert u.isclose(dyn.centre_frequency, frequency)
    fit = tt.measure_curvature(dyn, "likelihood")
    assert abs(fit.eta - eta) < min(3 * fit.eta_err, 0.1 * eta)


def test_a_weak_screens_strength_is_the_variance_of_the_flux():
    ideal = {"noise": 0, "pulse_variation": 0, "shape": (2048, 8), "duration": 100 * u.hour}
    variances = [
        tt.simulate_observation("weak", strength=0.05, seed=seed, **ideal).flux.var()
        for seed in range(4)
    ]
    assert np.mean(variances) == pytest.approx(0.05, rel=0.2)


def test_lists_make_several_screens_and_single_values_serve_them_all():
    dyn = tt.simulate_observation(
        ["thin", "weak"], eta=[0.01, 0.04] * u.s**3, axial_ratio=[np.inf, 2], tilt=60 * u.deg,
        shape=(16, 16), mjd=60000.5, source="J0000+0000",
    )  # fmt: skip
    thin, turbulent = tt.clean(dyn).truth.screens
    assert (thin.images, turbulent.images) == (200, 0)
    etas = [thin.eta_edge, thin.eta_axis, turbulent.eta_edge, turbulent.eta_axis]
    assert u.allclose(etas, [0.0025, 0.01, 0.04, 0.16] * u.s**3)
    assert dyn.mid_mjd == pytest.approx(60000.5, abs=1e-9) and dyn.source == "J0000+0000"


def test_only_a_seed_repeats_an_observation():
    first, again, other, fresh, fresher = (
        tt.simulate_observation(shape=(16, 16), seed=seed).flux for seed in (1, 1, 2, None, None)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other) and not np.array_equal(fresh, fresher)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"kind": "arc"}, "unknown kind 'arc'"),
        ({"eta": 0.02}, "eta must be an astropy Quantity"),
        ({"eta": -1 * u.s**3}, "positive"),
        ({"kind": ["thin"] * 2, "strength": [0.1] * 3}, "2 for kind, 3 for strength"),
        ({"kind": []}, "0 for kind"),
        ({"strength": 3}, "strength of a 'thin' screen .* below 1"),
        ({"axial_ratio": 0.5}, "axial_ratio must be a number of at least 1"),
        ({"tilt": 90 * u.deg}, "below 90"),
        ({"noise": np.nan}, "noise must be"),
        ({"bandwidth": 3 * u.GHz}, "below 0"),
        ({"duration": -1 * u.s}, "duration must be one positive"),
        ({"shape": 128}, "two whole numbers"),
        ({"shape": (10**6, 10**6)}, "over the limit"),
        ({"seed": -1}, "seed must be"),
    ],
)
def test_what_cannot_be_simulated_is_refused_by_name(given, message):
    with pytest.raises(tt.InputError, match=message):
        tt.simulate_observation(**given)
