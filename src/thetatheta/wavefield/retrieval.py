"""Recover the images' complex amplitudes μ in one chunk, from D = |Σ μ wave|² alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.fft

from thetatheta.wavefield.chunks import Chunk, map_chunks

# A chunk is padded by this factor, so that its FFT has a pixel near every pair of images.
_PADDING = 4
_MIN_DAMPING = 1e-5
# The share of the penalty for fitting noise that leaves no bias in benchmarks/regime_accuracy.py.
# The whole of it overshoots, because the prior is looser than the truth.
_OCCAM = 0.5
# Stop once a step gains less than this in χ².
_CONVERGED = 0.5
_LEAST_SAMPLES_PER_IMAGE = 10
_ALL = slice(None)


class ComplexDiagram:
    """The complex θ-θ matrix of a chunk, which is μμ† at the right curvature.

    See Baker et al. (2022, MNRAS 510, 4573).
    """

    def __init__(self, chunk: Chunk) -> None:
        self._spans = chunk.spans
        shape = np.array(chunk.flux.shape)
        # One axis at a time, so that rows of zeros are not transformed.
        padded = scipy.fft.fft(np.nan_to_num(chunk.flux - 1), _PADDING * shape[0], axis=0)
        self._spectrum = scipy.fft.fft(padded / np.isfinite(chunk.flux).sum(), _PADDING * shape[1])
        self._centre = (shape - 1) / 2 / shape

    def matrix(self, eta: float, theta: np.ndarray) -> np.ndarray:
        """Return it weighted by each image's share of the arc, so that curvatures compare."""
        return self.matrix_from(*self.mapping(eta, theta))

    def mapping(self, eta: float, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each element's pixel and its factor, which hold for any chunk with these axes."""
        places = np.array([theta * self._spans[0], eta * theta**2 * self._spans[1]])
        index = np.rint(_PADDING * (places[:, :, None] - places[:, None, :])).astype(int)
        is_inside = (np.abs(index) <= np.array(self._spectrum.shape)[:, None, None] // 2).all(0)
        # The FFT counts from the chunk's corner, and the images from its centre.
        turns = np.tensordot(self._centre, index, 1) / _PADDING
        weight = np.sqrt(np.minimum(np.hypot(*np.gradient(places, axis=1)), 1))
        factors = is_inside * np.exp(2j * np.pi * turns) * np.outer(weight, weight)
        return np.ravel_multi_index(tuple(index), self._spectrum.shape, "wrap"), factors

    def matrix_from(self, pixels: np.ndarray, factors: np.ndarray) -> np.ndarray:
        """Return the `matrix` of a `mapping`."""
        return (self._spectrum.take(pixels) * factors).astype(np.complex64)

    def amplitudes(self, eta: float, theta: np.ndarray) -> np.ndarray:
        """Return the leading eigenvector."""
        return np.linalg.eigh(self.matrix(eta, theta))[1][:, -1]


@dataclass(frozen=True, eq=False)
class ChunkFit:
    """The images' amplitudes ``mu``, and the ``residual`` that they leave, with its ``squares``."""

    mu: np.ndarray
    squares: float
    samples: int
    residual: np.ndarray


@dataclass(frozen=True, eq=False)
class CurvedFit(ChunkFit):
    """A fit that also says how it would change with the curvature, with μ free to follow.

    ``pull`` is minus half the slope of ``squares`` against ln η, and ``stiffness`` is half the
    second derivative.
    """

    pull: float
    stiffness: float


class _Trial(NamedTuple):
    """Amplitudes, the field and residual that they give, and their ``size`` under the prior."""

    mu: np.ndarray
    field: np.ndarray
    residual: np.ndarray
    squares: float
    size: float


class ChunkProblem:
    """The least-squares fit of μ to the samples of a chunk that are present.

    ``prior`` is the variance expected of each μ, which keeps noise out of the faint ones.
    """

    def __init__(
        self, chunk: Chunk, eta: float, theta: np.ndarray, prior: np.ndarray | None = None
    ) -> None:
        self._chunk, self._eta, self._theta = chunk, eta, theta
        present = np.isfinite(chunk.flux)
        self._present = np.flatnonzero(present)
        # A sample's weight scales its residual by the square root, and so its field by the fourth.
        scales = np.sqrt(np.broadcast_to(chunk.weights, chunk.flux.shape), dtype=np.float32)
        self._scales = scales[present]
        self._flux = chunk.flux[present] * self._scales
        self._waves = chunk.waves(eta, theta, present)
        self._waves.view(np.float32)[:] *= np.sqrt(self._scales)[:, None]
        self._inverse_prior = np.repeat(np.ones(theta.size) if prior is None else 1 / prior, 2)

        self._some = np.flatnonzero(chunk.resolving_samples(eta, theta)[present])
        if self._some.size < _LEAST_SAMPLES_PER_IMAGE * theta.size:
            self._some = np.arange(self._flux.size)
        self._some_waves = self._waves[self._some]
        self._share = np.sum(self._scales[self._some] ** 2) / np.sum(self._scales**2)

    def fit(self, start: np.ndarray | None = None, steps: int = 12) -> ChunkFit:
        """Find μ, from ``start`` or else from the θ-θ matrix."""
        best = self._descend(start, steps)
        return ChunkFit(best.mu, best.squares, self._flux.size, self._on_grid(best.residual))

    def fit_with_pull(self, start: np.ndarray, steps: int) -> CurvedFit:
        """Find μ, and which way the curvature should move."""
        best, chunk = self._descend(start, steps), self._chunk
        offset = np.broadcast_to(chunk.offset, chunk.flux.shape).ravel()[self._present]
        offset = offset.astype(np.float32)
        rates = (2 * np.pi * self._eta * self._theta**2).astype(np.float32)
        turned = self._waves @ (best.mu * rates)
        by_eta = self._levelled(-2 * offset * (best.field.conj() * turned).imag)

        jacobian = self._jacobian(self._waves, best.field)
        coupling = jacobian.T @ by_eta
        follow = np.linalg.solve(self._normal(jacobian, best)[0], coupling)
        pull = by_eta @ best.residual - follow @ self._gradient(best)
        stiffness = np.square(by_eta).sum(dtype=float) - follow @ coupling
        pull -= _OCCAM * self._pull_of_noise(best, rates, turned, offset)
        residual = self._on_grid(best.residual)
        return CurvedFit(
            best.mu, best.squares, self._flux.size, residual, float(pull), float(stiffness)
        )

    def _pull_of_noise(
        self, best: _Trial, rates: np.ndarray, turned: np.ndarray, offset: np.ndarray
    ) -> float:
        """Return the part of the pull that is there because images further apart fit more noise.

        Marginalising over μ penalises that, by the slope of ln det(normal) against ln η.
        """
        field, turned, offset = (each[self._some, None] for each in (best.field, turned, offset))
        jacobian = self._jacobian(self._some_waves, field[:, 0], self._some)
        change = (field.conj() * rates - turned.conj()) * self._some_waves * (2j * offset)
        inverse = np.linalg.inv(self._normal(jacobian, best, self._share)[0])
        slope = np.sum(inverse * (jacobian.T @ change.view(np.float32))) / self._share
        return float(best.squares / self._flux.size * slope)

    def _descend(self, start: np.ndarray | None, steps: int) -> _Trial:
        """Take Levenberg-Marquardt steps.

        The normal matrix is the costly part, and only aims a step. So it is summed over just enough
        samples to resolve the images. The gradient and the residuals use them all.
        """
        damping = 1e-2 if start is None else 1e-4
        if start is None:
            start = ComplexDiagram(self._chunk).amplitudes(self._eta, self._theta)
            start = start / np.sqrt(np.mean(np.abs(self._waves @ start) ** 2) / self._scales.mean())
        best = self._evaluate(start.astype(np.complex64))
        for _ in range(steps):
            jacobian = self._jacobian(self._some_waves, best.field[self._some], self._some)
            normal, scale = self._normal(jacobian, best, self._share)
            gradient, variance, gain = self._gradient(best), best.squares / self._flux.size, 0.0
            while gain <= 0 and damping < 1e3:
                move = np.linalg.solve(normal + damping * scale * np.eye(len(normal)), gradient)
                trial = self._evaluate(best.mu + move.astype(np.float32).view(np.complex64).conj())
                gain = best.squares - trial.squares + 2 * variance * (best.size - trial.size)
                damping *= 0.2 if gain > 0 else 6
            if gain <= _CONVERGED * variance:
                break
            best = trial
        return best

    def _evaluate(self, mu: np.ndarray) -> _Trial:
        """Return the field and the residual that some amplitudes give."""
        field = self._waves @ mu
        residual = self._levelled(self._flux - (field.real**2 + field.imag**2))
        squares = float(np.square(residual).sum(dtype=float))
        size = float(self._inverse_prior @ mu.view(np.float32) ** 2)
        return _Trial(mu, field, residual, squares, size)

    def _levelled(self, values: np.ndarray, samples: np.ndarray | slice = _ALL) -> np.ndarray:
        """Take out what a constant flux could fit, if the zero of the flux is unknown."""
        if not self._chunk.has_free_zero:
            return values
        level = self._scales[samples] / np.linalg.norm(self._scales[samples])
        return values - np.multiply.outer(level, level @ values)

    def _jacobian(
        self, waves: np.ndarray, field: np.ndarray, samples: np.ndarray | slice = _ALL
    ) -> np.ndarray:
        """Return the model's derivatives by Re μ and −Im μ, interleaved."""
        return self._levelled((waves * (2 * field.conj()[:, None])).view(np.float32), samples)

    def _normal(
        self, jacobian: np.ndarray, at: _Trial, share: float = 1.0
    ) -> tuple[np.ndarray, float]:
        """Return the normal matrix from a ``share`` of the samples, and its typical diagonal."""
        normal = (jacobian.T @ jacobian).astype(float) / share
        scale = np.trace(normal) / len(normal)
        prior = 2 * at.squares / self._flux.size * self._inverse_prior
        return normal + np.diag(prior + _MIN_DAMPING * scale), scale

    def _gradient(self, at: _Trial) -> np.ndarray:
        """Return Jᵀ × residual less the prior's pull, without forming the Jacobian J."""
        of_data = ((2 * at.residual * at.field.conj()) @ self._waves).view(np.float32)
        prior = 2 * at.squares / self._flux.size * self._inverse_prior
        return of_data - prior * at.mu.conj().view(np.float32)

    def _on_grid(self, values: np.ndarray) -> np.ndarray:
        """Return values of the samples that are present as an image, with NaN elsewhere."""
        grid = np.full_like(self._chunk.flux, np.nan)
        grid.flat[self._present] = values
        return grid


def expected_power(thetas: list[np.ndarray], fits: Sequence[ChunkFit]) -> list[np.ndarray]:
    """Return a prior for each chunk's |μ|², from the mean of all chunks at the same θ̃."""
    powers = [np.convolve(np.abs(fit.mu) ** 2, [0.25, 0.5, 0.25], "same") for fit in fits]
    grid = max(thetas, key=len)
    mean = np.mean([np.interp(grid, *pair) for pair in zip(thetas, powers, strict=True)], axis=0)
    return [2 * np.interp(theta, grid, mean) + 1e-6 * mean.max() for theta in thetas]


def retrieve_images(
    chunks: list[Chunk], eta: float, reach: float
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return each chunk's θ̃ out to ``reach``, and their μ, under a prior that all chunks share."""
    thetas = [chunk.images(eta, reach) for chunk in chunks]
    fits = map_chunks(lambda chunk, theta: ChunkProblem(chunk, eta, theta).fit(), chunks, thetas)

    def refit(chunk: Chunk, theta: np.ndarray, fit: ChunkFit, prior: np.ndarray) -> ChunkFit:
        return ChunkProblem(chunk, eta, theta, prior / 2).fit(fit.mu)

    # Each pass leaves less noise in the faint images, and so in the next pass's prior.
    for _ in range(2):
        fits = map_chunks(refit, chunks, thetas, fits, expected_power(thetas, fits))
    return [(theta, fit.mu) for theta, fit in zip(thetas, fits, strict=True)]
