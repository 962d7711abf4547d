"""Fit screens to scaled velocities: no starting values, every solution, and no false numbers."""

from dataclasses import replace
from functools import partial

import astropy.units as u
import numpy as np

from thetatheta.core.campaign import FaintEpoch, Measurements
from thetatheta.core.motions import Motions, motions
from thetatheta.core.pulsar import Pulsar
from thetatheta.core.screen_fit import CampaignFit, ScreenSolutions, Solution
from thetatheta.core.settings import SCREEN_MODELS, Epochs
from thetatheta.epochs.comparison import DECISIVE, compare, verdict
from thetatheta.epochs.likelihood import CampaignProblem, ModelFit
from thetatheta.epochs.models import CampaignModel, Kinds
from thetatheta.epochs.nulls import faint_epochs_help
from thetatheta.epochs.priors import from_timing
from thetatheta.epochs.search import best_fit, with_change, with_terms
from thetatheta.epochs.solutions import posterior, solutions
from thetatheta.epochs.tracks import split_into_tracks

# Epochs that fix D_eff this well measure the orbit's orientation apart from timing.
_ON_THEIR_OWN = 0.1
# Each costs time, and those with the flattest likelihood add the least.
_MOST_FAINT = 300
_SPARE_MEASUREMENTS = 2


def fit_measurements(
    pulsar: Pulsar,
    data: Measurements,
    settings: Epochs,
    *,
    faint: tuple[FaintEpoch, ...] = (),
    of_scintles: bool = False,
    by_evidence: bool = False,
) -> CampaignFit:
    """Fit every kind of screen, and report that of the ``settings``, or ``by_evidence`` the best.

    For "auto", a 1-D screen is reported unless the arcs themselves show more: an edge, or a tilt.
    If it fixes no distance, and another kind is decisively better, that kind is reported. Equal
    data give equal results.
    """
    given = settings
    if settings.model == "auto":
        is_2d = np.any((data.shapes.kind == "edge") | np.isfinite(data.shapes.tilt))
        by_evidence |= bool(is_2d)
        settings = replace(settings, model="anisotropic" if is_2d else "1d")
    rng, limit = np.random.default_rng(0), settings.outlier_sigma or np.inf
    faint = tuple(sorted(faint, key=lambda epoch: -epoch.log_odds.max())[:_MOST_FAINT])
    problem = _problem(pulsar, data, faint, settings, of_scintles)
    if not problem.mjd.size:
        return _nothing(problem, "There is no epoch to fit.")
    track = np.zeros(len(data), int) if of_scintles else split_into_tracks(problem, rng)
    first, minima = best_fit(problem, track, limit, rng)
    with_arcs = tuple(epoch for epoch in faint if epoch.has_arc)
    if len(with_arcs) < len(faint) and not faint_epochs_help(first, track, limit):
        alone = fit_measurements(pulsar, data, given, faint=with_arcs)
        note = "The faint epochs show no common track, and are left out."
        return replace(alone, message=f"{alone.message} {note}".strip())

    notes, searched = list(pulsar.notes), {settings.model: (first, minima)}
    if (timing := from_timing(pulsar, problem.stated)) and not _stands_alone(first, minima):
        problem, searched = replace(problem, stated={**problem.stated, **timing}), {}
        named = " and ".join(f"the {name.replace('_', ' ')}" for name in timing)
        notes.append(f"The ephemeris gives the prior on {named}.")

    def search(problem: CampaignProblem) -> list[ModelFit]:
        for kind in SCREEN_MODELS:
            if kind not in searched:
                searched[kind] = best_fit(problem.of(kind=kind), track, limit, rng)
        return [searched[kind][0] for kind in SCREEN_MODELS]

    steady = search(problem)
    if (terms := _barycentric_terms(steady, limit)) is not None:
        searched.clear()
        steady = search(replace(problem, terms=terms))
        notes.append("The dates fit far better as barycentric ones, and are taken as such.")
    changes = [
        with_change(f, s, limit, rng) for f in steady for s in range(f.problem.model.screens)
    ]
    compared = compare([*steady, *filter(None, changes)])

    leader = min(range(len(steady)), key=lambda index: compared[index].delta_bic)
    inclination = None
    if pulsar.orbit is not None and pulsar.orbit.inclination is not None:
        inclination = pulsar.orbit.inclination.to_value(u.deg)
    elif pulsar.orbit and compared[0].delta_bic > compared[leader].delta_bic + DECISIVE:
        # A 2-D screen tells the mirror solutions of a 1-D one apart.
        inclination = steady[leader].linear_error("inclination")[0]

    def solved(index: int) -> tuple[ModelFit, list[list[Solution]]]:
        fit, minima = searched[SCREEN_MODELS[index]]
        return fit, solutions(fit, posterior(fit, minima, rng), inclination)

    chosen = leader if by_evidence else SCREEN_MODELS.index(settings.model)
    fit, found = solved(chosen)
    is_beaten = compared[chosen].delta_bic > compared[leader].delta_bic + DECISIVE
    if given.model == "auto" and is_beaten and not found[0][0].has_distance:
        chosen = leader
        fit, found = solved(chosen)
    found = [each if _can_be_checked(fit, k) else _blanked(each) for k, each in enumerate(found)]
    if given.model == "auto" and not of_scintles:
        found = [[_with_keys_of_1d_screen(each) for each in screen] for screen in found]
    if len(data) > fit.free:
        notes += verdict(compared, compared[chosen])
    return replace(
        _described(fit, found, notes), comparison=compared, barycentric=terms is not None
    )


def _can_be_checked(fit: ModelFit, screen: int) -> bool:
    """Return whether a screen has measurements to spare, if it is one of several.

    A screen can be counted from arcs that are seen together, with no proof of its track. But among
    many arcs, some few always lie on a track by chance.
    """
    model = fit.problem.model
    if model.screens == 1 or not model.of_shapes:
        return True
    rows = fit.used & (fit.screen == screen)
    measurements = rows.sum()
    if model.predicts_tilts:
        measurements += np.sum(rows & fit.problem.tilts.is_measured)
    # The pulsar's distance and the axial ratio do not move the track.
    moving = [part for name, part in model.names if name not in ("distance", "roundness")]
    return bool(measurements >= moving.count(screen) + moving.count(-1) + _SPARE_MEASUREMENTS)


def _blanked(found: list[Solution]) -> list[Solution]:
    """Return a screen's best solution without its values."""
    values = dict.fromkeys(found[0].values, (np.nan, np.nan))
    return [replace(found[0], values=values, samples={})]


def _with_keys_of_1d_screen(solution: Solution) -> Solution:
    """Programs that ask for no model look for these, which an isotropic screen does not have."""
    blanks = dict.fromkeys(("screen_angle", "screen_velocity"), (np.nan, np.nan))
    return replace(solution, values=blanks | solution.values)


def _problem(
    pulsar: Pulsar,
    data: Measurements,
    faint: tuple[FaintEpoch, ...],
    settings: Epochs,
    of_scintles: bool,
) -> CampaignProblem:
    moving = motions(pulsar, np.append(data.mjd, [epoch.mjd for epoch in faint]))
    peaks = [np.exp(epoch.log_velocity[epoch.log_odds.argmax()]) for epoch in faint]
    sizes = np.hypot(data.velocity, data.error) if len(data) else peaks or [1]
    earth = moving.earth.sum(axis=1) / max(moving.earth.shape[1], 1)
    typical, of_shapes = float(np.median(sizes)), data.shapes.are_known
    model = CampaignModel(settings.model, pulsar, earth, typical, of_scintles, of_shapes=of_shapes)
    stated = {name: pair for name, pair in settings.priors.items() if name != "distance"}
    return CampaignProblem(model, stated, data, faint, model.terms(moving))


def _nothing(problem: CampaignProblem, message: str) -> CampaignFit:
    model = problem.model
    names = model.physical(np.zeros(len(model.names)), 0).keys() - {"pulsar_distance"}
    blank = Solution(dict.fromkeys(sorted(names), (np.nan, np.nan)))
    screen = ScreenSolutions([blank], 0, 0, np.nan, message)
    return CampaignFit(
        model.kind, _data(model), [screen], np.zeros(0, int), np.zeros(0, bool), message
    )


def _barycentric_terms(steady: list[ModelFit], outlier_sigma: float) -> np.ndarray | None:
    """Tables do not say whose dates they hold, but in an orbit of hours the 8 minutes show."""
    fit = steady[int(np.argmin([entry.delta_bic for entry in compare(steady)]))]
    model = fit.problem.model
    terms = model.terms(motions(model.pulsar, fit.problem.mjd, barycentric=True))
    is_better = compare([fit, with_terms(fit, terms, outlier_sigma)])[0].delta_bic > 2 * DECISIVE
    return terms if is_better else None


def _stands_alone(fit: ModelFit, minima: np.ndarray) -> bool:
    value, error = fit.linear_error("effective_distance")
    others = fit.problem.model.effective_distance(minima, 0)
    return max(error / value, np.ptp(np.log(others)) / 4) < _ON_THEIR_OWN


def _described(fit: ModelFit, found: list[list[Solution]], notes: list[str]) -> CampaignFit:
    problem, model = fit.problem, fit.problem.model
    # Beside an arc that is on its track, another is not an outlier but of an unknown screen.
    data = problem.data
    unknown = ~fit.used & np.isin(data.observation, data.observation[fit.used])
    outliers, screens = ~fit.used & ~unknown, []
    for index, each in enumerate(found):
        rows = (fit.screen == index) & ~unknown
        left_out = int(np.sum(outliers & rows))
        mjd = np.append(data.mjd[rows], problem.mjd[len(data) :])
        message = _caveats(problem, each, mjd, left_out)
        excess = fit.excess[index] * (model.typical if model.of_scintles else 1)
        screens.append(ScreenSolutions(each, int(rows.sum()), left_out, float(excess), message))
    if unknown.any():
        notes.append(f"Further arcs that follow no screen: {unknown.sum()}.")
    if problem.faint:
        notes.append(f"Faint epochs that enter by their likelihood: {len(problem.faint)}.")
    if fit.inflation > 2:
        notes.append(
            f"Neighbouring epochs miss the model alike, so {fit.inflation:.0f} count as one."
        )
    best = found[0][0]
    if best.has_distance and model.pulsar.distance is not None and model.pulsar.distance_err == 0:
        notes.append("The pulsar's distance has no error, and is held fixed.")
    return CampaignFit(
        model.kind,
        _data(model),
        screens,
        np.where(unknown, model.screens, fit.screen),
        outliers,
        " ".join(filter(None, [screens[0].message, *notes])),
        curves=partial(_curves, model, np.asarray(best.parameters)) if best.has_distance else None,
        faint_epochs=len(problem.faint),
    )


def _curves(
    model: CampaignModel, parameters: np.ndarray, moving: Motions, kinds: Kinds = ""
) -> np.ndarray:
    terms, screens = model.terms(moving), range(model.screens)
    return np.array([model.predict(parameters[None], terms, s, kinds)[0] for s in screens])


def _caveats(
    problem: CampaignProblem, found: list[Solution], mjd: np.ndarray, outliers: int
) -> str:
    best, pulsar, notes = found[0], problem.model.pulsar, []
    own = problem.model.physical(np.zeros(len(problem.model.names)), 0)
    unknown = [name for name, (value, _) in best.values.items() if name in own and np.isnan(value)]
    if not best.has_distance:
        span = np.ptp(mjd) if mjd.size else 0
        helpful = "inclination and ascending_node" if pulsar.orbit else "screen_velocity"
        notes.append(
            f"{mjd.size} epoch{'s' * (mjd.size != 1)} over {span:.3g} days cannot fix the screen. "
            f"More of the year would help, or epochs.priors such as {helpful}."
        )
    elif pulsar.distance is None and "pulsar_distance" not in best.values:
        notes.append("The pulsar's distance is unknown; give a significant PX, or a distance.")
    if unknown and best.has_distance:
        lacking = pulsar.proper_motion is None and not pulsar.notes
        notes.append(f"Not constrained: {', '.join(unknown)}.")
        notes += ["The ephemeris has no proper motion."] * lacking
    others = [each.values["screen_distance"] for each in found[1:]]
    value, error = best.values["screen_distance"]
    if any(abs(other - value) > 2 * np.hypot(error, its) for other, its in others):
        notes.append("Solutions at other distances fit too.")
    if outliers:
        notes.append(f"Epochs flagged as outliers and left out: {outliers}.")
    return " ".join(notes)


def _data(model: CampaignModel) -> str:
    return "scintles" if model.of_scintles else "curvatures"
