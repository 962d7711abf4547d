"""Fit screens one at a time, while they still share the pulsar's orbit and distance.

Each screen is fitted to its own arcs, with what the others say of the shared parameters as a prior.
So each can be of its own kind, and the cost grows only in proportion to their number.
"""

from dataclasses import replace

import numpy as np

from thetatheta.epochs import priors
from thetatheta.epochs.descent import descend, linearised
from thetatheta.epochs.likelihood import WIDEST_ERROR, CampaignProblem
from thetatheta.epochs.model_fit import ModelFit
from thetatheta.epochs.search import best_fit, settled
from thetatheta.epochs.sharing import SharedPulls
from thetatheta.epochs.sorting import sorted_arcs, uncrossed, with_arcs

# So many orbits are tried on every screen. Half of them are the mirror images of the rest.
_TRIED_ORBITS = 16
# A screen suggests the orbits of at most so many of its minima.
_SUGGESTIONS = 4
# Before each orbit, a screen descends from so many starts, by so many steps, on so many arcs.
_STARTS_PER_ORBIT = 12
_TRIAL_STEPS = 20
_TRIED_ARCS = 100
# So many of a screen's own minima, and their mirror images, are among those starts.
_OWN_STARTS = 2
# A screen that follows no orbit well counts against each by no more than this χ².
_LARGEST_OBJECTION = 30.0
# How closely the shared parameters are held: to a tried orbit, to the agreed one, and to the last
# step's. They are all of order 1.
_LOOSELY = 0.1
_TIGHTLY = 1e-4
_LONGEST_STEP = 0.3
_MOST_STEPS = 12
# Outliers are sought only in the first steps, or the steps would not settle.
_STEPS_WITH_OUTLIERS = 2
_CONVERGED_CHI2 = 0.01
_SORTING_ROUNDS = 3


def fit_separately(
    problem: CampaignProblem, track: np.ndarray, outlier_sigma: float, rng: np.random.Generator
) -> tuple[list[ModelFit], np.ndarray]:
    """Return a fit of one screen for each track, and the tracks once the fits have sorted the arcs.

    ``track`` is each arc's screen, or −1. All screens are of the ``problem``'s kind.
    """
    alone = []
    for screen in range(track.max() + 1):
        own = problem.of_screen(track, screen)
        alone.append(best_fit(own, np.zeros(len(own.data), int), outlier_sigma, rng))
    fits = in_agreement(_before_one_orbit(alone, rng), outlier_sigma)
    for _ in range(_SORTING_ROUNDS):
        fits, better = uncrossed(problem, fits, track)
        better = sorted_arcs(problem, fits, better, outlier_sigma)
        if np.array_equal(better, track):
            break
        track = better
        fits = [with_arcs(fit, problem, track == screen) for screen, fit in enumerate(fits)]
        fits = in_agreement(fits, outlier_sigma)
    return fits, track


def in_agreement(fits: list[ModelFit], outlier_sigma: float) -> list[ModelFit]:
    """Move the fits to the shared parameters that suit all of them best.

    Each then has, as ``problem.others``, what the rest say of those parameters.
    """
    model, stated = fits[0].problem.model, fits[0].problem.stated
    centre = fits[0].parameters[: model.shared_count]
    for step in range(_MOST_STEPS):
        fits = [_held_at(fit, centre) for fit in fits]
        if step < _STEPS_WITH_OUTLIERS:
            fits = [settled(fit, outlier_sigma) for fit in fits]
        each = [_on_shared_parameters(fit, centre) for fit in fits]
        stay = SharedPulls.holding(centre, _LONGEST_STEP)
        together = SharedPulls.joined(centre, [*each, stay])

        def pulls(shared: np.ndarray, together: SharedPulls = together) -> np.ndarray:
            found = together.pulls(model, shared), priors.shared_pulls(model, stated, shared)
            return np.concatenate(found, axis=-1)

        moved, chi2 = descend(pulls, centre[None])
        has_converged = np.sum(pulls(centre) ** 2) - chi2[0] < _CONVERGED_CHI2
        if has_converged or step == _MOST_STEPS - 1:
            break
        centre = moved[0]
    return [
        _given(fit, SharedPulls.joined(centre, each[:index] + each[index + 1 :]))
        for index, fit in enumerate(fits)
    ]


def _given(fit: ModelFit, others: SharedPulls | None) -> ModelFit:
    return replace(fit, problem=replace(fit.problem, others=others))


def _before_one_orbit(
    alone: list[tuple[ModelFit, np.ndarray]], rng: np.random.Generator
) -> list[ModelFit]:
    """Try the orbits that single screens suggest on all of them, and keep the one that suits most.

    ``alone`` has each screen's own fit and minima.
    """
    orbits = _suggested_orbits(alone)
    trials = [_before_each_orbit(fit, minima, orbits, rng) for fit, minima in alone]
    objections = [np.minimum(chi2 - chi2.min(), _LARGEST_OBJECTION) for _, chi2 in trials]
    chosen = int(np.sum(objections, axis=0).argmin())
    return [
        replace(fit, parameters=np.append(orbits[chosen], found[chosen, orbits.shape[1] :]))
        for (fit, _), (found, _) in zip(alone, trials, strict=True)
    ]


def _suggested_orbits(alone: list[tuple[ModelFit, np.ndarray]]) -> np.ndarray:
    """Return shared parameters [orbit, parameter], from the screens that are best measured."""
    model = alone[0][0].problem.model
    by_precision = sorted(alone, key=lambda pair: _relative_error(pair[0]))
    suggested = [
        minima[rank]
        for rank in range(_SUGGESTIONS)
        for _, minima in by_precision
        if rank < len(minima)
    ]
    orbits = np.array(suggested[: _TRIED_ORBITS // 2])
    return np.vstack([orbits, model.mirrored(orbits)])[:, : model.shared_count]


def _before_each_orbit(
    fit: ModelFit, minima: np.ndarray, orbits: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Fit one screen before each of the ``orbits``, and return its parameters and χ² for each."""
    model = fit.problem.model
    centres = np.repeat(orbits, _STARTS_PER_ORBIT, axis=0)
    starts = priors.starts(model, fit.problem.stated, len(centres), rng)
    own = minima[:_OWN_STARTS]
    for index, parameters in enumerate(np.vstack([own, model.mirrored(own)])):
        starts[index::_STARTS_PER_ORBIT] = parameters
    starts[:, : model.shared_count] = centres

    rows = rng.permutation(fit.screen.size)[:_TRIED_ARCS]
    few = replace(fit.problem.only(rows), others=SharedPulls.holding(centres[:, None], _LOOSELY))
    pulls = few.pulls(fit.screen[rows], fit.inflated_sigma[rows])
    found, chi2 = descend(pulls, starts, _TRIAL_STEPS)
    first_starts = _STARTS_PER_ORBIT * np.arange(len(orbits))
    best = first_starts + chi2.reshape(len(orbits), -1).argmin(axis=1)
    return found[best], chi2[best]


def _relative_error(fit: ModelFit) -> float:
    value, error = fit.linear_error("effective_distance")
    return error / value


def _held_at(fit: ModelFit, centre: np.ndarray) -> ModelFit:
    """Fit a screen's own parameters again, with the shared ones at the ``centre``."""
    fit = _given(fit, SharedPulls.holding(centre, _TIGHTLY))
    start = np.append(centre, fit.parameters[centre.size :])
    found = descend(fit.problem.pulls(fit.screen, fit.sigma), start[None])[0][0]
    return replace(fit, parameters=found)


def _on_shared_parameters(fit: ModelFit, centre: np.ndarray) -> SharedPulls:
    """Return what a screen's arcs say of the shared parameters, whatever its own ones are."""
    problem, sigma = fit.problem, fit.inflated_sigma

    def pulls(parameters: np.ndarray) -> np.ndarray:
        found = [
            problem.misses(problem.tracks(parameters), fit.screen) / sigma,
            problem.further_pulls(parameters, fit.screen, sigma),
            priors.screen_pulls(problem.model, problem.stated, parameters, vague=0),
        ]
        return np.concatenate(found, axis=-1)

    values, slopes = (each[0] for each in linearised(pulls, fit.parameters[None]))
    shared, own = np.vstack([slopes[: centre.size], values]), slopes[centre.size :]
    # Whatever a change of the screen's own parameters can take up is removed.
    own = np.hstack([own, np.eye(len(own)) / WIDEST_ERROR])
    shared = np.hstack([shared, np.zeros((len(shared), len(own)))])
    basis = np.linalg.qr(own.T)[0]
    shared -= shared @ basis @ basis.T
    return SharedPulls(centre, shared[-1], shared[:-1])
