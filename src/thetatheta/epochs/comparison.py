"""Which kind of screen the epochs support, and whether it changes."""

import numpy as np

from thetatheta.core.campaign import PREDICTED_KINDS
from thetatheta.core.numbers import plus_minus
from thetatheta.core.screen_fit import MODEL_LABELS, ComparedModel
from thetatheta.epochs.model_fit import ModelFit

# A difference in BIC that Kass & Raftery (1995) call very strong.
DECISIVE = 10.0
# Real screens fit no model exactly, so a kind that is behind by up to this may still be the truth.
_WORTH_MENTION = 3 * DECISIVE
# Beforehand, this share of the measurements is taken to belong to no screen.
_STRAYS = 0.02
# The chance that a 1-D screen's arc passes for an edge alone, or an isotropic one's for an axis.
_MISTAKEN_KIND = 0.2


def compare(fits: list[ModelFit]) -> list[ComparedModel]:
    """Return Schwarz's criterion of each fit less the best one's, in the order given."""
    deviances = np.array([_deviance(fit) for fit in fits])
    # A wrong model's misses are correlated by its own fault, so the closest fit's count.
    inflation = fits[deviances.argmin()].inflation
    count = max(fits[0].problem.mjd.size / inflation, 2)
    # A date of change is picked from all the epochs, and so costs as much as two parameters.
    penalties = np.array([fit.free + 2 * (fit.problem.model.changed is not None) for fit in fits])
    scores = deviances / inflation + list(map(_surprise, fits)) + penalties * np.log(count)
    return [
        _compared_model(fit, score) for fit, score in zip(fits, scores - scores.min(), strict=True)
    ]


def best_kind(compared: list[ComparedModel], favourite: str | None = None) -> str:
    """Return the kind of the best steady model, or the ``favourite`` if that is nearly as good.

    The favourite is judged by its best model, even if that is one whose screen changes. A more
    flexible kind can mimic a screen's slow changes, at a wrong distance. So it must also beat the
    favourite with a change, before the data count as evidence for it.
    """
    leader = min(_steady(compared), key=lambda entry: entry.delta_bic)
    own = [entry.delta_bic for entry in compared if entry.kind == favourite]
    if favourite is not None and min(own) <= leader.delta_bic + DECISIVE:
        return favourite
    return leader.kind


def is_beaten(compared: list[ComparedModel], kind: str) -> bool:
    """Return whether any model is decisively better than the steady one of this ``kind``."""
    return _steady_of_kind(compared, kind).delta_bic > DECISIVE


def verdict(compared: list[ComparedModel], kind: str) -> list[str]:
    """Return sentences on the models that compete with the steady one of this ``kind``."""
    chosen = _steady_of_kind(compared, kind)
    if not is_beaten(compared, kind):
        return _on_other_kinds(compared, chosen)
    best = min(compared, key=lambda entry: entry.delta_bic)
    label = MODEL_LABELS[best.kind]
    winner = f"{'an' if label[0] in 'ai' else 'a'} {label} one"
    if best.changed is not None:
        winner += f" that changes near MJD {best.change:.1f}"
    value, error = best.distance
    if error < value / 2:
        winner += f", which lies at {plus_minus(value, error)} pc"
    notes = [
        f"The steady {MODEL_LABELS[kind]} screen is beaten, by {chosen.delta_bic:.0f} in BIC, "
        f"by {winner}."
    ]
    if best.changed is not None:
        notes.append("To fit one side of that date, set epochs.mjd_min or mjd_max.")
    return notes


def _on_other_kinds(compared: list[ComparedModel], chosen: ComparedModel) -> list[str]:
    """Return a sentence on the best other kind that would put the screen somewhere else."""
    value, error = chosen.distance
    for entry in sorted(_steady(compared), key=lambda entry: entry.delta_bic):
        behind, (other, its) = entry.delta_bic - chosen.delta_bic, entry.distance
        if behind < _WORTH_MENTION and abs(other - value) > 3 * np.hypot(error, its):
            return [
                f"The distance rests on the kind of screen: the {MODEL_LABELS[entry.kind]} one "
                f"lies at {plus_minus(other, its)} pc, and its BIC differs by {behind:+.0f}."
            ]
    return []


def _steady(compared: list[ComparedModel]) -> list[ComparedModel]:
    return [entry for entry in compared if entry.changed is None]


def _steady_of_kind(compared: list[ComparedModel], kind: str) -> ComparedModel:
    return next(entry for entry in _steady(compared) if entry.kind == kind)


def _deviance(fit: ModelFit) -> float:
    """Return −2 ln L of all measurements, so that a model pays for those that it leaves out."""
    problem = fit.problem
    odds = problem.faint_odds(problem.tracks(fit.parameters)).sum()
    if not len(problem.data):
        return -2 * odds
    sigma = np.hypot(problem.errors, fit.excess[fit.screen])
    anywhere = np.ptp(problem.values) + 10 * np.median(problem.errors)
    on_track = -((fit.misses / sigma) ** 2 + np.log(2 * np.pi * sigma**2)) / 2
    on_track += problem.further_odds(fit.parameters, fit.screen, sigma)
    if problem.model.kind in PREDICTED_KINDS:
        kinds = problem.seen.shapes.kind
        on_track += np.log(_MISTAKEN_KIND) * ~np.isin(
            kinds, ["", PREDICTED_KINDS[problem.model.kind]]
        )
    deviance = -2 * (np.logaddexp(on_track, np.log(_STRAYS / anywhere)).sum() + odds)
    if problem.strength_scatter:
        whole = problem.misses(problem.tracks(fit.parameters), fit.screen)
        deviance += problem.visits.price(whole, fit.sigma, problem.strength_scatter)
    return float(deviance)


def _surprise(fit: ModelFit) -> float:
    """Return the χ² of the priors."""
    return float(np.sum(fit.problem.prior_pulls(fit.parameters) ** 2))


def _compared_model(fit: ModelFit, delta_bic: float) -> ComparedModel:
    """Return a model's entry in the comparison, with a distance only if it fixes one."""
    model = fit.problem.model
    known = model.pulsar.distance is not None
    distance = fit.linear_error("screen_distance") if known else (np.nan, np.nan)
    depth, error = fit.linear_error("effective_distance")
    return ComparedModel(
        model.kind,
        float(delta_bic),
        fit.reduced_chi2(fit.parameters),
        distance if error < depth / 3 else (np.nan, np.nan),
        np.nan if model.changed is None else float(fit.problem.change),
        model.changed,
    )
