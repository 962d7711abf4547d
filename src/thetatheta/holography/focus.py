"""Bring a conjugate field into focus.

Multiplying E by any phase φ(t, ν) leaves the flux as it is, but blurs every image alike, as the
atmosphere blurs the stars. A fit of A removes such a phase only slowly. So it is solved for
directly: we look for the slowly changing φ under which the conjugate field is sparsest.
"""

import numpy as np
import scipy.fft
from scipy.optimize import minimize

from thetatheta.core.phasors import phasor
from thetatheta.spectra.secondary import taper_at

# The phase is a sum of cosines: so many along time and frequency together, and so many along one.
_JOINT_MODES = (8, 12)
_SINGLE_MODES = (24, 48)
_STEPS = 15
# In units of the noise. Only what is brighter than this shows where the focus is.
_FLOOR = 3


def focused(conjugate: np.ndarray, noise: float) -> np.ndarray:
    """Return the conjugate field with the phase that minimises Σ ln(|A|² + a floor).

    That sum rewards dark pixels. ``noise`` is the variance of one, and sets the floor.
    """
    # The field is in the middle of its padded extent, whose ends the data do not fix.
    quick_shape = [scipy.fft.next_fast_len(size) for size in conjugate.shape]
    field = scipy.fft.fftshift(scipy.fft.ifft2(conjugate, quick_shape, norm="ortho"))
    places = [(np.arange(size) + 0.5) / size for size in field.shape]
    taper = np.outer(*(taper_at("tukey", each - 0.5) for each in places)).astype(np.float32)
    counts = np.minimum(_SINGLE_MODES, np.array(field.shape) // 2)
    along_time, along_band = (
        np.cos(np.pi * np.outer(each, np.arange(count))).astype(np.float32)
        for each, count in zip(places, counts, strict=True)
    )
    is_free = np.zeros(counts, bool)
    is_free[: _JOINT_MODES[0], : _JOINT_MODES[1]] = is_free[0] = is_free[:, 0] = True
    tapered, floor = field * taper, np.float32(_FLOOR * noise)

    def turn(amounts: np.ndarray) -> np.ndarray:
        modes = np.zeros(counts, np.float32)
        modes[is_free] = amounts
        phase = along_time @ modes @ along_band.T
        return phasor(phase / np.float32(2 * np.pi))

    def cost(amounts: np.ndarray) -> tuple[float, np.ndarray]:
        turned = tapered * turn(amounts)
        spectrum = scipy.fft.fft2(turned, norm="ortho")
        power = spectrum.real**2 + spectrum.imag**2
        pull = scipy.fft.ifft2(spectrum * (2 / (floor + power)), norm="ortho")
        slope = (pull * turned.conj()).imag
        gradient = along_time.T @ slope @ along_band
        return float(np.log1p(power / floor).sum(dtype=float)), gradient[is_free].astype(float)

    start = np.zeros(is_free.sum())
    best = minimize(cost, start, jac=True, method="L-BFGS-B", options={"maxiter": _STEPS}).x
    sharper = scipy.fft.fft2(scipy.fft.ifftshift(field * turn(best)), norm="ortho")
    return sharper[: conjugate.shape[0], : conjugate.shape[1]]
