"""Fourier sums over irregularly spaced samples."""

import numpy as np


def nonuniform_dft(values: np.ndarray, cycles: np.ndarray, first: int, count: int) -> np.ndarray:
    """Return Σ_j values[row, j] exp(−2πi m cycles[j]) for m = first … first + count − 1.

    The work is in float64 whatever the input: in float32 the phases of a long axis are too coarse.
    """
    import finufft

    centre = first + count // 2
    shifted = np.ascontiguousarray(values * np.exp(-2j * np.pi * centre * cycles))
    angles = 2 * np.pi * (cycles - np.rint(cycles))
    sums = finufft.nufft1d1(angles, shifted, int(count), isign=-1, eps=1e-10, nthreads=1)
    return sums.reshape(len(values), count)
