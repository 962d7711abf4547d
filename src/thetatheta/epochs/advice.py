"""What would place a screen that a campaign does not.

Each remedy is tried: it is added to the fitted problem, and the error of D_eff is forecast.
"""

from dataclasses import replace

import numpy as np

from thetatheta.core.motions import motions
from thetatheta.epochs.folds import YEAR
from thetatheta.epochs.likelihood import CampaignProblem
from thetatheta.epochs.model_fit import ModelFit

# A remedy helps if it would give D_eff to this share. A value is reported from a half.
_USEFUL_ERROR = 1 / 3
# What timing may give for the orbit's angles in degrees, and how fast screens move in km/s.
_TIMING_ERROR = 2.0
_USUAL_SPEED = 15.0
_MORE_EPOCHS = 20
# A year or an orbit is not covered if this share of it in one piece has no epoch.
_WIDE_GAP = 0.3
_PRECISION_GAIN = 5
_NO_FORECAST = "More epochs with a sure arc would help."


def advice(fit: ModelFit, screen: int, samples: np.ndarray) -> str:
    """Return a sentence on what would place a ``screen``.

    The forecasts depend on where the screen is, so each is the median over a few ``samples``.
    """
    rows = np.flatnonzero(fit.used & (fit.screen == screen))
    if not rows.size:
        return _NO_FORECAST
    problem = fit.problem.without_faint()
    sigma = fit.inflated_sigma

    def helps(remedied: CampaignProblem, tracks: np.ndarray, errors: np.ndarray) -> bool:
        """Return whether a campaign with a remedy would be expected to fix D_eff."""
        forecasts = [
            remedied.linear_error(each, tracks, errors, "effective_distance", screen)
            for each in samples
        ]
        return bool(np.median([error / value for value, error in forecasts]) < _USEFUL_ERROR)

    remedies = [
        wording
        for wording, stated in _priors(problem).items()
        if helps(replace(problem, stated={**problem.stated, **stated}), fit.screen, sigma)
    ]
    for wording, dates in _further_dates(problem, problem.data.mjd[rows]).items():
        # The further epochs are as good as those that there are, but of one telescope.
        taken = np.append(np.arange(fit.screen.size), np.resize(rows, dates.size))
        data = replace(problem.data[taken], mjd=np.append(problem.data.mjd, dates))
        data.slowness.value[fit.screen.size :] = np.nan
        more_terms = problem.model.terms(motions(problem.model.pulsar, dates))
        longer = replace(problem, data=data, terms=np.hstack([problem.terms, more_terms]))
        if helps(longer, fit.screen[taken], sigma[taken]):
            remedies.append(wording)
    if helps(problem, fit.screen, sigma / _PRECISION_GAIN):
        remedies.append(f"epochs that are {_PRECISION_GAIN} times as precise")
    if not remedies:
        return "No one prior, and no modest gain in coverage or precision, is forecast to fix it."
    return f"What would help: {'; or '.join(remedies)}."


def _priors(problem: CampaignProblem) -> dict[str, dict[str, list[float]]]:
    """Return the priors that could still be given, by their wording. Only the errors matter."""
    pulsar, found = problem.model.pulsar, {}
    missing = [name for name in ("inclination", "ascending_node") if name not in problem.stated]
    if pulsar.orbit is not None and missing:
        wording = f"the orbit's {' and '.join(missing)}, in epochs.priors"
        found[wording] = {name: [90, _TIMING_ERROR] for name in missing}
    if "screen_velocity" not in problem.stated and pulsar.proper_motion is not None:
        wording = f"a screen_velocity in epochs.priors, such as [0, {_USUAL_SPEED:g}]"
        found[wording] = {"screen_velocity": [0, _USUAL_SPEED]}
    return found


def _further_dates(problem: CampaignProblem, mjd: np.ndarray) -> dict[str, np.ndarray]:
    """Return dates that would fill the gaps in the year and in the orbit, by their wording."""
    periods, found = {"year": YEAR}, {}
    if (orbit := problem.model.pulsar.orbit) is not None:
        periods["orbit"] = orbit.period.to_value("day")
    for name, period in periods.items():
        phases = np.sort(mjd / period % 1)
        if np.diff(phases, append=phases[0] + 1).max() > _WIDE_GAP:
            dates = mjd.max() + period * np.arange(1, _MORE_EPOCHS + 1) / _MORE_EPOCHS
            found[f"epochs over more of the {name}"] = dates
    return found
