"""Fit screens to scaled velocities: no starting values, every solution, and no false numbers."""

from dataclasses import replace
from functools import partial

import astropy.units as u
import numpy as np

from thetatheta.core.campaign import FaintEpoch, Measurements
from thetatheta.core.pulsar import Pulsar
from thetatheta.core.screen_fit import CampaignFit, ComparedModel, ScreenSolutions, Solution
from thetatheta.core.settings import Epochs
from thetatheta.epochs.attempt import Attempt
from thetatheta.epochs.comparison import best_kind, is_beaten, verdict
from thetatheta.epochs.dates import without_open_values
from thetatheta.epochs.likelihood import CampaignProblem
from thetatheta.epochs.model_fit import ModelFit
from thetatheta.epochs.models import CampaignModel
from thetatheta.epochs.nulls import faint_epochs_help
from thetatheta.epochs.preparation import (
    problem_of,
    with_believable_errors,
    with_shared_errors,
)
from thetatheta.epochs.request import FitRequest
from thetatheta.epochs.search import best_fit
from thetatheta.epochs.separate import fit_separately, in_agreement
from thetatheta.epochs.summary import curves, describe_screens, of_no_screen
from thetatheta.epochs.tracks import split_into_tracks

# Each costs time, and those with the flattest likelihood add the least.
_MOST_FAINT = 300


def fit_measurements(
    pulsar: Pulsar,
    data: Measurements,
    settings: Epochs,
    *,
    faint: tuple[FaintEpoch, ...] = (),
    of_scintles: bool = False,
    is_scale_free: bool = False,
    by_evidence: bool = False,
) -> CampaignFit:
    """Fit every kind of screen, and report that of the ``settings``, or ``by_evidence`` the best.

    For "auto", each screen is 1-D unless another kind is decisively better. If the arcs themselves
    show an edge or a tilt, the best kind is reported. Equal data give equal results.
    """
    kind = settings.model
    if kind == "auto":
        is_2d = bool(np.any((data.shapes.kind == "edge") | np.isfinite(data.shapes.tilt)))
        kind, by_evidence = "anisotropic" if is_2d else "1d", by_evidence or is_2d
    limit = settings.outlier_sigma or np.inf
    rng = np.random.default_rng(0)
    request = FitRequest(settings.model, by_evidence, limit, rng, settings.barycentric)
    faint = tuple(sorted(faint, key=lambda epoch: -epoch.log_odds.max())[:_MOST_FAINT])
    problem = problem_of(pulsar, data, faint, settings)
    problem = problem.of(kind=kind, of_scintles=of_scintles, is_scale_free=is_scale_free)
    if not problem.mjd.size:
        return _nothing(problem, "There is no epoch to fit.")

    track = np.zeros(len(data), int) if of_scintles else split_into_tracks(problem, request.rng)
    problem, notes = with_believable_errors(problem, track)
    problem, notes = with_shared_errors(problem, track), [*pulsar.notes, *notes]
    attempt = Attempt(problem, track, request, notes, is_barycentric=bool(settings.barycentric))
    with_arcs = tuple(epoch for epoch in faint if epoch.has_arc)
    if faint and attempt.is_crowded:
        note = "Faint epochs cannot be shared out among so many screens, and are left out."
        attempt = attempt.changed(problem.without_faint(), note)
    elif len(with_arcs) < len(faint) and not faint_epochs_help(attempt.first[0], track, limit):
        alone = fit_measurements(pulsar, data, settings, faint=with_arcs)
        note = "The faint epochs show no common track, and are left out."
        return replace(alone, message=f"{alone.message} {note}".strip())

    attempt = attempt.with_timing().with_strengths().with_dates()
    fit = _one_at_a_time(attempt) if attempt.is_crowded else _together(attempt)
    fit = replace(fit, barycentric=attempt.is_barycentric)
    if settings.model == "auto" and not of_scintles:
        return replace(fit, screens=list(map(_with_keys_of_1d_screen, fit.screens)))
    return fit


def _together(attempt: Attempt) -> CampaignFit:
    """Report screens that were fitted as one model."""
    problem, request, searched = attempt.problem, attempt.request, attempt.searched
    compared = request.compare(searched)
    fit, minima = searched[request.choose(compared)]
    model = fit.problem.model
    on_tracks = np.where(of_no_screen(fit), -1, fit.screen)

    # Of several screens, perhaps only some are 2-D. Where the arcs have shapes, the anisotropic
    # model tells that by itself, through each screen's axial ratio.
    may_differ = model.screens > 1 and model.kind != "1d" and not (model.of_shapes or problem.faint)
    if request.kind == "auto" and may_differ and np.isin(range(model.screens), on_tracks).all():
        mixed = _one_at_a_time(
            replace(attempt, problem=problem.of(kind=model.kind), track=on_tracks)
        )
        if any(screen.model != model.kind for screen in mixed.screens):
            return mixed

    best_steady = searched[best_kind(compared[: len(searched)], favourite="1d")][0]
    inclination = _leading_inclination(model.pulsar, best_steady)
    screens, remarks = _described(fit, minima, compared, inclination, request.rng)
    if attempt.other_dates:
        any_kind = request.kind == "auto" or request.by_evidence
        rivals = attempt.other_dates.rivals_of(model.kind, any_kind)
        screens = [without_open_values(s, part, fit, rivals) for part, s in enumerate(screens)]
    notes = attempt.notes + remarks
    if problem.faint:
        notes.append(f"Faint epochs that enter by their likelihood: {len(problem.faint)}.")
    found = _assembled([fit], screens, on_tracks, ~fit.used, notes + _on_inflation(fit))
    return replace(found, comparison=compared, faint_epochs=len(problem.faint))


def _one_at_a_time(attempt: Attempt) -> CampaignFit:
    """Fit screens that share an orbit, and choose each one's kind. The comparison is the main's."""
    problem, request = attempt.problem, attempt.request
    fits, track = fit_separately(problem, attempt.track, request.outlier_sigma, request.rng)
    chosen, comparisons = [], []
    for fit in fits:
        searched = request.search(fit.problem, fit.screen, {})
        comparisons.append(request.compare(searched))
        chosen.append(searched[request.choose(comparisons[-1])][0])

    fits, screens, left_out = [], [], np.zeros(track.size, bool)
    for index, agreed in enumerate(in_agreement(chosen, request.outlier_sigma)):
        fit, minima = best_fit(agreed.problem, agreed.screen, request.outlier_sigma, request.rng)
        inclination = _leading_inclination(problem.model.pulsar, fit)
        (screen,), remarks = _described(fit, minima, comparisons[index], inclination, request.rng)
        remarks = [screen.message, *_on_inflation(fit), *remarks]
        screens.append(replace(screen, message=" ".join(filter(None, remarks))))
        left_out[track == index] = ~fit.used
        fits.append(fit)
    found = _assembled(fits, screens, track, left_out, attempt.notes)
    return replace(found, comparison=comparisons[0])


def _described(
    fit: ModelFit,
    minima: np.ndarray,
    compared: list[ComparedModel],
    inclination: float | None,
    rng: np.random.Generator,
) -> tuple[list[ScreenSolutions], list[str]]:
    """Return the screens of a fit, and sentences on the models that compete with it."""
    # With no measurement to spare, every model fits, and a comparison says nothing.
    if len(fit.problem.data) <= fit.free:
        return describe_screens(fit, minima, inclination, False, rng), []
    kind = fit.problem.model.kind
    screens = describe_screens(fit, minima, inclination, is_beaten(compared, kind), rng)
    return screens, verdict(compared, kind)


def _assembled(
    fits: list[ModelFit],
    screens: list[ScreenSolutions],
    track: np.ndarray,
    left_out: np.ndarray,
    notes: list[str],
) -> CampaignFit:
    """Put the ``screens`` of some ``fits`` together. ``track`` is −1 for an arc of none."""
    model, notes = fits[0].problem.model, [screens[0].message, *notes]
    if (strays := track < 0).any():
        notes.append(f"Further arcs that follow no screen: {strays.sum()}.")
    pulsar = model.pulsar
    if screens[0].best.has_distance and pulsar.distance is not None and pulsar.distance_err == 0:
        notes.append("The pulsar's distance has no error, and is held fixed.")
    parts = [(fit.problem.model, part) for fit in fits for part in range(fit.problem.model.screens)]
    best = [
        (its_model, np.asarray(screen.best.parameters), part)
        for (its_model, part), screen in zip(parts, screens, strict=True)
    ]
    return CampaignFit(
        data=_kind_of_data(model),
        screens=screens,
        track=np.where(strays, len(screens), track),
        outliers=left_out & ~strays,
        message=" ".join(filter(None, notes)),
        curves=partial(curves, best),
    )


def _leading_inclination(pulsar: Pulsar, best: ModelFit) -> float | None:
    """Return the inclination that says which of two mirror solutions comes first, if any does."""
    if pulsar.orbit is None:
        return None
    if pulsar.orbit.inclination is not None:
        return float(pulsar.orbit.inclination.to_value(u.deg))
    # A 2-D screen tells the mirror solutions of a 1-D one apart.
    return None if best.problem.model.kind == "1d" else best.linear_error("inclination")[0]


def _on_inflation(fit: ModelFit) -> list[str]:
    if fit.inflation <= 2:
        return []
    return [f"Neighbouring epochs miss the model alike, so {fit.inflation:.0f} count as one."]


def _with_keys_of_1d_screen(screen: ScreenSolutions) -> ScreenSolutions:
    """Add the keys that an isotropic screen lacks. Programs that ask for no model look for them."""
    blanks = dict.fromkeys(("screen_angle", "screen_velocity"), (np.nan, np.nan))
    found = [replace(each, values=blanks | each.values) for each in screen.solutions]
    return replace(screen, solutions=found)


def _nothing(problem: CampaignProblem, message: str) -> CampaignFit:
    """Return a fit that has no values, with a ``message`` that says why."""
    model = problem.model
    names = model.physical(np.zeros(len(model.names)), 0).keys() - {"pulsar_distance"}
    blank = Solution(dict.fromkeys(sorted(names), (np.nan, np.nan)))
    screen = ScreenSolutions(model.kind, [blank], 0, 0, np.nan, message)
    return CampaignFit(_kind_of_data(model), [screen], np.zeros(0, int), np.zeros(0, bool), message)


def _kind_of_data(model: CampaignModel) -> str:
    return "scintles" if model.of_scintles else "curvatures"
