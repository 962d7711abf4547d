"""One set of assumptions about a campaign, and every kind of screen fitted under it.

Each step keeps the assumptions, or changes one of them and says so in a note.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from thetatheta.epochs.dates import OtherDates, as_barycentric
from thetatheta.epochs.likelihood import CampaignProblem
from thetatheta.epochs.model_fit import ModelFit
from thetatheta.epochs.preparation import stands_alone, with_changing_strength
from thetatheta.epochs.priors import from_timing
from thetatheta.epochs.request import FitRequest, Searched, best_fits
from thetatheta.epochs.search import best_fit
from thetatheta.epochs.tracks import MOST_FITTED_TOGETHER


@dataclass(frozen=True, eq=False)
class Attempt:
    """A ``problem`` and a first guess at each arc's ``track``. Fits are made when they are needed.

    ``known`` are kinds that were fitted already. ``other_dates`` are the fits to barycentric dates,
    if those were tried and not taken.
    """

    problem: CampaignProblem
    track: np.ndarray
    request: FitRequest
    notes: list[str]
    known: Searched = field(default_factory=dict)
    is_barycentric: bool = False
    other_dates: OtherDates | None = None

    @property
    def is_crowded(self) -> bool:
        """Whether there are more screens than one model can hold."""
        return bool(self.track.max(initial=0) >= MOST_FITTED_TOGETHER)

    @cached_property
    def first(self) -> tuple[ModelFit, np.ndarray]:
        """The fit and the minima of the problem's own kind of screen."""
        return best_fit(self.problem, self.track, self.request.outlier_sigma, self.request.rng)

    @cached_property
    def searched(self) -> Searched:
        """The fits of every kind. In a crowd, the main screen stands for all."""
        if not self.is_crowded:
            return self.request.search(self.problem, self.track, self.known)
        main = self.problem.of_screen(self.track, 0)
        return self.request.search(main, np.zeros(len(main.data), int), {})

    def changed(self, problem: CampaignProblem, *notes: str) -> "Attempt":
        """Return the attempt at another problem, for which nothing is fitted yet."""
        return replace(self, problem=problem, notes=[*self.notes, *notes], known={})

    def with_timing(self) -> "Attempt":
        """Take the orbit's orientation from the ephemeris, unless the epochs do without it."""
        problem = self.problem
        timing = from_timing(problem.model.pulsar, problem.stated)
        if not self.is_crowded and (not timing or stands_alone(*self.first)):
            return replace(self, known={problem.model.kind: self.first})
        if not timing:
            return self
        named = " and ".join(f"the {name.replace('_', ' ')}" for name in timing)
        timed = replace(problem, stated={**problem.stated, **timing})
        return self.changed(timed, f"The ephemeris gives the prior on {named}.")

    def with_strengths(self) -> "Attempt":
        """Give each visit a strength of scattering of its own, if timescales alone need that."""
        if not self.problem.model.is_scale_free:
            return self
        changing = with_changing_strength(best_fits(self.searched), self.request.outlier_sigma)
        return self.changed(*changing) if changing else self

    def with_dates(self) -> "Attempt":
        """Decide whether the dates are barycentric, if the request leaves that open."""
        if self.request.barycentric is not None or self.problem.model.pulsar.orbit is None:
            return self
        other = OtherDates.of(best_fits(self.searched), self.request.outlier_sigma)
        if not other.are_preferred:
            return replace(self, known=self.searched, other_dates=other)
        note = "The dates fit far better as barycentric ones, and are taken as such."
        return replace(self.changed(as_barycentric(self.problem), note), is_barycentric=True)
