"""Complex exponentials, fast."""

import numpy as np


def phasor(cycles: np.ndarray) -> np.ndarray:
    """Return exp(2πi cycles) as complex64, by the float32 sine and cosine that numpy vectorises.

    Whole turns are removed first, at the input's precision.
    """
    angles = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    result = np.empty(angles.shape, np.complex64)
    result.real, result.imag = np.cos(angles), np.sin(angles)
    return result
