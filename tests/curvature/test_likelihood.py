"""The likelihood's parts against independent sums, and the whole against wave optics."""

from dataclasses import replace

import astropy.units as u
import numpy as np
import pytest
from conftest import arc_observation
from regimes import simulate

import thetatheta as tt
from thetatheta.core.settings import Settings
from thetatheta.curvature.likelihood import starts
from thetatheta.curvature.likelihood.data import periodogram
from thetatheta.curvature.likelihood.expectation import Predictor
from thetatheta.curvature.likelihood.fit import Whittle
from thetatheta.curvature.likelihood.model import SpectrumModel
from thetatheta.curvature.likelihood.screens import Pedestal
from thetatheta.simulate.images import random_screen, wavefield
from thetatheta.simulate.observation import observe
from thetatheta.spectra.cleaning.reshaping import join, prepared

J0437_MODEL = np.array([0.00967, 0.00981, 0.01000, 0.01011])


def pull(regime, seed, method="auto"):
    dyn, eta = simulate(regime, seed)
    fit = tt.measure_curvature(dyn, method)
    truth = eta * (dyn.centre_frequency / fit.frequency) ** 2
    return fit, float(fit.eta / truth - 1), float(fit.eta_err / truth)


def test_the_expected_periodogram_is_the_mean_over_many_draws_with_a_gap():
    rng, shape = np.random.default_rng(0), (48, 40)
    doppler, delay = (np.fft.fftfreq(4 * size) * size for size in shape)
    width, tilt = 4.0, 0.6
    form = doppler[:, None] ** 2 + delay**2 - 2 * tilt * np.outer(doppler, delay)
    spectrum = np.exp(-form / (2 * width**2 * (1 - tilt**2)))
    mask = np.zeros(shape, bool)
    mask[20:27] = True
    axes, powers = (np.arange(48) * u.s, (1000 + np.arange(40) / 1e3) * u.MHz), []
    for _ in range(300):
        field = np.fft.ifft2(np.fft.fft2(rng.normal(size=spectrum.shape)) * np.sqrt(spectrum)).real
        dyn = tt.DynamicSpectrum(field[:48, :40] / field.std(), *axes, mask=mask)
        data = periodogram(dyn, 1 * u.Hz, 1 * u.s)
        powers.append(data.power * dyn.flux.var())
    component = Pedestal(
        weights=np.ones(1),
        ranges=Pedestal.RANGES,
        widths=np.array([width]),
        log_aspect=0,
        drift=tilt,
    )
    predictor = Predictor(data)
    expected = predictor.expected(
        SpectrumModel((component,), np.zeros(len(predictor.instrument)))
    ).spectrum
    lit = (expected > 1e-3 * expected.max()) & (data.delay[:, None] > 1)
    ratio = np.mean(powers, axis=0)[lit] / expected[lit]
    assert ratio.mean() == pytest.approx(1, abs=0.03) and ratio.std() < 0.08


def test_the_derivatives_equal_finite_differences():
    likelihood = Whittle(periodogram(tt.clean(arc_observation()), 1 * u.Hz, 1 * u.s))
    data, scintles = likelihood.data, starts.only_scintles(likelihood)
    smooth = starts.smooth_screen(data, 0.1, 1.0, 0.3)
    smooth = smooth.with_free("slant", "core_across").with_values(slant=0.3, core_across=4.0)
    lumpy = starts.lumpy_screen(data, smooth.with_values(log_eta=np.log(0.25)))
    model = SpectrumModel((smooth, lumpy, scintles.components[0].scaled(0.1)), scintles.instrument)
    expectation = likelihood.predictor.expected(model)
    low, high, _ = model.limits
    sizes = np.where(model.is_weight, model.vector / 2, 0.004) * (low < high)
    for step, slope in zip(np.diag(sizes), likelihood.slopes(expectation), strict=True):
        up, down = (
            likelihood.predictor.expected(model.at(model.vector + s)) for s in (step, -step)
        )
        # The likelihood sees ln S, so the faintest pixels count as much as the brightest.
        wanted = ((up.spectrum - down.spectrum) / 2 / expectation.spectrum)[likelihood.used]
        miss = slope * step.sum() - wanted
        assert np.sqrt(np.mean(miss**2)) < 0.02 * np.sqrt(np.mean(wanted**2)) + 2e-4


@pytest.mark.parametrize(
    ("regime", "bound"),
    [("weak, 2-D screen", 0.02), ("moderate, 2-D screen", 0.03), ("strong, ratio 1 or 2", 0.06)],
)
def test_behind_a_2d_screen_the_arc_is_the_edge_and_not_the_crest(regime, bound):
    fit, miss, error = pull(regime, 500)
    assert abs(miss) < min(bound, 3 * error) and fit.method == "likelihood"
    (arc,) = fit.arcs
    assert 0.7 < arc.axial_ratio < 5 and arc.misfit < 2.5 and not arc.eta_crest < fit.eta


def test_a_phase_gradient_moves_the_apex_and_not_the_curvature():
    rng, eta = np.random.default_rng(0), 0.02 * u.s**3
    time, frequency = np.arange(80) * 45 * u.s, np.linspace(1370, 1430, 96) * u.MHz
    screen = random_screen(eta, 1400 * u.MHz, 4 * u.mHz, rng, 300, 0.2)
    screen = replace(screen, theta=screen.theta + 1.5 * u.mHz)
    dyn = observe(abs(wavefield(screen, time, frequency)) ** 2, time, frequency, rng, noise=0.05)
    fit = tt.measure_curvature(dyn, "likelihood")
    assert abs(fit.eta - eta) < min(0.04 * eta, 3 * fit.eta_err)
    assert fit.arcs[0].doppler_offset.value == pytest.approx(1.5, abs=0.15)


def test_a_changing_velocity_gives_the_curvature_of_mid_observation():
    fit, miss, error = pull("changing velocity", 501, "likelihood")
    assert abs(miss) < min(0.02, 3 * error) and "velocity changes" in fit.message


def test_an_isolated_pulsar_is_not_said_to_change_its_velocity(reference):
    fit = tt.measure_curvature(tt.read(reference / "bands/B0919+06.wapp3.53363.0.dyn.fit"))
    assert fit.detected and "velocity" not in fit.message


def test_the_coherent_fit_needs_no_mean():
    fit, miss, error = pull("mean subtracted", 500)
    assert fit.method == "coherent" and abs(miss) < 3 * error < 0.015


def test_the_profile_peaks_on_the_arc_and_the_likelihood_falls_by_one_at_its_error():
    fit = tt.measure_curvature(arc_observation(), "likelihood")
    place, curve = fit.profile.place.value, fit.likelihood
    for arm in (place < 0, place > 0):
        for power in (fit.profile.power, fit.profile.model):
            assert abs(place[arm][np.nanargmax(power[arm])]) == pytest.approx(0.02**-0.5, rel=0.04)
    sides = np.interp((fit.eta + [-2, 2] * fit.eta_err).value, curve.eta.value, curve.score)
    assert -12 < sides.mean() < -1.5


@pytest.mark.slow
def test_a_real_pulsar_behind_two_2d_screens(reference):
    parts = [tt.read(path) for path in sorted(reference.glob("j0437/*"))]
    fits = [tt.measure_curvature(part) for part in parts]
    model = J0437_MODEL * (1400 / fits[0].frequency.value) ** 2
    edge, crest = np.transpose([(f.eta.value, f.arcs[0].eta_crest.value) for f in fits]) / model
    assert np.abs(crest - 1).max() < 0.04 and abs(crest.mean() - 1) < 0.03
    assert edge.std(ddof=1) < 0.015 * edge.mean()
    assert all(0.35 < fit.arcs[1].eta / fit.eta < 0.5 for fit in fits)
    joined = join(parts)
    track = tt.measure_curvature(prepared(joined, Settings()))
    # Joining lessens the noise. Most of either arc's error is its unknown shape, which stays.
    for rank in (0, 1):
        joint, singles = track.arcs[rank], [fit.arcs[rank] for fit in fits]
        assert all(joint.error_budget["noise"] < arc.error_budget["noise"] for arc in singles)
        assert joint.eta_err.value < np.median([arc.eta_err.value for arc in singles])
    assert track.significance > 1.4 * max(fit.significance for fit in fits)
    assert abs(track.eta.value - np.mean(edge * model)) < 0.025 * track.eta.value


def test_real_arclets_whose_crest_is_far_inside_the_arc(reference):
    fit = tt.measure_curvature(tt.read(reference / "arecibo/B0834+06.wapp1.53363.1.dyn.fit"))
    assert fit.eta.value * (fit.frequency.value / 430) ** 2 == pytest.approx(0.3, rel=0.02)
    assert fit.eta_err < 0.025 * fit.eta and len(fit.arcs) == 1 and "crest" in fit.message


@pytest.mark.slow
def test_the_search_reaches_the_outer_images_of_a_one_sided_arc(reference):
    (path,) = reference.glob("j1603/a050*")
    fit = tt.measure_curvature(tt.read(path))
    # A patch of power at 3 mHz and 0.77 µs lies on it.
    assert fit.detected and fit.eta.value == pytest.approx(0.77 / 3**2, rel=0.3)
