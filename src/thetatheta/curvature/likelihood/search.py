"""The search for the best model: each kind of candidate in turn challenges the best so far."""

from dataclasses import dataclass

from thetatheta.curvature.likelihood import candidates, starts
from thetatheta.curvature.likelihood.comparison import (
    PENALTY,
    advantage,
    are_resolved,
    evidence_for_arc,
    gain,
    significance,
)
from thetatheta.curvature.likelihood.fit import SpectrumFit, Whittle
from thetatheta.curvature.likelihood.model import SpectrumModel

# One tilted screen and several untilted ones can mimic each other. So each of these two lines of
# candidates starts from the same single screen, and is followed to its end.
RIVAL_LINES = (
    (candidates.a_screen_on_every_ridge, candidates.one_more_screen),
    (candidates.tilted, candidates.one_more_screen),
)
# These then challenge the better line's winner.
REFINEMENTS = (
    candidates.core_moved_across,
    candidates.tilted,
    candidates.lumpy,
    candidates.one_more_screen,
    candidates.one_screen_fewer,
)
# Every candidate gets the first number of steps, the best third the second, and the best the last.
_STEPS = (4, 5, 20)
# In χ². A model that is this far behind another will not catch up, nor will a richer one like it.
_HOPELESS = 5 * PENALTY
# The last round seldom gains more than this many times what the second did.
_GAINS_TO_COME = 4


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
        The best two of each kind of candidate, the winner among them.
    threshold : float
        The significance in σ that each screen needed.
    """

    best: SpectrumFit
    bare: SpectrumFit
    no_arc: SpectrumFit
    finalists: list[SpectrumFit]
    threshold: float

    def significance(self, ridge: float) -> float:
        """Return the significance of there being an arc, given that of a ridge where it lies.

        On a pedestal, a screen can gain by patching up scintles that are not quite elliptical. So
        either it beats the scintles on its own, or it must show as a ridge too.
        """
        on_pedestal = min(significance(self.best, self.no_arc), ridge)
        return max(significance(self.bare, self.no_arc), on_pedestal)


class Search:
    """A search in progress, which begins with plain scintles and one smooth screen.

    ``threshold`` is the significance in σ that each screen needs, and ``hints`` are curvatures to
    start from, in pixels.
    """

    def __init__(self, likelihood: Whittle, threshold: float, hints: list[float]) -> None:
        self._threshold = threshold
        self.no_arc = likelihood.maximise(starts.only_scintles(likelihood), _STEPS[-1])
        self._runners_up: list[SpectrumFit] = []
        self.best = self._finalist(candidates.one_screen(self.no_arc, hints), self.no_arc)
        self._finalists = [self.best]
        self._tried: set[tuple[candidates.Proposer, SpectrumFit]] = set()

    def finish(self) -> Verdict:
        """Try every kind of candidate, and return the best model of all."""
        if evidence_for_arc(self.best, self.no_arc) > -_HOPELESS:
            untilted, tilted = (self._follow(line, self.best) for line in RIVAL_LINES)
            self.best = self._follow(REFINEMENTS, self._better(untilted, tilted))
        alone = candidates.without_pedestal(self.best)
        bare = self.best.likelihood.maximise(alone, _STEPS[-1], self.best.dispersion)
        self._finalists.append(bare)
        self.best = self._better(self.best, bare)
        return Verdict(
            self.best, bare, self.no_arc, self._finalists + self._runners_up, self._threshold
        )

    def _follow(self, line: tuple[candidates.Proposer, ...], leader: SpectrumFit) -> SpectrumFit:
        """Let each kind of candidate challenge the leader, and again for as long as it wins."""
        for propose in line:
            while (propose, leader) not in self._tried:
                self._tried.add((propose, leader))
                if models := propose(candidates.Standing(leader, self.no_arc, self._finalists)):
                    self._finalists.append(self._finalist(models, leader))
                    leader = self._better(leader, self._finalists[-1])
        return leader

    def _better(self, leader: SpectrumFit, challenger: SpectrumFit) -> SpectrumFit:
        """Return the challenger if it is ahead and may compete, and otherwise the leader."""
        if advantage(challenger, leader, self._threshold) > 0 and are_resolved(challenger.model):
            return challenger
        return leader

    def _finalist(self, models: list[SpectrumModel], leader: SpectrumFit) -> SpectrumFit:
        """Fit the ``models`` in rounds, after each of which the worse drop out."""
        first, second, last = _STEPS
        fits = self._ranked(
            [leader.likelihood.maximise(m, first, leader.dispersion) for m in models]
        )
        before = {_continued(fit, second): fit for fit in fits[: max(2, len(fits) // 3)]}
        finalist, *runners_up = self._ranked(list(before))
        self._runners_up += runners_up
        # One that is far behind, and has nearly stopped gaining, will neither win nor count.
        within_reach = _GAINS_TO_COME * gain(finalist, before[finalist]) + _HOPELESS
        if leader.model.screens and advantage(leader, finalist, self._threshold) > within_reach:
            return finalist
        return _continued(finalist, last)

    def _ranked(self, fits: list[SpectrumFit]) -> list[SpectrumFit]:
        """Return the fits with the best first."""
        closest = min(fits, key=lambda fit: fit.cost)
        return sorted(fits, key=lambda fit: -advantage(fit, closest, self._threshold))


def _continued(fit: SpectrumFit, steps: int) -> SpectrumFit:
    """Return the fit after up to so many more steps."""
    return fit if fit.has_converged else fit.likelihood.maximise(fit.model, steps, fit.dispersion)
