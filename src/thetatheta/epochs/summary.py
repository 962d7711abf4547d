"""From a fitted model to what is reported of each screen: its solutions and its caveats."""

from dataclasses import replace

import numpy as np

from thetatheta.core.motions import Motions
from thetatheta.core.screen_fit import ScreenSolutions, Solution
from thetatheta.epochs.adequacy import WORST_MISFIT, misfit
from thetatheta.epochs.advice import advice
from thetatheta.epochs.model_fit import ModelFit
from thetatheta.epochs.models import SHARED, CampaignModel, Kinds
from thetatheta.epochs.solutions import posterior, solutions

# A track with fewer measurements beyond its parameters could pass through any arcs.
_SPARE_MEASUREMENTS = 2
_SAMPLES_FOR_ADVICE = 9
# A reduced χ² above this is remarked on.
LARGE_CHI2 = 4.0
# Chance alone seldom takes `misfit` above this.
_NOTABLE_MISFIT = 1.5
# In σ.
_DISCORDANT = 3.0


def describe_screens(
    fit: ModelFit,
    minima: np.ndarray,
    inclination: float | None,
    is_beaten: bool,
    rng: np.random.Generator,
) -> list[ScreenSolutions]:
    """Sample the posterior around the ``minima``, and return each screen of the fit.

    Of mirror solutions, the one nearer to ``inclination`` comes first. If the model
    ``is_beaten`` by another, then it is not more data that a screen lacks, and none are advised.
    """
    samples = posterior(fit, minima, rng)
    for_advice = None if is_beaten else samples[:: 1 + len(samples) // _SAMPLES_FOR_ADVICE]
    found = solutions(fit, samples, inclination)
    return [_described(fit, screen, each, for_advice) for screen, each in enumerate(found)]


def of_no_screen(fit: ModelFit) -> np.ndarray:
    """Return which arcs are of an unknown screen: unlabelled ones beside an arc on a track.

    Any other arc that misses its track is an outlier.
    """
    data = fit.problem.data
    return ~fit.used & (data.label == "") & np.isin(data.observation, data.observation[fit.used])


def curves(
    screens: list[tuple[CampaignModel, np.ndarray, int]], moving: Motions, kinds: Kinds = ""
) -> np.ndarray:
    """Return the velocities [screen, epoch], given each screen's model, parameters and part."""
    return np.array(
        [
            model.predict(parameters[None], model.terms(moving), part, kinds)[0]
            for model, parameters, part in screens
        ]
    )


def _described(
    fit: ModelFit, screen: int, found: list[Solution], for_advice: np.ndarray | None
) -> ScreenSolutions:
    """Return one screen with its message. Advice is forecast at the samples ``for_advice``."""
    problem, model = fit.problem, fit.problem.model
    rows = (fit.screen == screen) & ~of_no_screen(fit)
    mjd = np.append(problem.data.mjd[rows], problem.mjd[len(problem.data) :])
    too_few = f"{mjd.size} epoch{'' if mjd.size == 1 else 's'} over {_span(mjd):.4g} days"
    ratio = misfit(fit, screen)
    if ratio > WORST_MISFIT:
        found = _blanked(found)
        notes = [
            f"The model misses the epochs by {ratio:.1f} times their own scatter, so it is wrong "
            "and gives no distance. The screen may change, or the ephemeris may not be right."
        ]
    elif not _can_be_checked(fit, screen):
        found = _blanked(found)
        notes = [f"{too_few} cannot fix the screen. More epochs that show its arc would help."]
    elif not found[0].has_distance:
        notes = [f"{too_few} cannot fix the screen."]
        if for_advice is not None:
            notes.append(advice(fit, screen, for_advice))
    else:
        notes = _caveats(model, found) + _on_scatter(found[0].reduced_chi2, ratio)
    notes += _on_lags(fit, rows)
    if outliers := int(np.sum(rows & ~fit.used)):
        notes.append(f"Epochs flagged as outliers and left out: {outliers}.")
    excess = float(fit.excess[screen]) * (model.typical if model.of_scintles else 1)
    label = str(max(problem.data.label[rows], default=""))
    return ScreenSolutions(
        model.kind, found, int(rows.sum()), outliers, excess, " ".join(notes), label
    )


def _on_lags(fit: ModelFit, rows: np.ndarray) -> list[str]:
    """Return sentences on the lags between telescopes that the arcs in some ``rows`` have."""
    problem, lags = fit.problem, fit.problem.lags
    counts = (rows & fit.used)[lags.rows]
    if not counts.any():
        return []
    predicted = problem.slownesses(fit.parameters, fit.screen)
    misses = np.abs(lags.misses(predicted, problem.wander(fit.inflated_sigma))) * counts
    nights = np.unique(lags.rows[counts]).size
    notes = [f"Nights whose lags between telescopes are fitted too: {nights}."]
    if misses.max() > _DISCORDANT:
        notes.append(
            f"Those of MJD {problem.data.mjd[lags.rows[misses.argmax()]]:.2f} miss the fit by "
            f"{misses.max():.0f}σ. A clock may be wrong, or the model."
        )
    return notes


def _span(mjd: np.ndarray) -> float:
    return float(np.ptp(mjd)) if mjd.size else 0.0


def _can_be_checked(fit: ModelFit, screen: int) -> bool:
    """Return whether a screen has measurements to spare, if it is one of several.

    A screen can be counted from arcs that are seen together, with no proof of its track. But among
    many arcs, some few always lie on a track by chance.
    """
    model = fit.problem.model
    rows = fit.used & (fit.screen == screen)
    is_labelled = np.any(fit.problem.data.label[rows] != "")
    if model.screens == 1 or not model.of_shapes or is_labelled:
        return True
    measurements = rows.sum() + rows[fit.problem.lags.rows].sum()
    if model.predicts_tilts:
        measurements += np.sum(rows & fit.problem.tilts.is_measured)
    # These do not move the track, or only as far as their priors allow.
    still = ("distance", "roundness", "offset")
    moving = [part for name, part in model.names if name not in still]
    return bool(measurements >= moving.count(screen) + moving.count(SHARED) + _SPARE_MEASUREMENTS)


def _blanked(found: list[Solution]) -> list[Solution]:
    """Return a screen's best solution without its values."""
    values = dict.fromkeys(found[0].values, (np.nan, np.nan))
    return [replace(found[0], values=values, samples={}, limits={})]


def _caveats(model: CampaignModel, found: list[Solution]) -> list[str]:
    """Return sentences on what is not known of a screen that has a distance."""
    best, pulsar, notes = found[0], model.pulsar, []
    if pulsar.distance is None and "pulsar_distance" not in best.values:
        notes.append("The pulsar's distance is unknown; give a significant PX, or a distance.")
    if unknown := [name for name, (value, _) in best.values.items() if np.isnan(value)]:
        notes.append(f"Not constrained: {', '.join(unknown)}.")
        if pulsar.proper_motion is None and not pulsar.notes:
            notes.append("The ephemeris has no proper motion.")
    others = [each.values["screen_distance"] for each in found[1:]]
    value, error = best.values["screen_distance"]
    if any(abs(other - value) > 2 * np.hypot(error, its) for other, its in others):
        notes.append("Solutions at other distances fit too.")
    return notes


def _on_scatter(reduced_chi2: float, misfit_ratio: float) -> list[str]:
    """Return a sentence on a large χ² of a fit that has not been found wrong."""
    if not reduced_chi2 > LARGE_CHI2:
        return []
    if np.isnan(misfit_ratio):
        return [
            "The fit misses by more than the stated errors, and the epochs are too few to tell "
            "whether those are too small or the model is wrong. The errors allow for the scatter."
        ]
    if misfit_ratio > _NOTABLE_MISFIT:
        return [
            f"The model misses the epochs by {misfit_ratio:.1f} times their own scatter. The "
            "errors allow for that, but not for its cause."
        ]
    return [
        "The epochs scatter by more than their stated errors, but the model follows them. The "
        "errors allow for the scatter."
    ]
