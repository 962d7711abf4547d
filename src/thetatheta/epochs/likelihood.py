"""Find every minimum of a screen model's χ², and sample the posterior around one."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares, minimize_scalar

from thetatheta.core.motions import Motions
from thetatheta.epochs.models import ScreenModel

_STARTS = 60
# Priors are normal and this many times wider than a parameter's plausible size: all but flat.
_PRIOR_WIDTH = 100
_WALKERS, _STEPS = 32, 1200


@dataclass(frozen=True, eq=False)
class Minimum:
    parameters: np.ndarray
    chi2: float
    covariance: np.ndarray


class Likelihood:
    """Normal errors, with an excess scatter added to them in quadrature."""

    def __init__(
        self, model: ScreenModel, moving: Motions, velocity: np.ndarray, error: np.ndarray
    ) -> None:
        self.model, self.moving, self.velocity, self.error = model, moving, velocity, error
        self.scales = model.scales(float(np.median(velocity)), moving)
        self._prior = np.append(_PRIOR_WIDTH * self.scales[:-1], 1)

    def residuals(self, parameters: np.ndarray) -> np.ndarray:
        return self.velocity - self.model.predict(parameters, self.moving)

    def descend(self, start: np.ndarray, sigma: np.ndarray, robust: bool = False) -> Minimum:
        """An infinite ``sigma`` leaves an epoch out."""

        def pulls(parameters: np.ndarray) -> np.ndarray:
            return np.concatenate([self.residuals(parameters) / sigma, parameters / self._prior])

        loss = "soft_l1" if robust else "linear"
        found = least_squares(pulls, start, x_scale=self.scales, loss=loss, f_scale=2, max_nfev=60)
        scaled = found.jac * self.scales
        covariance = np.linalg.pinv(scaled.T @ scaled, 1e-16, True) * np.outer(
            self.scales, self.scales
        )
        return Minimum(found.x, 2 * found.cost, covariance)

    def minima(
        self,
        sigma: np.ndarray,
        rng: np.random.Generator,
        robust: bool = False,
        also: np.ndarray | None = None,
    ) -> list[Minimum]:
        """Return the distinct minima reached from many random starts, the deepest first."""
        starts = rng.standard_normal((_STARTS, self.scales.size)) * self.scales
        starts *= 10 ** rng.uniform(-1, 0.3, starts.shape)
        if also is not None:
            starts[0] = also
        distinct: list[Minimum] = []
        for found in sorted(
            (self.descend(start, sigma, robust) for start in starts), key=lambda m: m.chi2
        ):
            if all(self._separation(found, other) > 4 for other in distinct):
                distinct.append(found)
        return distinct

    def excess(self, parameters: np.ndarray, used: np.ndarray) -> float:
        """Return the likeliest excess scatter, allowing for the parameters that were fitted."""
        squares = self.residuals(parameters)[used] ** 2
        squares *= squares.size / max(squares.size - parameters.size + 1, 1)

        def cost(excess: float) -> float:
            variance = self.error[used] ** 2 + excess**2
            return np.sum(squares / variance + np.log(variance))

        limit = np.sqrt(squares.max()) + 1e-12
        return float(minimize_scalar(cost, bounds=(0, limit), options={"xatol": 1e-4 * limit}).x)

    def sample(
        self, start: Minimum, excess: float, used: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Return posterior samples [sample, parameter], with the excess scatter marginalised."""
        import emcee

        variance, typical = self.error[used] ** 2, np.median(self.error[used])

        def log_posterior(points: np.ndarray) -> np.ndarray:
            parameters, scatter = points[:, :-1], points[:, -1:]
            total = variance + scatter**2
            squares = self.residuals(parameters)[:, used] ** 2 / total + np.log(total)
            # The excess has a prior that is flat below the stated errors and logarithmic above.
            priors = np.sum((parameters / self._prior) ** 2, axis=1) + np.log(
                typical**2 + scatter[:, 0] ** 2
            )
            return -0.5 * (squares.sum(axis=1) + priors)

        walkers = rng.multivariate_normal(
            start.parameters, start.covariance, _WALKERS, check_valid="ignore"
        )
        scatter = excess + typical * rng.standard_normal((_WALKERS, 1)) / np.sqrt(used.sum())
        sampler = emcee.EnsembleSampler(
            _WALKERS,
            walkers.shape[1] + 1,
            log_posterior,
            moves=emcee.moves.DEMove(1e-9),
            vectorize=True,
        )
        seed = np.random.RandomState(rng.integers(2**31)).get_state()
        state = emcee.State(np.hstack([walkers, scatter]), random_state=seed)
        sampler.run_mcmc(state, _STEPS, skip_initial_state_check=True)
        samples = sampler.get_chain(discard=_STEPS // 4, thin=6, flat=True)[:, :-1]
        return self.model.canonical(samples, start.parameters)

    def _separation(self, one: Minimum, other: Minimum) -> float:
        first, second = (self.model.canonical(m.parameters, other.parameters) for m in (one, other))
        return float(np.max(np.abs(first - second) / np.sqrt(np.diag(other.covariance))))
