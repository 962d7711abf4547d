"""A campaign's problem at one minimum: its outliers, its excess scatter and its posterior."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import logsumexp

from thetatheta.epochs import priors
from thetatheta.epochs.assignment import Match
from thetatheta.epochs.descent import Pulls, linearised, precision
from thetatheta.epochs.likelihood import CampaignProblem, own_track
from thetatheta.spectra.missing import MAD_TO_SIGMA

# Excess scatters are summed over these multiples of the likeliest.
_EXCESSES = 1.25 ** np.arange(-12, 13)
_LEAST_BLOCKS = 10


@dataclass(frozen=True, eq=False)
class ModelFit:
    """A problem at one minimum. Each measurement is of its nearest ``screen``, and ``used`` unless
    it is an outlier. Errors are normal, with each screen's ``excess`` added in quadrature."""

    problem: CampaignProblem
    parameters: np.ndarray
    screen: np.ndarray
    used: np.ndarray
    excess: np.ndarray

    @cached_property
    def misses(self) -> np.ndarray:
        return self._misses_at(self.parameters)

    def _misses_at(self, parameters: np.ndarray) -> np.ndarray:
        return self.problem.own_misses(self.problem.tracks(parameters), self.screen, self.sigma)[0]

    @cached_property
    def _strengths_fitted(self) -> float:
        """As how many parameters the visits' strengths count."""
        scatter = self.problem.strength_scatter
        return self.problem.visits.fitted(self.sigma, scatter) if scatter else 0.0

    @cached_property
    def sigma(self) -> np.ndarray:
        return np.where(self.used, np.hypot(self.problem.errors, self.excess[self.screen]), np.inf)

    @property
    def free(self) -> int:
        """The number of parameters that the epochs must fix."""
        return self.problem.model.free

    @cached_property
    def pulls(self) -> Pulls:
        return self.problem.pulls(self.screen, self.inflated_sigma)

    @cached_property
    def inflated_sigma(self) -> np.ndarray:
        """The errors, widened so that the measurements can be treated as independent."""
        return self.sigma * self.inflation**0.5

    @cached_property
    def inflation(self) -> float:
        """How many measurements count as one, because neighbours in time miss the model alike.

        It is a parameter's variance from blocks of measurements over that from single ones, less
        twice that ratio's own error, for the parameter and the length of block that give the most.
        """
        rows = np.flatnonzero(self.used)
        rows, ratio, length = rows[np.argsort(self.problem.data.mjd[rows])], 1.0, 3
        pulls = self.problem.pulls(self.screen, self.sigma)
        values, slopes = (each[0][..., rows] for each in linearised(pulls, self.parameters[None]))
        scores = np.linalg.solve(precision(pulls, self.parameters[None])[0], slopes) * values
        while (blocks := rows.size // length) >= _LEAST_BLOCKS:
            sums = np.add.reduceat(scores, np.arange(blocks) * rows.size // blocks, axis=1)
            measured = np.max(np.sum(sums**2, axis=1) / (np.sum(scores**2, axis=1) + 1e-30))
            ratio, length = max(ratio, measured / (1 + 2 * np.sqrt(2 / blocks))), 2 * length
        return float(ratio)

    def linear_error(self, name: str, screen: int = 0) -> tuple[float, float]:
        """Return a value and its error as if the model were linear, from what was measured or
        stated alone."""
        sigma = self.inflated_sigma
        return self.problem.linear_error(self.parameters, self.screen, sigma, name, screen)

    def reduced_chi2(self, parameters: np.ndarray, screen: int | None = None) -> float:
        """Return χ² per degree of freedom for the stated errors, or NaN with none to spare."""
        rows = self.used & ((self.screen == screen) | (screen is None))
        pulls = (self._misses_at(parameters) / self.problem.errors)[rows]
        if self.problem.model.predicts_tilts:
            tilts = self.problem.tilts
            predicted = own_track(self.problem.tilt_tracks(parameters), self.screen)
            pulls = np.append(pulls, tilts.misses(predicted)[rows & tilts.is_measured])
        if (lags := self.problem.lags).rows.size:
            misses = lags.misses(self.problem.slownesses(parameters, self.screen))
            pulls = np.append(pulls, misses[rows[lags.rows]])
        spare = pulls.size - self.free / (1 if screen is None else self.problem.model.screens)
        spare -= self._strengths_fitted
        return float(pulls @ pulls / spare) if spare > 0 else np.nan

    def log_density(self, parameters: np.ndarray) -> np.ndarray:
        """Return ln of the posterior's density, with each screen's excess scatter summed over."""
        problem = self.problem
        tracks = problem.tracks(parameters)
        misses, strengths = problem.own_misses(tracks, self.screen, self.inflated_sigma)
        total = priors.log_density(problem.model, problem.stated, parameters)
        total -= np.sum(strengths**2, axis=-1) / 2
        if problem.others is not None:
            total -= np.sum(problem.others.pulls(problem.model, parameters) ** 2, axis=-1) / 2
        squares = misses**2
        for weights, constants in self._excesses:
            total += logsumexp(constants - squares @ weights, axis=-1)
        further = problem.further_pulls(parameters, self.screen, self.inflated_sigma)
        total -= np.sum(further**2, axis=-1) / 2
        return total + problem.faint_odds(tracks).sum(axis=-1)

    @cached_property
    def _excesses(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each screen and trial excess: the weights of the squared misses, and the rest of
        the density's logarithm."""
        found, errors, data = [], self.problem.errors, self.problem.data
        # What neighbours share may still change over a campaign, so the prior expects as much.
        whole = np.hypot(errors, data.shared * data.velocity)
        for screen in np.unique(self.screen[self.used]):
            rows = (self.used & (self.screen == screen))[:, None] / (2 * self.inflation)
            typical = np.median(whole[rows[:, 0] > 0])
            excess = max(self.excess[screen], typical / 2) * _EXCESSES
            variance = errors[:, None] ** 2 + excess**2
            # The prior is Cauchy's, with the width of the stated errors.
            prior = np.log(excess / (typical**2 + excess**2))
            found.append((rows / variance, prior - np.sum(rows * np.log(variance), axis=0)))
        return found

    def reassigned(self, outlier_sigma: float, afresh: bool = False) -> "ModelFit":
        """Give each unlabelled arc to its likeliest screen, and find the outliers and excesses.

        ``afresh``, the scatter is taken from the median miss, which outliers do not move.
        """
        problem, errors = self.problem, self.problem.errors
        tracks = problem.tracks(self.parameters)
        misses = np.abs([problem.own_misses([each], self.screen, self.sigma)[0] for each in tracks])
        sigma = np.hypot(errors, self.excess[:, None])
        own = self.free // len(tracks) + round(self._strengths_fitted)
        if afresh:
            for index in range(len(tracks)):
                # A robust fit passes through as many points as it has parameters.
                spread = np.sort(misses[index, self.used & (self.screen == index)])[own:]
                scatter = MAD_TO_SIGMA * np.median(spread) if spread.size else 0
                sigma[index] = np.maximum(errors, scatter)
        log_odds = [
            problem.further_odds(self.parameters, np.full(errors.size, index), each)
            for index, each in enumerate(sigma)
        ]
        match = Match(misses, sigma, outlier_sigma, np.array(log_odds))
        screen = match.assigned(problem.data, self.screen)
        # An arc that is left over is an outlier, unless it repeats another one on its track.
        screen = np.where(screen < 0, match.nearest, screen)
        used = match.is_near[screen, np.arange(screen.size)]
        rows = [used & (screen == index) for index in range(len(tracks))]
        excess = [_excess(miss[r], errors[r], own) for miss, r in zip(misses, rows, strict=True)]
        return ModelFit(problem, self.parameters, screen, used, np.array(excess))


def _excess(misses: np.ndarray, errors: np.ndarray, fitted: int) -> float:
    """Return the likeliest excess scatter, allowing for the parameters that were fitted."""
    if misses.size <= fitted:
        return 0.0
    squares = misses**2 * misses.size / (misses.size - fitted)

    def cost(excess: float) -> float:
        variance = errors**2 + excess**2
        return np.sum(squares / variance + np.log(variance))

    limit = np.sqrt(squares.max()) + 1e-12
    return float(minimize_scalar(cost, bounds=(0, limit), options={"xatol": 1e-4 * limit}).x)
