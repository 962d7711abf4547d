"""Fit every kind of screen to one problem, and choose the kind to report."""

from dataclasses import dataclass

import numpy as np

from thetatheta.core.screen_fit import ComparedModel
from thetatheta.core.settings import SCREEN_MODELS
from thetatheta.epochs.comparison import best_kind, compare
from thetatheta.epochs.likelihood import CampaignProblem
from thetatheta.epochs.model_fit import ModelFit
from thetatheta.epochs.search import best_fit, with_change

# For each kind of screen: its best fit, and all its minima.
Searched = dict[str, tuple[ModelFit, np.ndarray]]


@dataclass(frozen=True)
class FitRequest:
    """What is asked of a fit. ``kind`` is the one to report, or "auto" to let the data choose.

    ``barycentric`` says whether the dates are, or is None if the data must tell.
    """

    kind: str
    by_evidence: bool
    outlier_sigma: float
    rng: np.random.Generator
    barycentric: bool | None = None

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

    def compare(self, searched: Searched) -> list[ComparedModel]:
        """Compare the steady fits, and after them each screen's change where one can be fitted."""
        steady = best_fits(searched)
        changing = [
            with_change(fit, screen, self.outlier_sigma, self.rng)
            for fit in steady
            for screen in range(fit.problem.model.screens)
        ]
        return compare([*steady, *(fit for fit in changing if fit is not None)])


def best_fits(searched: Searched) -> list[ModelFit]:
    """Return each kind's best fit, without its other minima."""
    return [fit for fit, _ in searched.values()]
