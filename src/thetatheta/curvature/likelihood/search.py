"""The search for the best model: each kind of candidate in turn challenges the best so far."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from thetatheta.curvature.likelihood import candidates, starts
from thetatheta.curvature.likelihood.comparison import (
    IN_THE_RUNNING,
    Judge,
    are_resolved,
    evidence_for_arc,
    share_of_evidence,
    significance,
)
from thetatheta.curvature.likelihood.fit import SpectrumFit, Whittle
from thetatheta.curvature.likelihood.model import SpectrumModel
from thetatheta.curvature.likelihood.request import Request
from thetatheta.curvature.likelihood.screens import Screen, are_same_ridge
from thetatheta.curvature.likelihood.shape import Valley, walk_valley

# One tilted screen and several untilted ones can mimic each other. So each of these two lines of
# candidates starts from the same single screen, and is followed to its end.
RIVAL_LINES = (
    (candidates.one_more_screen,),
    (candidates.tilted, candidates.one_more_screen),
)
# These then challenge the better line's winner.
REFINEMENTS = (
    candidates.screen_that_is_asked_for,
    candidates.tilted,
    candidates.lumpy,
    candidates.one_more_screen,
)


@dataclass(frozen=True, eq=False)
class Verdict:
    """The outcome of a search.

    Attributes
    ----------
    best, bare : SpectrumFit
        The model that won, and the same without its pedestal.
    no_arc : SpectrumFit
        Plain scintles.
    finalists : list of SpectrumFit
        Every model that was fitted to the end, the winner among them.
    given_up : list of SpectrumFit
        The others, as they were when they had no hope left.
    request : Request
    valley_of : function
        `walk_valley`, which remembers the walks that the search has made.
    """

    best: SpectrumFit
    bare: SpectrumFit
    no_arc: SpectrumFit
    finalists: list[SpectrumFit]
    given_up: list[SpectrumFit]
    request: Request
    valley_of: Callable[[SpectrumFit, Screen], Valley]

    @cached_property
    def shares(self) -> dict[Screen, float]:
        """The `share_of_evidence` of each of the best model's screens."""
        return {screen: share_of_evidence(self.best, screen) for screen in self.best.model.screens}

    def significance(self, ridge: float) -> float:
        """Return the significance of there being an arc, given that of a ridge where it lies.

        On a pedestal, a screen can gain by patching up scintles that are not quite elliptical. So
        either it beats the scintles on its own, or it must show as a ridge too.
        """
        on_pedestal = min(significance(self.best, self.no_arc), ridge)
        return max(significance(self.bare, self.no_arc), on_pedestal)


class Search:
    """A search in progress, which begins with plain scintles and one smooth screen.

    ``hints`` are curvatures to start from, in pixels.
    """

    def __init__(self, likelihood: Whittle, request: Request, hints: list[float]) -> None:
        self._request, self._valley_of = request, cache(walk_valley)
        scintles = starts.only_scintles(likelihood)
        self.no_arc = likelihood.maximise(scintles, likelihood.least_dispersion)
        self._finalists: list[SpectrumFit] = []
        self._given_up: list[SpectrumFit] = []
        self._tried: set[tuple[candidates.Proposer, SpectrumFit]] = set()
        self.best = self._challenged(
            self.no_arc, candidates.one_screen(self.no_arc, hints, request)
        )
        self._firsts = _on_separate_ridges([self.best, *self._finalists])

    def finish(self, *known: SpectrumModel) -> Verdict:
        """Try every kind of candidate and any ``known`` models, and return the best of all."""
        best = self.best
        if evidence_for_arc(best, self.no_arc) > -IN_THE_RUNNING:
            best = self._best_of([self._follow(line, best) for line in RIVAL_LINES])
            best = self._follow(REFINEMENTS, self._challenged(best, list(known)))
        bare = best.likelihood.maximise(candidates.without_pedestal(best), best.dispersion)
        self._finalists.append(bare)
        if are_resolved(bare.model):
            best = self._best_of([best, bare])
        return Verdict(
            best, bare, self.no_arc, self._finalists, self._given_up, self._request, self._valley_of
        )

    def _follow(self, line: tuple[candidates.Proposer, ...], leader: SpectrumFit) -> SpectrumFit:
        """Let each kind of candidate challenge the leader, and again for as long as it wins."""
        for propose in line:
            while (propose, leader) not in self._tried:
                self._tried.add((propose, leader))
                standing = candidates.Standing(leader, self._firsts, self._valley_of, self._request)
                leader = self._challenged(leader, propose(standing))
        return leader

    def _challenged(self, leader: SpectrumFit, models: list[SpectrumModel]) -> SpectrumFit:
        """Fit the ``models``, the most promising first, and return the new leader."""
        likelihood = leader.likelihood
        models = [self._request.applied(model, leader) for model in models]
        if len(models) > 1:
            models = sorted(models, key=likelihood.cost_of)
        for model in models:
            worth_beating = np.inf
            if leader.model.screens:
                judge = Judge.of([leader], self._request)
                worth_beating = judge.cost_in_the_running(model, leader)
            fit = likelihood.maximise(model, leader.dispersion, worth_beating)
            if not fit.is_complete:
                self._given_up.append(fit)
                continue
            self._finalists.append(fit)
            if not leader.model.screens:
                leader = fit
            elif are_resolved(fit.model):
                leader = self._best_of([leader, fit])
        return leader

    def _best_of(self, fits: list[SpectrumFit]) -> SpectrumFit:
        return min(fits, key=Judge.of(fits, self._request).score)


def _on_separate_ridges(fits: list[SpectrumFit]) -> list[SpectrumFit]:
    """Drop each fit of one screen that has ended where an earlier one did."""
    kept: list[SpectrumFit] = []
    for fit in fits:
        eta = fit.model.screens[0].eta
        if not any(are_same_ridge(eta, other.model.screens[0].eta) for other in kept):
            kept.append(fit)
    return kept
