"""Statistics of arrays with NaN in them, quiet where a whole row is missing."""

import numpy as np

# The standard deviation of a normal distribution, in median absolute deviations.
MAD_TO_SIGMA = 1.4826


def mean_present(values: np.ndarray, axis: int | None = None) -> np.ndarray:
    """Return the mean of what is not NaN, or NaN if that is nothing."""
    present = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        return values.sum(axis=axis, where=present, dtype=float) / present.sum(axis=axis)


def quantiles_present(rows: np.ndarray, fractions: list[float]) -> np.ndarray:
    """Return [fraction, row]: the nearest-rank quantiles of what is not NaN in each row."""
    ordered = np.sort(rows, axis=1)
    last = np.maximum((~np.isnan(ordered)).sum(axis=1) - 1, 0)
    return ordered[np.arange(len(rows)), np.rint(np.outer(fractions, last)).astype(int)]


def median_present(values: np.ndarray) -> float:
    """Return the median of all that is not NaN, or NaN if that is nothing."""
    return float(quantiles_present(values.reshape(1, -1), [0.5]).item())


def thinned(values: np.ndarray, samples: int = 2**21) -> np.ndarray:
    """Return evenly spread whole rows, about ``samples`` values in all."""
    return values[:: max(1, values.size // samples)]
