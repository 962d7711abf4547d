"""Judge what faint epochs add against the same epochs with their dates shuffled.

Among hundreds of noisy likelihoods, some track always finds peaks to pass through. With the dates
shuffled it finds as many, unless the peaks are arcs that follow the year.
"""

from dataclasses import replace

import numpy as np

from thetatheta.epochs.likelihood import CampaignProblem
from thetatheta.epochs.model_fit import ModelFit
from thetatheta.epochs.search import best_fit

# A clear case ends after the fewest shuffles, and a marginal one takes more.
_FEWEST_SHUFFLES = 3
_MOST_SHUFFLES = 12
# In standard deviations of the shuffles' gains. Those are maxima, and so have a long tail.
_MARGIN = 4.0
# The margin grows by this over the number of shuffles, whose scatter is itself uncertain.
_MARGIN_FOR_FEW = 12.0
# Each free parameter lets a track pass through one more peak. A peak is the maximum of many χ²
# values, and so has the scatter of Gumbel's distribution. A few shuffles can show less by luck.
_SCATTER_OF_PEAK = 2.6


def faint_epochs_help(fit: ModelFit, track: np.ndarray, outlier_sigma: float) -> bool:
    """Return whether the epochs with no arc agree on a track far better than they do shuffled.

    ``fit`` is what `best_fit` gave for this ``track`` and ``outlier_sigma``.
    """
    rng, own, gains = np.random.default_rng(1), _gain(fit), []
    least_scatter = _SCATTER_OF_PEAK * np.sqrt(fit.free)
    for count in range(1, _MOST_SHUFFLES + 1):
        gains.append(_gain(best_fit(_shuffled(fit.problem, rng), track, outlier_sigma, rng)[0]))
        lead = (own - np.mean(gains)) / max(np.std(gains, ddof=min(count - 1, 1)), least_scatter)
        if max(gains) >= own or (count >= _FEWEST_SHUFFLES and lead < _MARGIN / 2):
            return False
        if count >= _FEWEST_SHUFFLES and lead > _MARGIN + _MARGIN_FOR_FEW / count:
            return True
    return False


def _gain(fit: ModelFit) -> float:
    """Return 2 ln of the odds that the faint epochs give a fit's tracks, against random ones."""
    return float(2 * fit.problem.faint_odds(fit.problem.tracks(fit.parameters)).sum())


def _shuffled(problem: CampaignProblem, rng: np.random.Generator) -> CampaignProblem:
    """Give each epoch with no arc the likelihood of another."""
    faint = list(problem.faint)
    places = [index for index, epoch in enumerate(faint) if not epoch.has_arc]
    for place, other in zip(places, rng.permutation(places), strict=True):
        faint[place] = replace(problem.faint[other], mjd=faint[place].mjd)
    return replace(problem, faint=tuple(faint))
