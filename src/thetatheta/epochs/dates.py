"""Whose dates a table holds: the observatory's, or those at the barycentre.

Tables do not say, but in an orbit of hours the 8 minutes between the two show. They shift the
orbital phase, which another kind of screen can mimic, so every kind is tried with both.
"""

from dataclasses import dataclass, replace

import numpy as np

from thetatheta.core.motions import motions
from thetatheta.core.screen_fit import MODEL_LABELS, ScreenSolutions, Solution
from thetatheta.epochs.comparison import DECISIVE, compare
from thetatheta.epochs.likelihood import CampaignProblem, places_of
from thetatheta.epochs.model_fit import ModelFit
from thetatheta.epochs.models import Values
from thetatheta.epochs.search import with_terms

# A value depends on the dates if the other choice moves it by this many times its error.
_MOVED = 2.0
# In BIC. Dates that change a fit by less than this make no difference to it.
_NO_DIFFERENCE = 2.0
# Mirror solutions, which one fit may have and the other not, repeat an angle after so many degrees.
_PERIODS = {"screen_angle": 180, "ascending_node": 180}


@dataclass(frozen=True, eq=False)
class OtherDates:
    """Each kind's fit to barycentric dates, and each kind's BIC with its ``own`` and with those."""

    fits: list[ModelFit]
    own: np.ndarray
    other: np.ndarray

    @classmethod
    def of(cls, steady: list[ModelFit], outlier_sigma: float) -> "OtherDates":
        """Take the ``steady`` fits, which are to the observatory's dates, to barycentric ones."""
        terms = as_barycentric(steady[0].problem).terms
        fits = [with_terms(fit, terms, outlier_sigma) for fit in steady]
        scores = [entry.delta_bic for entry in compare([*steady, *fits])]
        return cls(fits, *np.reshape(scores, (2, -1)))

    @property
    def are_preferred(self) -> bool:
        """Whether they fit far better. The observatory's are the usual ones."""
        return bool(self.own.min() - self.other.min() > 2 * DECISIVE)

    def rivals_of(self, kind: str, any_kind: bool) -> list[ModelFit]:
        """Return those fits that compete with the observatory's dates and a ``kind`` of screen."""
        kinds = np.array([fit.problem.model.kind for fit in self.fits])
        competes = self.other < self.own[kinds == kind].item() + DECISIVE
        # Another kind that does as well on either dates is a matter for the comparison of kinds.
        gains = any_kind & (self.other < self.own - _NO_DIFFERENCE)
        return [self.fits[i] for i in np.flatnonzero(competes & ((kinds == kind) | gains))]


def as_barycentric(problem: CampaignProblem) -> CampaignProblem:
    """Return the problem with its dates taken as barycentric."""
    place = places_of(problem.data, problem.faint)
    moving = motions(problem.model.pulsar, problem.mjd, True, place)
    return replace(problem, terms=problem.model.terms(moving))


def without_open_values(
    screen: ScreenSolutions, part: int, fit: ModelFit, rivals: list[ModelFit]
) -> ScreenSolutions:
    """Blank those values of a ``fit``'s screen that its ``rivals`` do not share."""
    ours, open_names, kinds = fit.problem.model.physical(fit.parameters, part), set(), set()
    for rival in rivals:
        theirs = rival.problem.model.physical(rival.parameters, part)
        moved = {name for name in screen.best.values if _is_moved(name, screen.best, ours, theirs)}
        if rival.problem.model.kind != screen.model:
            moved.add("model")
        if moved:
            open_names |= moved
            kinds.add(MODEL_LABELS[rival.problem.model.kind])
    if not open_names:
        return screen

    def blanked(solution: Solution) -> Solution:
        return replace(
            solution,
            values=solution.values | dict.fromkeys(open_names - {"model"}, (np.nan, np.nan)),
            samples={k: v for k, v in solution.samples.items() if k not in open_names},
            limits={k: v for k, v in solution.limits.items() if k not in open_names},
        )

    note = (
        f"The dates could also be barycentric, with a screen that is {' or '.join(sorted(kinds))}. "
        f"Until epochs.barycentric is set, that leaves open: {', '.join(sorted(open_names))}."
    )
    solutions = list(map(blanked, screen.solutions))
    return replace(screen, solutions=solutions, message=f"{screen.message} {note}".strip())


def _is_moved(name: str, reported: Solution, ours: Values, theirs: Values) -> bool:
    """Return whether a value or a limit is ``reported`` that another fit lacks or contradicts."""
    error, (lower, upper) = reported.values[name][1], reported.limits.get(name, (np.nan, np.nan))
    if name not in theirs:
        return bool(np.isfinite([error, lower, upper]).any())
    one, other = float(ours[name]), float(theirs[name])
    apart = abs(one - other)
    if name == "inclination":
        apart = abs(abs(one - 90) - abs(other - 90))
    elif period := _PERIODS.get(name):
        apart = min(apart % period, -apart % period)
    return apart > _MOVED * error or other < lower or other > upper
