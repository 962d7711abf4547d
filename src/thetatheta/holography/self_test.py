"""Test a field on samples that it never saw.

A field with enough images can follow any data. Only a right one also predicts what was hidden from
it, and better than a plain filling of the gaps does, which knows nothing of phases.
"""

from dataclasses import dataclass

import numpy as np

# So many of the samples are hidden, in blocks of subintegrations and channels. Single samples would
# follow from their neighbours.
_HIDDEN_SHARE = 0.05
_BLOCK = (3, 8)
# In σ of the blocks' scatter: by how much the field must beat the fill.
_LEAST_LEAD = 3.0


def hidden_blocks(is_missing: np.ndarray) -> np.ndarray:
    """Return the number of each sample's block, from 1, if it is to be hidden, and otherwise 0."""
    shape = is_missing.shape
    counts = -(-np.array(shape) // _BLOCK)
    is_hidden = np.random.default_rng(0).random(counts) < _HIDDEN_SHARE
    numbers = np.cumsum(is_hidden, dtype=np.int32).reshape(counts) * is_hidden
    return np.kron(numbers, np.ones(_BLOCK, np.int32))[: shape[0], : shape[1]] * ~is_missing


def block_squares(blocks: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return the sum of the squares of some ``values`` in each hidden block."""
    numbers = np.unique(blocks[blocks > 0], return_inverse=True)[1]
    return np.bincount(numbers, values[blocks > 0] ** 2)


@dataclass(frozen=True, eq=False)
class Misses:
    """Each hidden block's sum of squared misses, by the ``field``, the ``fill`` and the ``mean``.

    ``noise`` is what the noise alone would give.
    """

    field: np.ndarray
    fill: np.ndarray
    mean: np.ndarray
    noise: np.ndarray

    @classmethod
    def of(
        cls, blocks: np.ndarray, flux: np.ndarray, model: np.ndarray, fill: np.ndarray, noise: float
    ) -> "Misses":
        """Compare two predictions with the hidden ``flux``, whose noise has this rms."""
        return cls(
            field=block_squares(blocks, flux - model),
            fill=block_squares(blocks, flux - fill),
            mean=block_squares(blocks, flux - fill.mean()),
            noise=block_squares(blocks, np.broadcast_to(noise, flux.shape)),
        )

    @classmethod
    def joined(cls, parts: list["Misses"]) -> "Misses":
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def share(self, squares: np.ndarray) -> float:
        """Return one of these sums as a share of the hidden samples' variance."""
        return float(squares.sum() / self.mean.sum()) if self.mean.any() else np.nan

    @property
    def objection(self) -> str:
        """Why the field is not to be trusted, or nothing."""
        # Ratios keep a few bright blocks from deciding.
        ratios = np.log((self.fill + 1e-30) / (self.field + 1e-30))
        if ratios.size < 2:
            return "the observation is too small to test the field on"
        is_ahead = ratios.mean() > _LEAST_LEAD * ratios.std(ddof=1) / np.sqrt(ratios.size)
        if is_ahead and self.field.sum() < self.fill.sum():
            return ""
        return "the field predicts hidden samples no better than a plain filling of gaps does"
