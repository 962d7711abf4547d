"""Set a campaign up for fitting: its errors, and what its first fits say of its assumptions."""

from dataclasses import replace

import numpy as np

from thetatheta.core.campaign import FaintEpoch, Measurements
from thetatheta.core.motions import motions
from thetatheta.core.pulsar import Pulsar
from thetatheta.core.settings import Epochs
from thetatheta.epochs.comparison import DECISIVE, compare
from thetatheta.epochs.likelihood import CampaignProblem, places_of
from thetatheta.epochs.model_fit import ModelFit
from thetatheta.epochs.models import CampaignModel
from thetatheta.epochs.search import settled

# Epochs that fix D_eff this well measure the orbit's orientation apart from timing.
_ON_THEIR_OWN = 0.1
# No error counts as smaller than this share of its track's usual one.
_SMALLEST_ERROR = 0.1


def problem_of(
    pulsar: Pulsar, data: Measurements, faint: tuple[FaintEpoch, ...], settings: Epochs
) -> CampaignProblem:
    """Return the problem of one 1-D screen."""
    mjd = np.append(data.mjd, [epoch.mjd for epoch in faint])
    moving = motions(pulsar, mjd, bool(settings.barycentric), places_of(data, faint))
    peaks = [np.exp(epoch.log_velocity[epoch.log_odds.argmax()]) for epoch in faint]
    typical = data.typical_velocity if len(data) else float(np.median(peaks or [1]))
    earth = moving.earth.sum(axis=1) / max(moving.earth.shape[1], 1)
    model = CampaignModel("1d", pulsar, earth, typical, of_shapes=data.shapes.are_known)
    stated = {name: pair for name, pair in settings.priors.items() if name != "distance"}
    return CampaignProblem(model, stated, data, faint, model.terms(moving))


def with_believable_errors(
    problem: CampaignProblem, track: np.ndarray
) -> tuple[CampaignProblem, list[str]]:
    """Raise errors that are far below the others of their track, and return a note on them.

    A fit can pass through as many epochs as it has parameters, so their scatter would never show
    that such errors are wrong. The usual error is therefore one that twice as many epochs reach.
    """
    errors, screen = problem.data.error.copy(), track.clip(0)
    for index in np.unique(screen):
        ordered = np.sort(errors[track == index])
        usual = ordered[min(2 * len(problem.model.names), ordered.size // 2)]
        errors[screen == index] = errors[screen == index].clip(_SMALLEST_ERROR * usual)
    if not (raised := int(np.sum(errors > problem.data.error))):
        return problem, []
    note = f"Errors that are raised to {_SMALLEST_ERROR:g} of their track's usual one: {raised}."
    return replace(problem, data=replace(problem.data, error=errors)), [note]


def with_shared_errors(problem: CampaignProblem, track: np.ndarray) -> CampaignProblem:
    """Take the error that a track's arcs share out of each of them, and make it one parameter.

    That is as much as a typical arc shares. What an arc has beyond it is not common to the whole
    track, and so stays in its own error.
    """
    data, screen = problem.data, track.clip(0)
    if not data.shared.any():
        return problem
    shared = data.shared.copy()
    for index in np.unique(screen):
        shared[screen == index] = shared[screen == index].clip(0, np.median(shared[track == index]))

    def own(velocity: np.ndarray, error: np.ndarray) -> np.ndarray:
        return np.sqrt(
            np.maximum(error**2 - (shared * velocity) ** 2, (_SMALLEST_ERROR * error) ** 2)
        )

    shapes = data.shapes
    shapes = replace(
        shapes,
        edge_err=own(shapes.edge, shapes.edge_err),
        axis_err=own(shapes.axis, shapes.axis_err),
    )
    data = replace(data, error=own(data.velocity, data.error), shared=shared, shapes=shapes)
    return replace(problem, data=data).of(has_shared_errors=True)


def stands_alone(fit: ModelFit, minima: np.ndarray) -> bool:
    """Return whether the epochs place the main screen with no help from timing."""
    value, error = fit.linear_error("effective_distance")
    others = fit.problem.model.effective_distance(minima, 0)
    return max(error / value, np.ptp(np.log(others)) / 4) < _ON_THEIR_OWN


def with_changing_strength(
    fits: list[ModelFit], outlier_sigma: float
) -> tuple[CampaignProblem, str] | None:
    """Return the problem with a strength for each visit, and a note, if some ``fits`` need that."""

    def scatter_in(fits: list[ModelFit]) -> tuple[float, float]:
        fit = fits[int(np.argmin([entry.delta_bic for entry in compare(fits)]))]
        used = fit.problem.only(fit.used)
        misses = used.misses(used.tracks(fit.parameters), fit.screen[fit.used])
        return used.visits.likeliest_scatter(misses, used.errors)

    scatter, gain = scatter_in(fits)
    if gain < DECISIVE:
        return None
    # The steady fits have bent to take up some of it.
    problems = [replace(fit.problem, strength_scatter=scatter) for fit in fits]
    pairs = zip(fits, problems, strict=True)
    scatter = scatter_in([settled(replace(f, problem=p), outlier_sigma) for f, p in pairs])[0]
    note = (
        f"A changing strength of scattering is fitted: {scatter:.0%} in timescale between visits."
    )
    return replace(problems[0], strength_scatter=scatter), note
