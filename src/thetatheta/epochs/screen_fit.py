"""Fit screens to scaled velocities: no starting values, every solution, and no false numbers."""

from dataclasses import dataclass, replace
from functools import partial

import astropy.units as u
import numpy as np

from thetatheta.core.campaign import FaintEpoch, Measurements
from thetatheta.core.motions import motions
from thetatheta.core.pulsar import Pulsar
from thetatheta.core.screen_fit import CampaignFit, ComparedModel, ScreenSolutions, Solution
from thetatheta.core.settings import SCREEN_MODELS, Epochs
from thetatheta.epochs.comparison import DECISIVE, best_kind, compare, is_beaten, verdict
from thetatheta.epochs.likelihood import CampaignProblem, ModelFit
from thetatheta.epochs.models import CampaignModel
from thetatheta.epochs.nulls import faint_epochs_help
from thetatheta.epochs.priors import Stated, from_timing
from thetatheta.epochs.search import best_fit, with_change, with_terms
from thetatheta.epochs.separate import fit_separately, in_agreement
from thetatheta.epochs.summary import curves, describe_screens, of_no_screen
from thetatheta.epochs.tracks import MOST_FITTED_TOGETHER, split_into_tracks

# Epochs that fix D_eff this well measure the orbit's orientation apart from timing.
_ON_THEIR_OWN = 0.1
# Each costs time, and those with the flattest likelihood add the least.
_MOST_FAINT = 300
# No error counts as smaller than this share of its track's usual one.
_SMALLEST_ERROR = 0.1
_BARYCENTRIC = "The dates fit far better as barycentric ones, and are taken as such."

# For each kind of screen: its best fit, and all its minima.
Searched = dict[str, tuple[ModelFit, np.ndarray]]


@dataclass(frozen=True)
class _Request:
    """What is asked of a fit. ``kind`` is the one to report, or "auto" to let the data choose."""

    kind: str
    by_evidence: bool
    outlier_sigma: float
    rng: np.random.Generator

    def choose(self, compared: list[ComparedModel]) -> str:
        """Return the kind of screen to report."""
        if self.by_evidence:
            return best_kind(compared)
        return best_kind(compared, favourite="1d") if self.kind == "auto" else self.kind

    def search(self, problem: CampaignProblem, track: np.ndarray, known: Searched) -> Searched:
        """Fit every kind of screen, but for those that are ``known`` already."""
        return {
            kind: known.get(kind)
            or best_fit(problem.of(kind=kind), track, self.outlier_sigma, self.rng)
            for kind in SCREEN_MODELS
        }

    def changing(self, fits: list[ModelFit]) -> list[ModelFit]:
        """Fit each screen of each fit again with a change, where the epochs allow one."""
        found = [
            with_change(fit, screen, self.outlier_sigma, self.rng)
            for fit in fits
            for screen in range(fit.problem.model.screens)
        ]
        return [fit for fit in found if fit is not None]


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
    request = _Request(settings.model, by_evidence, limit, np.random.default_rng(0))
    faint = tuple(sorted(faint, key=lambda epoch: -epoch.log_odds.max())[:_MOST_FAINT])
    problem = _problem(pulsar, data, faint, settings)
    problem = problem.of(kind=kind, of_scintles=of_scintles, is_scale_free=is_scale_free)
    if not problem.mjd.size:
        return _nothing(problem, "There is no epoch to fit.")

    track = np.zeros(len(data), int) if of_scintles else split_into_tracks(problem, request.rng)
    problem, notes = _with_believable_errors(problem, track)
    notes = [*pulsar.notes, *notes]
    if track.max(initial=0) >= MOST_FITTED_TOGETHER:
        fit = _fit_many(problem, track, request, notes)
    else:
        first = best_fit(problem, track, limit, request.rng)
        with_arcs = tuple(epoch for epoch in faint if epoch.has_arc)
        if len(with_arcs) < len(faint) and not faint_epochs_help(first[0], track, limit):
            alone = fit_measurements(pulsar, data, settings, faint=with_arcs)
            note = "The faint epochs show no common track, and are left out."
            return replace(alone, message=f"{alone.message} {note}".strip())
        fit = _fit_few(problem, track, first, request, notes)
    if settings.model == "auto" and not of_scintles:
        return replace(fit, screens=list(map(_with_keys_of_1d_screen, fit.screens)))
    return fit


def _fit_few(
    problem: CampaignProblem,
    track: np.ndarray,
    first: tuple[ModelFit, np.ndarray],
    request: _Request,
    notes: list[str],
) -> CampaignFit:
    """Fit a few screens as one model. ``first`` is the `best_fit` of the ``problem`` as it is."""
    known, timing = {problem.model.kind: first}, from_timing(problem.model.pulsar, problem.stated)
    if timing and not _stands_alone(*first):
        problem, notes = _with_timing(problem, timing, notes)
        known = {}
    searched = request.search(problem, track, known)
    if (terms := _barycentric_terms(_fits(searched), request.outlier_sigma)) is not None:
        problem, notes = replace(problem, terms=terms), [*notes, _BARYCENTRIC]
        searched = request.search(problem, track, {})
    steady = _fits(searched)
    compared = compare([*steady, *request.changing(steady)])
    fit, minima = searched[request.choose(compared)]
    model = fit.problem.model
    on_tracks = np.where(of_no_screen(fit), -1, fit.screen)

    # Of several screens, perhaps only some are 2-D. Where the arcs have shapes, the anisotropic
    # model tells that by itself, through each screen's axial ratio.
    may_differ = model.screens > 1 and model.kind != "1d" and not (model.of_shapes or problem.faint)
    if request.kind == "auto" and may_differ and np.isin(range(model.screens), on_tracks).all():
        mixed = _one_at_a_time(problem.of(kind=model.kind), on_tracks, request, notes)
        if any(screen.model != model.kind for screen in mixed.screens):
            return replace(mixed, barycentric=terms is not None)

    best_steady = searched[best_kind(compared[: len(steady)], favourite="1d")][0]
    inclination = _leading_inclination(model.pulsar, best_steady)
    can_compare = len(problem.data) > fit.free
    beaten = can_compare and is_beaten(compared, model.kind)
    screens = describe_screens(fit, minima, inclination, beaten, request.rng)
    if can_compare:
        notes = notes + verdict(compared, model.kind)
    if problem.faint:
        notes.append(f"Faint epochs that enter by their likelihood: {len(problem.faint)}.")
    found = _assembled([fit], screens, on_tracks, ~fit.used, notes + _on_inflation(fit))
    return replace(
        found, comparison=compared, faint_epochs=len(problem.faint), barycentric=terms is not None
    )


def _fit_many(
    problem: CampaignProblem, track: np.ndarray, request: _Request, notes: list[str]
) -> CampaignFit:
    """Fit more screens than one model can hold."""
    if problem.faint:
        notes = [
            *notes,
            "Faint epochs cannot be shared out among so many screens, and are left out.",
        ]
        problem = replace(problem, faint=(), terms=problem.terms[:, : len(problem.data)])
    if timing := from_timing(problem.model.pulsar, problem.stated):
        problem, notes = _with_timing(problem, timing, notes)
    main = problem.only(track == 0)
    main = main.of(sizes=(main.data.typical_velocity / main.model.typical,))
    alone = request.search(main, np.zeros(len(main.data), int), {})
    is_barycentric = _barycentric_terms(_fits(alone), request.outlier_sigma) is not None
    if is_barycentric:
        terms = problem.model.terms(motions(problem.model.pulsar, problem.mjd, barycentric=True))
        problem, notes = replace(problem, terms=terms), [*notes, _BARYCENTRIC]
    return replace(_one_at_a_time(problem, track, request, notes), barycentric=is_barycentric)


def _one_at_a_time(
    problem: CampaignProblem, track: np.ndarray, request: _Request, notes: list[str]
) -> CampaignFit:
    """Fit screens that share an orbit, and choose each one's kind. The comparison is the main's."""
    fits, track = fit_separately(problem, track, request.outlier_sigma, request.rng)
    chosen, comparisons = [], []
    for fit in fits:
        searched = request.search(fit.problem, fit.screen, {})
        steady = _fits(searched)
        comparisons.append(compare([*steady, *request.changing(steady)]))
        chosen.append(searched[request.choose(comparisons[-1])][0])

    fits, screens, left_out = [], [], np.zeros(track.size, bool)
    for index, agreed in enumerate(in_agreement(chosen, request.outlier_sigma)):
        fit, minima = best_fit(agreed.problem, agreed.screen, request.outlier_sigma, request.rng)
        inclination = _leading_inclination(problem.model.pulsar, fit)
        can_compare = len(fit.problem.data) > fit.free
        beaten = can_compare and is_beaten(comparisons[index], fit.problem.model.kind)
        (screen,) = describe_screens(fit, minima, inclination, beaten, request.rng)
        remarks = [screen.message, *_on_inflation(fit)]
        if can_compare:
            remarks += verdict(comparisons[index], screen.model)
        screens.append(replace(screen, message=" ".join(filter(None, remarks))))
        left_out[track == index] = ~fit.used
        fits.append(fit)
    return replace(_assembled(fits, screens, track, left_out, notes), comparison=comparisons[0])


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


def _problem(
    pulsar: Pulsar, data: Measurements, faint: tuple[FaintEpoch, ...], settings: Epochs
) -> CampaignProblem:
    """Return the problem of one 1-D screen."""
    moving = motions(pulsar, np.append(data.mjd, [epoch.mjd for epoch in faint]))
    peaks = [np.exp(epoch.log_velocity[epoch.log_odds.argmax()]) for epoch in faint]
    typical = data.typical_velocity if len(data) else float(np.median(peaks or [1]))
    earth = moving.earth.sum(axis=1) / max(moving.earth.shape[1], 1)
    model = CampaignModel("1d", pulsar, earth, typical, of_shapes=data.shapes.are_known)
    stated = {name: pair for name, pair in settings.priors.items() if name != "distance"}
    return CampaignProblem(model, stated, data, faint, model.terms(moving))


def _with_believable_errors(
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


def _with_timing(
    problem: CampaignProblem, timing: Stated, notes: list[str]
) -> tuple[CampaignProblem, list[str]]:
    named = " and ".join(f"the {name.replace('_', ' ')}" for name in timing)
    note = f"The ephemeris gives the prior on {named}."
    return replace(problem, stated={**problem.stated, **timing}), [*notes, note]


def _stands_alone(fit: ModelFit, minima: np.ndarray) -> bool:
    """Return whether the epochs place the main screen with no help from timing."""
    value, error = fit.linear_error("effective_distance")
    others = fit.problem.model.effective_distance(minima, 0)
    return max(error / value, np.ptp(np.log(others)) / 4) < _ON_THEIR_OWN


def _barycentric_terms(steady: list[ModelFit], outlier_sigma: float) -> np.ndarray | None:
    """Return the motions for barycentric dates, if those fit far better.

    Tables do not say whose dates they hold, but in an orbit of hours the 8 minutes show.
    """
    fit = steady[int(np.argmin([entry.delta_bic for entry in compare(steady)]))]
    model = fit.problem.model
    terms = model.terms(motions(model.pulsar, fit.problem.mjd, barycentric=True))
    is_better = compare([fit, with_terms(fit, terms, outlier_sigma)])[0].delta_bic > 2 * DECISIVE
    return terms if is_better else None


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
    model = problem.model
    names = model.physical(np.zeros(len(model.names)), 0).keys() - {"pulsar_distance"}
    blank = Solution(dict.fromkeys(sorted(names), (np.nan, np.nan)))
    screen = ScreenSolutions(model.kind, [blank], 0, 0, np.nan, message)
    return CampaignFit(_kind_of_data(model), [screen], np.zeros(0, int), np.zeros(0, bool), message)


def _fits(searched: Searched) -> list[ModelFit]:
    return [fit for fit, _ in searched.values()]


def _kind_of_data(model: CampaignModel) -> str:
    return "scintles" if model.of_scintles else "curvatures"
