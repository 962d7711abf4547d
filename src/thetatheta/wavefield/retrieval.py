"""Recover the images' complex amplitudes μ in one chunk, from D = |Σ μ wave|² alone."""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from thetatheta.wavefield.chunks import Chunk

_PADDING = 4
_MIN_DAMPING = 1e-5
# The share of the charge for fitting noise that leaves no bias in benchmarks/regime_accuracy.py.
# The whole of it overshoots, because the prior is looser than the truth.
_OCCAM = 0.5
# Stop once a step gains less than this in χ².
_CONVERGED = 0.5


class ComplexDiagram:
    """The complex θ-θ matrix of a chunk, which is μμ† at the right curvature.

    See Baker et al. (2022, MNRAS 510, 4573).
    """

    def __init__(self, chunk: Chunk) -> None:
        self._spans = chunk.spans
        shape = np.array(chunk.flux.shape)
        padded = scipy.fft.fft2(np.nan_to_num(chunk.flux - 1), _PADDING * shape)
        self._spectrum = padded / np.isfinite(chunk.flux).sum()
        self._centre = (shape - 1) / 2 / shape

    def matrix(self, eta: float, theta: np.ndarray) -> np.ndarray:
        """Return it weighted by each image's share of the arc, so that curvatures compare."""
        places = np.array([theta * self._spans[0], eta * theta**2 * self._spans[1]])
        index = np.rint(_PADDING * (places[:, :, None] - places[:, None, :])).astype(int)
        limits = np.array(self._spectrum.shape)[:, None, None]
        values = self._spectrum[tuple(index % limits)] * (np.abs(index) <= limits // 2).all(axis=0)
        # The FFT counts from the chunk's corner, and the images from its centre.
        turns = np.tensordot(self._centre, index, 1) / _PADDING
        weight = np.sqrt(np.minimum(np.hypot(*np.gradient(places, axis=1)), 1))
        return (values * np.exp(2j * np.pi * turns) * np.outer(weight, weight)).astype(np.complex64)

    def amplitudes(self, eta: float, theta: np.ndarray) -> np.ndarray:
        """Return the leading eigenvector."""
        return np.linalg.eigh(self.matrix(eta, theta))[1][:, -1]


@dataclass(frozen=True, eq=False)
class ChunkFit:
    """``pull`` and ``stiffness`` are minus half the slope and half the curvature of the squared
    residual against ln η, with μ free to follow."""

    mu: np.ndarray
    squares: float
    samples: int
    pull: float
    stiffness: float
    residual: np.ndarray


def fit_chunk(
    chunk: Chunk,
    eta: float,
    theta: np.ndarray,
    start: np.ndarray | None = None,
    prior: np.ndarray | None = None,
    steps: int = 12,
) -> ChunkFit:
    """Fit μ to the samples that are present, by Levenberg-Marquardt.

    ``prior`` is the variance expected of each μ, which keeps noise out of the faint ones.
    """
    present = np.isfinite(chunk.flux).ravel()
    flux, waves = chunk.flux.ravel()[present], chunk.waves(eta, theta)[present]
    # A sample's weight scales its residual by the square root, and so its field by the fourth.
    scales = np.sqrt(np.broadcast_to(chunk.weights, chunk.flux.shape), dtype=np.float32)
    scales = scales.ravel()[present]
    flux = flux * scales
    waves *= np.sqrt(scales)[:, None]
    level = scales / np.linalg.norm(scales)
    damping = 1e-2 if start is None else 1e-4
    if start is None:
        start = ComplexDiagram(chunk).amplitudes(eta, theta)
        start = start / np.sqrt(np.mean(np.abs(waves @ start) ** 2) / scales.mean())
    mu = start.astype(np.complex64)
    inverse_prior = np.repeat(np.ones(theta.size) if prior is None else 1 / prior, 2)

    def evaluate(mu: np.ndarray) -> tuple[np.ndarray, np.ndarray, float, float]:
        field = waves @ mu
        residual = flux - (field.real**2 + field.imag**2)
        if chunk.floats:
            residual -= level * (level @ residual)
        squares = float(np.square(residual).sum(dtype=float))
        return field, residual, squares, float(inverse_prior @ mu.view(np.float32) ** 2)

    field, residual, squares, size = evaluate(mu)
    products = np.empty_like(waves)
    for step in range(steps + 1):
        # The derivatives by Re μ and −Im μ, interleaved.
        jacobian = np.multiply(waves, 2 * field.conj()[:, None], out=products).view(np.float32)
        if chunk.floats:
            jacobian -= np.outer(level, level @ jacobian)
        variance = squares / flux.size
        normal = (jacobian.T @ jacobian).astype(float)
        scale = np.trace(normal) / len(normal)
        normal += np.diag(2 * variance * inverse_prior + _MIN_DAMPING * scale)
        gradient = jacobian.T @ residual - 2 * variance * inverse_prior * mu.conj().view(np.float32)
        if step == steps:
            break
        gain = 0.0
        while gain <= 0 and damping < 1e3:
            move = np.linalg.solve(normal + damping * scale * np.eye(len(normal)), gradient)
            moved = mu + move.astype(np.float32).view(np.complex64).conj()
            trial = evaluate(moved)
            gain = squares - trial[2] + 2 * variance * (size - trial[3])
            damping *= 0.2 if gain > 0 else 6
        if gain <= _CONVERGED * variance:
            break
        mu, (field, residual, squares, size) = moved, trial

    offset = np.broadcast_to(chunk.offset, chunk.flux.shape).ravel()[present].astype(np.float32)
    rates = (2 * np.pi * eta * theta**2).astype(np.float32)
    turned = waves @ (mu * rates)
    by_eta = -2 * offset * (field.conj() * turned).imag
    if chunk.floats:
        by_eta -= level * (level @ by_eta)
    inverse, coupling = np.linalg.inv(normal), jacobian.T @ by_eta
    follow = inverse @ coupling
    pull = by_eta @ residual - follow @ gradient
    stiffness = np.square(by_eta).sum(dtype=float) - follow @ coupling
    # A higher η parts the images further, so they fit more of the noise. Marginalising over μ
    # charges for that, by the slope of ln det(normal).
    change = products * rates - waves * (2 * turned.conj()[:, None])
    change *= 1j * offset[:, None]
    pull -= _OCCAM * variance * np.sum(inverse * (jacobian.T @ change.view(np.float32)))
    left = np.full_like(chunk.flux, np.nan)
    left.flat[np.flatnonzero(present)] = residual
    return ChunkFit(mu, squares, flux.size, float(pull), float(stiffness), left)


def expected_power(thetas: list[np.ndarray], fits: list[ChunkFit]) -> list[np.ndarray]:
    """Return a prior for each chunk's |μ|², from the mean of all chunks at the same θ̃."""
    powers = [np.convolve(np.abs(fit.mu) ** 2, [0.25, 0.5, 0.25], "same") for fit in fits]
    grid = max(thetas, key=len)
    mean = np.mean([np.interp(grid, *pair) for pair in zip(thetas, powers, strict=True)], axis=0)
    return [2 * np.interp(theta, grid, mean) + 1e-6 * mean.max() for theta in thetas]
