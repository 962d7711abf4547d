"""Test a coherent fit on samples that it was not fitted to.

The fit has two free numbers for every image, which can be enough to follow the data at any
curvature. It then stays where it started, in a sharp minimum of its own making. Only the right
curvature can also predict what happens in a stretch of time that was left out.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from thetatheta.wavefield.chunks import Chunk, map_chunks
from thetatheta.wavefield.retrieval import ChunkFit, ChunkProblem, expected_power

# A few chunks are tried first, and settle the clear cases.
_CHUNKS_AT_ONCE = (4, 8, 20)
_LEFT_OUT = 0.2
# The first chunks' left-out samples are compared in about so many blocks of channels.
_BLOCKS = 16
# In ln η: how far the wrong curvatures lie to either side.
_WRONG_BY = 0.4
# In σ: by how much better the fit must predict than they do.
MIN_LEAD = 3.0


def predictive_lead(chunks: list[Chunk], eta: float, theta_max: float) -> float:
    """Return by how many σ ``eta`` predicts better than the better of two wrong curvatures.

    One of those is too low, and the other too high. Chunks are added until it is past `MIN_LEAD`.
    """
    blocks = _BLOCKS // min(len(chunks), _CHUNKS_AT_ONCE[0])
    etas, misses, lead = eta * np.exp([0, -_WRONG_BY, _WRONG_BY]), np.zeros((3, 0)), 0.0
    for first, last in pairwise(np.cumsum([0, *_CHUNKS_AT_ONCE])):
        if first >= len(chunks) or lead > MIN_LEAD:
            break
        some = chunks[first:last]
        # All curvatures get the same images, so that none has more freedom to fit the noise.
        thetas = [chunk.images(eta, theta_max) for chunk in some]
        misses = np.hstack(
            [misses, [_left_out_misses(some, each, thetas, blocks) for each in etas]]
        )
        own, *wrong = misses[:, misses[0] > 0]
        if own.size > 1:
            ratios = np.log(wrong / own)
            lead = float(np.min(ratios.mean(axis=1) / ratios.std(axis=1, ddof=1)) * own.size**0.5)
    return lead


def _left_out_misses(
    chunks: list[Chunk], eta: float, thetas: list[np.ndarray], blocks: int
) -> np.ndarray:
    """Fit each chunk afresh without its middle rows, and return the squared misses there."""
    shortened = [_without_middle(chunk) for chunk in chunks]
    fits = map_chunks(lambda chunk, theta: ChunkProblem(chunk, eta, theta).fit(), shortened, thetas)

    def refit(chunk: Chunk, theta: np.ndarray, fit: ChunkFit, prior: np.ndarray) -> np.ndarray:
        mu = ChunkProblem(chunk, eta, theta, prior).fit(fit.mu, steps=6).mu
        return np.abs(chunk.waves(eta, theta) @ mu) ** 2

    models = map_chunks(refit, shortened, thetas, fits, expected_power(thetas, fits))
    return np.concatenate(
        [_misses(*each, blocks) for each in zip(chunks, shortened, models, strict=True)]
    )


def _without_middle(chunk: Chunk) -> Chunk:
    """Return the chunk with the middle of its measured rows missing."""
    measured = np.flatnonzero(np.isfinite(chunk.flux).any(axis=1))
    count = max(1, round(_LEFT_OUT * measured.size))
    # As many rows stay before the gap as after it.
    count += (measured.size - count) % 2
    flux = chunk.flux.copy()
    flux[measured[(measured.size - count) // 2 :][:count]] = np.nan
    return replace(chunk, flux=flux)


def _misses(whole: Chunk, fitted: Chunk, model: np.ndarray, blocks: int) -> np.ndarray:
    """Return the squared misses of the samples that were not ``fitted``, in blocks of channels."""
    misses, was_fitted = whole.flux - model.reshape(whole.flux.shape), np.isfinite(fitted.flux)
    if whole.has_free_zero:
        misses -= misses[was_fitted].mean()
    squares = np.nansum(np.where(was_fitted, 0, whole.weights * misses**2), axis=0)
    return np.array([block.sum() for block in np.array_split(squares, blocks)])
