"""Find the images in a field: the peaks of its conjugate, as the sky shows stars.

Places are in resolution elements, which are 1 / the duration and 1 / the bandwidth.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter
from scipy.spatial import KDTree

from thetatheta.holography.transform import FieldTransform

# In σ, beyond what the brighter images' sidelobes can add. A complex noise passes 4σ in one pixel
# of ten million.
_LEAST_SIGNIFICANCE = 4.0
# In elements. Further off, a Hann taper's sidelobes are below a thousandth.
_SIDELOBE_REACH = 8.0
# A field is never quite in focus, which leaves up to this share of an image's amplitude around it.
_HALO = 0.05
# The copies that the instrument leaves are measured beside so many of the brightest images.
_BRIGHTEST = 20
# In pixels: an image's own peak reaches this far.
_MAIN_LOBE = 2


@dataclass(frozen=True, eq=False)
class Peaks:
    """Images, the brightest first. ``place`` is [(f_D in Hz, τ in µs), image].

    ``element`` is the resolution in those two, as a column, and ``noise`` the amplitudes' error.
    """

    place: np.ndarray
    amplitude: np.ndarray
    element: np.ndarray
    noise: float


def conjugate_of(field: np.ndarray, transform: FieldTransform, taper: np.ndarray) -> np.ndarray:
    """Return the transform of a tapered field, scaled so that an image peaks at its amplitude."""
    gain = np.abs(transform.adjoint(taper)).max()
    return transform.adjoint(np.nan_to_num(field) * taper) / gain


def hann_taper(time: np.ndarray, frequency: np.ndarray) -> np.ndarray:
    """Return the taper [time, frequency] under which an image's sidelobes fall quickly."""
    sides = []
    for axis in (time, frequency):
        extent = np.ptp(axis) * axis.size / (axis.size - 1)
        sides.append(np.cos(np.pi * (axis - (axis[0] + axis[-1]) / 2) / extent) ** 2)
    return np.outer(*sides).astype(np.float32)


def find_peaks(
    conjugate: np.ndarray, transform: FieldTransform, element: np.ndarray, noise: float
) -> Peaks:
    """Return the peaks of a Hann-tapered conjugate field that stand out from its ``noise``."""
    modulus = np.abs(conjugate)
    is_peak = (modulus == maximum_filter(modulus, 3)) & (modulus > _LEAST_SIGNIFICANCE * noise)
    is_peak[[0, -1]] = is_peak[:, [0, -1]] = False
    pixels = np.array(np.nonzero(is_peak))
    amplitude, shifts = modulus[is_peak].astype(float), []
    # Near its top a peak is a Gaussian, so three pixels give its place and its height.
    for step in np.eye(2, dtype=int)[..., None]:
        before, at, after = (np.log(modulus[tuple(pixels + k * step)] + 1e-30) for k in (-1, 0, 1))
        shifts.append((after - before) / (2 * (2 * at - before - after) + 1e-30))
        amplitude *= np.exp((after - before) * shifts[-1] / 4)
    corner = np.array([[transform.doppler[0]], [transform.delay[0]]])
    place = corner + (pixels + np.array(shifts)) * np.array(transform.steps)[:, None]

    order = np.argsort(-amplitude)
    place, amplitude = place[:, order], amplitude[order]
    of_gain = _copies(modulus, pixels[:, order], amplitude)
    of_bandpass = _copies(modulus.T, pixels[::-1, order], amplitude)
    spill = np.linalg.norm([_spill(place / element, amplitude), of_gain, of_bandpass], axis=0)
    is_own = amplitude - spill > _LEAST_SIGNIFICANCE * noise
    return Peaks(place[:, is_own], amplitude[is_own], element, noise)


def _spill(place: np.ndarray, amplitude: np.ndarray) -> np.ndarray:
    """Return how much of each peak may be the sidelobes or the halo of brighter ones."""
    bright, faint = KDTree(place.T).query_pairs(_SIDELOBE_REACH, output_type="ndarray").T
    apart = np.abs(place[:, bright] - place[:, faint])
    # Two peaks that are both there have a dip between them, so the main lobe does not count.
    share = _HALO / np.maximum(np.hypot(*apart) / 2.5, 1) ** 2
    return np.sqrt(np.bincount(faint, (share * amplitude[bright]) ** 2, amplitude.size))


def _copies(modulus: np.ndarray, pixels: np.ndarray, amplitude: np.ndarray) -> np.ndarray:
    """Return how much of each peak may be a copy of brighter ones, along the first axis.

    What is left of a changing gain gives every image the same pattern of copies along the Doppler
    axis, and the bandpass one along the delay's. It is what most bright images have beside them.
    """
    if amplitude.size < _BRIGHTEST:
        return np.zeros(amplitude.size)
    along, across = pixels
    beside = [np.roll(modulus[:, across[i]], -along[i]) / amplitude[i] for i in range(_BRIGHTEST)]
    # Interference makes a copy fainter or brighter, so twice the lower quartile covers most.
    pattern = 2 * np.quantile(beside, 0.25, axis=0)
    pattern[np.arange(-_MAIN_LOBE, _MAIN_LOBE + 1)] = 0
    bright, faint = KDTree(across[:, None]).query_pairs(1, output_type="ndarray").T
    share = pattern[along[faint] - along[bright]]
    return np.sqrt(np.bincount(faint, (share * amplitude[bright]) ** 2, amplitude.size))
