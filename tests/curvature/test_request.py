"""What the user asks of the fit is done, and the result says how well it agrees with the data."""

import json
from dataclasses import replace

import astropy.units as u
import numpy as np
import pytest
from conftest import thetatheta

import thetatheta as tt
from thetatheta.io.products.results import fit_from_record, fit_to_record

S3 = u.s**3


def simulated(*kinds, **keywords):
    dyn = tt.simulate_observation(list(kinds), **{"shape": (64, 96), "seed": 1, **keywords})
    return tt.clean(dyn)


def pull(arc, truth):
    return abs(float((arc.eta - truth) / arc.eta_err))


@pytest.fixture(scope="module")
def round_screen():
    return simulated("weak", axial_ratio=1, noise=0.02)


@pytest.fixture(scope="module")
def two_lines():
    return simulated("thin", "thin", eta=[0.03, 0.01] * S3, strength=[0.2, 0.03])


def test_a_round_screen_is_no_line(round_screen):
    right = tt.measure_curvature(round_screen, screen="isotropic")
    (arc,) = right.arcs
    assert arc.eta_kind == "edge" and pull(arc, 0.02 * S3) < 3 and arc.eta_err < 0.02 * arc.eta
    assert arc.axial_ratio == 1 and np.isnan(arc.screen_tilt) and np.isnan(arc.eta_axis)
    assert right.imposed == "isotropic screens" and "fits worse" not in right.message

    wrong = tt.measure_curvature(round_screen, screen="1d")
    assert wrong.arcs[0].eta_kind == "axis" and "fits worse" in wrong.message
    assert wrong.imposed_delta_chi2 > 50 and f"{wrong.imposed_delta_chi2:+.1f}" in str(wrong)
    free = wrong.models[wrong.models["outcome"] == "the best with nothing imposed"]
    assert free["delta_chi2"][0] == pytest.approx(-wrong.imposed_delta_chi2)


def test_a_known_tilt_gives_both_curvatures():
    dyn = simulated("weak", axial_ratio=3, tilt=50 * u.deg, noise=0.02)
    fit = tt.measure_curvature(dyn, tilt=50 * u.deg)
    (arc,) = fit.arcs
    assert pull(arc, 0.02 * S3) < 3 and arc.eta_err < tt.measure_curvature(dyn).eta_err
    assert float(arc.eta_edge / arc.eta_axis) == pytest.approx(np.cos(50 * u.deg).value ** 2)
    # It was given and not measured, so a campaign must not count it.
    assert arc.screen_tilt.value == pytest.approx(50) and np.isnan(arc.screen_tilt_err)
    assert abs(arc.axial_ratio - 3) < 0.7 and "fits worse" not in fit.message
    assert "fits worse" in tt.measure_curvature(dyn, tilt=0 * u.deg).message


def test_the_number_of_arcs_is_kept_and_an_imposed_arc_is_not_made_likely(two_lines):
    one, three = (tt.measure_curvature(two_lines, "likelihood", arcs=count) for count in (1, 3))
    assert len(one.arcs) == 1 and pull(one, 0.03 * S3) < 3 and "fits worse" in one.message
    assert three.models["model"][0].count("screen") == 3 and three.imposed_delta_chi2 > 0
    assert sum(arc.probability > 0.5 for arc in three.arcs) == 2


def test_limits_choose_an_arc_with_its_own_crest_and_pin_none(two_lines):
    both = tt.measure_curvature(two_lines)
    second = tt.measure_curvature(two_lines, eta_min=0.005 * S3, eta_max=0.02 * S3)
    assert len(both.arcs) == 2 and len(second.arcs) == 1 and pull(second, 0.01 * S3) < 3
    assert u.allclose(second.arcs[0].eta_crest, both.arcs[1].eta_crest, equal_nan=True)
    assert np.isnan(second.imposed_delta_chi2) and "η ≤ 0.02 s³" in second.imposed
    # The profile of the first reaches the second, and has a peak there.
    place, power = np.abs(both.profile.place.value * 0.01**0.5), both.profile.power
    assert np.nanmax(power[abs(place - 1) < 0.05]) > 2 * np.nanmean(power[abs(place - 1.25) < 0.1])

    beside = tt.measure_curvature(two_lines, eta_min=0.033 * S3, eta_max=0.1 * S3, arcs=1)
    assert not beside.detected and "outside the limits" in beside.message


def with_fringes(dyn, places):
    """Add plane waves at these (f_D in mHz, τ in µs)."""
    time, frequency = dyn.time.to_value(u.ks)[:, None], dyn.frequency.value - 1400
    waves = sum(np.cos(2 * np.pi * (f * time * (1 + frequency / 1400) + tau * frequency) + 7 * f)
                for f, tau in places)  # fmt: skip
    return replace(dyn, flux=dyn.flux + (0.02 * waves).astype(np.float32))


@pytest.mark.parametrize("method", ["arc", "auto"])
def test_each_arm_gives_its_own_curvature(method):
    noise = simulated("thin", strength=1e-9, pulse_variation=0)
    rates = np.linspace(0.5, 3.6, 45)
    left, right = (
        [(side * f, eta * f**2) for f in rates] for side, eta in [(-1, 0.015), (1, 0.025)]
    )
    dyn = with_fringes(noise, left + right)
    for arm, eta in {"left": 0.015, "right": 0.025}.items():
        fit = tt.measure_curvature(dyn, method, arm=arm)
        assert fit.eta.value == pytest.approx(eta, rel=0.1) and np.isnan(fit.arcs[0].asymmetry)


def test_pixels_outside_the_limits_do_not_count():
    dyn = simulated("thin")
    limits = {"delay_min": 0.03 * u.us, "delay_max": 0.2 * u.us, "doppler_min": 1 * u.mHz}
    outside = [(f, 0.28) for f in np.linspace(-3, 3, 30)]
    outside += [(0.3, tau) for tau in np.linspace(0.05, 0.2, 20)]
    clear, spoilt = (tt.measure_curvature(d, **limits) for d in (dyn, with_fringes(dyn, outside)))
    assert pull(clear, 0.02 * S3) < 3 and abs(spoilt.eta - clear.eta) < 0.5 * clear.eta_err
    assert "cannot leave out" in clear.reason
    plane = clear._plane
    delay, doppler = np.nonzero(np.isfinite(plane.model))
    assert plane.delay[delay].min() >= 0.03 and plane.delay[delay].max() <= 0.2
    assert np.abs(plane.doppler[doppler]).min() >= 1


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"screen": "round"}, "unknown screen"),
        ({"tilt": 100 * u.deg}, "below 90°"),
        ({"tilt": 30}, "multiply it by its unit"),
        ({"tilt": 30 * u.deg, "screen": "isotropic"}, "no tilt"),
        ({"arcs": 0}, "from 1 to 4"),
        ({"arm": "upper"}, "unknown arm"),
        ({"delay_min": 2 * u.us, "delay_max": 1 * u.us}, "greater than delay_min"),
        ({"doppler_min": np.nan * u.mHz}, "must be finite"),
        ({"delay_min": 1 * u.ms}, "too few pixels"),
        ({"doppler_min": 1 * u.Hz}, "too few pixels"),
        ({"method": "arc", "screen": "1d"}, "fits no model"),
        ({"method": "coherent", "arm": "left"}, "cannot leave out"),
    ],
)
def test_a_request_that_cannot_be_met_is_refused(round_screen, keywords, message):
    with pytest.raises(tt.InputError, match=message):
        tt.measure_curvature(round_screen, **keywords)


def test_the_models_add_up_and_are_stored(two_lines):
    fit = tt.measure_curvature(two_lines, "likelihood")
    models = fit.models
    assert models["outcome"][0] == "chosen" and models["model"][0].count("screen") == 2
    assert models["weight"].sum() == pytest.approx(1) and "scintles with no arc" in models["model"]
    assert list(models["delta_chi2"]) == sorted(models["delta_chi2"])
    stored = fit_from_record(json.loads(json.dumps(fit_to_record(fit))))
    assert (stored.models == models).all()
    np.testing.assert_allclose(stored._plane.model, fit._plane.model, atol=0.06)


@pytest.mark.slow
def test_the_command_the_configuration_and_the_sheet_ask_alike(tmp_path):
    (tmp_path / "in").mkdir()
    tt.write(dyn := tt.simulate_observation(shape=(64, 128), seed=2), tmp_path / "in/a.npz")
    wanted = tt.measure_curvature(dyn, screen="1d", arcs=1, delay_min=0.02 * u.us, arm="right")
    assert wanted.detected
    flags = "--screen", "1d", "--arcs", 1, "--delay-min", 0.02, "--arm", "right"
    row = json.loads(thetatheta("curvature", "in/a.npz", *flags, "--json", cwd=tmp_path).stdout)
    (tmp_path / "my.csv").write_text("file,curvature.screen,curvature.arm\nin/a.npz,1d,right")
    results = tt.run(
        samples=tmp_path / "my.csv",
        out=tmp_path / "out",
        cores=1,
        curvature={"arcs": 1, "delay_min": 0.02},
        diagram={"eta": 0.03},
        figures={"formats": ["pdf"]},
        storage="light",
    )
    stored = results["a.npz"].curvature
    assert row["imposed"] == stored.imposed == wanted.imposed == results.curvatures["imposed"][0]
    assert [row["eta"], stored.eta.value] == pytest.approx([wanted.eta.value] * 2, rel=1e-3)
    assert results["a.npz"].diagram.eta == 0.03 * S3
    for name in ("overview", "residuals"):
        assert (results["a.npz"].folder / f"{name}.pdf").read_bytes().startswith(b"%PDF")
    page = (results["a.npz"].folder / "fit.html").read_text()
    assert "the right arm" in page and "data:image/png;base64" in page
