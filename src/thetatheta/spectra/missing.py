"""Statistics of arrays with NaN in them, quiet where a whole row is missing."""

import numpy as np

from thetatheta.core.compiled import kernel
from thetatheta.core.symmetry import evenly_spread

# The standard deviation of a normal distribution, in median absolute deviations.
MAD_TO_SIGMA = 1.4826
# From this many values on, a compiled loop saves more than it costs to load.
_WORTH_COMPILING = 2**19


def mean_present(values: np.ndarray, axis: int | None = None) -> np.ndarray:
    """Return the mean of what is not NaN, or NaN if that is nothing."""
    if values.ndim == 2 and values.dtype == np.float32 and values.size >= _WORTH_COMPILING:
        total, count = _sums_present(values, axis)
    else:
        present = ~np.isnan(values)
        total, count = values.sum(axis=axis, where=present, dtype=float), present.sum(axis=axis)
    with np.errstate(invalid="ignore"):
        return total / count


def _sums_present(values: np.ndarray, axis: int | None) -> np.ndarray:
    """Return the sum of what is not NaN, and its count, reading memory in order."""
    if values.strides[0] < values.strides[1]:
        values, axis = values.T, None if axis is None else 1 - axis
    of_columns, of_rows = _line_sums(values)
    if axis is None:
        return of_rows.sum(axis=1)
    return of_rows if axis else of_columns


@kernel(fastmath={"reassoc"})
def _line_sums(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return [(sum, count), column] and [(sum, count), row], in one pass."""
    height, width = values.shape
    of_columns, of_rows = np.zeros((2, width)), np.zeros((2, height))
    for row in range(height):
        line, total, count = np.ascontiguousarray(values[row]), 0.0, 0.0
        for column in range(width):
            value = np.float64(line[column])
            is_present = np.float64(value == value)
            value = value if is_present else np.float64(0)
            of_columns[0, column] += value
            of_columns[1, column] += is_present
            total, count = total + value, count + is_present
        of_rows[0, row], of_rows[1, row] = total, count
    return of_columns, of_rows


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
    return values[evenly_spread(len(values), values.size // samples)]
