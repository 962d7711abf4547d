"""The error budget and the probabilities, and how right they are on random draws."""

from dataclasses import replace

import accuracy
import astropy.units as u
import numpy as np
import pytest
from conftest import arc_observation
from draws import draw_observation

import thetatheta as tt
from thetatheta.core.budget import RANDOM_CAUSES, budget_of, errors_of
from thetatheta.curvature.evidence import probability_of_arc
from thetatheta.curvature.likelihood.listing import doubts_about
from thetatheta.io.products.results import describe, fit_from_record, fit_to_record


@pytest.fixture(scope="module")
def measured():
    dyn = tt.clean(arc_observation(shape=(64, 128)))
    return dyn, tt.measure_curvature(dyn)


def in_quadrature(errors):
    return np.linalg.norm(u.Quantity(list(errors)).value)


def test_every_budget_adds_up_to_its_errors(measured):
    fit = measured[1]
    for result in (fit, *fit.arcs, *(each for each in fit.estimates if each.detected)):
        budget = result.error_budget
        random = [budget[cause] for cause in RANDOM_CAUSES if cause in budget]
        assert in_quadrature(budget.values()) == pytest.approx(result.eta_err.value)
        assert in_quadrature(random) == pytest.approx(result.eta_err_random.value)
    assert fit.arcs[0].probability > 0.99 and "error from" in str(fit)


def test_the_budget_is_stored(measured):
    dyn, fit = measured
    stored = fit_from_record(describe(dyn) | fit_to_record(fit))
    assert stored.error_budget == fit.error_budget == stored.arcs[0].error_budget
    assert stored.eta_err_random == fit.eta_err_random


@pytest.mark.slow
def test_the_random_error_is_the_scatter_between_observations_of_like_screens():
    dyns = [arc_observation(seed=seed, shape=(48, 96), noise=0.3) for seed in range(16)]
    fits = [tt.measure_curvature(dyn, "likelihood") for dyn in dyns]
    eta, error = np.transpose([(fit.eta.value, fit.eta_err_random.value) for fit in fits])
    # The limits are passed by chance once in a hundred.
    assert 0.3 < np.sum(((eta - np.average(eta, weights=error**-2)) / error) ** 2) / 15 < 2.2


def test_the_probability_of_an_arc_rises_smoothly_through_a_half_at_the_threshold():
    sigmas = np.linspace(0, 12, 121)
    probabilities = [probability_of_arc(sigma, threshold=5) for sigma in sigmas]
    assert probabilities[0] < 0.1 and probabilities[50] == 0.5 and probabilities[-1] > 0.999
    assert np.diff(probabilities).min() > 0 and np.diff(probabilities).max() < 0.05


def test_a_ridge_whose_shape_is_unknown_is_said_to_be_of_an_open_kind(measured):
    (arc,) = measured[1].arcs
    assert doubts_about(arc) == []
    for cause, doubts in [("shape", 1), ("noise", 0)]:
        vague = replace(arc, **errors_of(arc.eta, {**budget_of(arc), cause: 0.3}))
        assert sum("the kind is open" in each for each in doubts_about(vague)) == doubts


@pytest.mark.slow
def test_one_tilted_screen_hints_at_no_further_arc():
    dyn, (screen,), _ = draw_observation(30_274)
    fit = tt.measure_curvature(dyn, "likelihood")
    (arc,) = fit.arcs
    assert abs(arc.eta_edge - screen.eta_edge) < 3 * arc.eta_edge_err
    assert "further arc" not in fit.message


@pytest.mark.slow
@pytest.mark.parametrize(
    ("strength", "listed", "is_open"), [(0.0005, 1, False), (0.003, 1, True), (0.02, 2, False)]
)
def test_a_brightening_further_arc_is_named_as_open_before_it_is_listed(strength, listed, is_open):
    screens = {"eta": [0.03, 0.01] * u.s**3, "strength": [0.2, strength]}
    dyn = tt.simulate_observation(**screens, shape=(64, 96), seed=1)
    fit = tt.measure_curvature(dyn, "likelihood")
    assert len(fit.arcs) == listed and ("a further arc near" in fit.message) == is_open


@pytest.mark.slow
def test_an_arc_that_noise_nearly_drowns_is_said_to_be_open():
    dyn = tt.simulate_observation(noise=1.2, shape=(64, 96), seed=1)
    fit = tt.measure_curvature(dyn, "likelihood")
    assert 0.5 < fit.arcs[0].probability < 0.9 and "the arc is open" in fit.message


@pytest.mark.slow
@pytest.mark.parametrize("seed", [30_212, 30_251])
def test_a_lead_among_models_that_all_fit_poorly_counts_for_little(seed):
    dyn, screens, effects = draw_observation(seed)
    fit = tt.measure_curvature(dyn, "likelihood")
    outcome = accuracy.score(seed, fit, dyn.centre_frequency, screens, effects)
    assert fit.arcs[0].misfit > 3 and abs(outcome.miss) < 3 * outcome.error


@pytest.mark.slow
def test_a_small_sample_of_random_draws_is_found_and_covered():
    outcomes = []
    for seed in range(70_000, 70_016):
        dyn, screens, effects = draw_observation(seed)
        fit = tt.measure_curvature(dyn)
        outcomes.append(accuracy.score(seed, fit, dyn.centre_frequency, screens, effects))
    found = [each for each in outcomes if each.arcs]
    pulls = np.abs([each.miss / each.error for each in found])
    # Each limit is where the rates in docs/performance.md would fail about one sample in a hundred.
    assert len(found) >= 12 and sum(each.has_false_arc for each in found) <= 2
    assert np.median([each.error for each in found]) < 0.04
    assert 0.4 < np.mean(pulls < 1) < 1 and np.sum(pulls > 4) <= 1
