"""Complex exponentials, fast."""

from math import factorial

import numpy as np

from thetatheta.core.compiled import kernel

# Taylor's series of the cosine, and of the sine over its angle, from the highest power down. Up to
# a quarter of a turn, they are exact in single precision.
_COSINE = tuple(np.float32((-1) ** n / factorial(2 * n)) for n in range(6, -1, -1))
_SINE = tuple(np.float32((-1) ** n / factorial(2 * n + 1)) for n in range(6, -1, -1))


def phasor(cycles: np.ndarray) -> np.ndarray:
    """Return exp(2πi cycles) as complex64, to within 1e-6.

    Whole turns are removed first, at the input's precision.
    """
    return _phasors(np.ravel(cycles)).view(np.complex64).reshape(np.shape(cycles))


@kernel()
def _phasors(cycles: np.ndarray) -> np.ndarray:
    """Return the cosines and sines, interleaved. One pass is several times faster than numpy's."""
    pairs = np.empty(2 * cycles.size, np.float32)
    for i in range(cycles.size):
        half_angle = np.float32(np.pi) * np.float32(cycles[i] - np.rint(cycles[i]))
        cosine = sine = np.float32(0)
        for power in range(len(_COSINE)):
            cosine = cosine * (half_angle * half_angle) + _COSINE[power]
            sine = sine * (half_angle * half_angle) + _SINE[power]
        sine *= half_angle
        pairs[2 * i] = (cosine - sine) * (cosine + sine)
        pairs[2 * i + 1] = (cosine + cosine) * sine
    return pairs
