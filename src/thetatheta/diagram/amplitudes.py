"""Fit the field amplitudes B(θ̃) to a θ-θ diagram (Sprenger et al. 2021, section 8)."""

import numpy as np
import scipy.linalg

from thetatheta.core.arguments import checked
from thetatheta.core.diagram import ScreenImage, ThetaTheta
from thetatheta.core.errors import InputError
from thetatheta.core.settings import ScreenSettings

_MAX_ITERATIONS = 500
_TOLERANCE = 1e-5
# With equal weights, smeared pixels make B depend on the mask by tens of per cent.
_SMEARING_POWER = 4
# Neighbouring bounding boxes overlap, so each pixel of the spectrum counts at least twice.
_OVERLAP = 2
# A box's sum of |S| does not depend on its area if it holds one pair of images, but grows as the
# square root if it holds speckle. Real screens lie between, so the better of these is taken.
_AREA_POWERS = (0, 1 / 3)


@checked
def fit_amplitudes(
    diagram: ThetaTheta,
    *,
    diagonal: float = ScreenSettings.diagonal,
    corner: float = ScreenSettings.corner,
    noise_weights: bool = ScreenSettings.noise_weights,
) -> ScreenImage:
    """Find how bright each place along a 1-D screen is, from its θ-θ diagram.

    Two images beat as strongly as the product of their amplitudes B. So this fits B(θ̃₁) B(θ̃₂),
    with B ≥ 0, by least squares. Pixels count for less the more the mapping smears them.

    Parameters
    ----------
    diagram : ThetaTheta
    diagonal : float
        Leave out pixels with ``|θ̃₁ ± θ̃₂|`` below this share of the largest θ̃, or 1.5 pixels.
    corner : float
        Leave out those with ``|θ̃₁| + |θ̃₂|`` above this multiple of the largest θ̃. 2 keeps all.
    noise_weights : bool
        Weight each pixel by the inverse variance of the background noise.

    Returns
    -------
    ScreenImage

    Examples
    --------
    >>> dyn = tt.simulate_observation("arclets", seed=1)
    >>> spec = tt.secondary_spectrum(tt.clean(dyn), window="tukey")
    >>> image = tt.fit_amplitudes(tt.theta_theta(spec, dyn.truth.eta, pixels=51))
    >>> image.amplitude.shape
    (51,)
    >>> ax = image.plot()
    """
    theta = diagram.theta.value
    mask = left_out(diagram, diagonal, corner)
    if mask.all():
        raise InputError("the mask leaves no pixel of the θ-θ diagram to fit.")
    signal, area = diagram.values - diagram.floor, np.maximum(diagram.area, 1)
    sharpness = (diagram.area > 0) / _smearing(theta, diagram.gamma) ** _SMEARING_POWER
    responses = [_response(diagram, power) for power in _AREA_POWERS]

    def fit(weight: np.ndarray, response: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the amplitudes and the residual for one choice of weights and response."""
        amplitude = _outer_fit(weight * response * signal, weight * response**2)
        return amplitude, signal - np.outer(amplitude, amplitude) * response

    # Chosen under the usual mask, so that another mask cannot change what B means.
    usual = sharpness * ~_mask(theta, diagram.gamma, ScreenSettings.diagonal, ScreenSettings.corner)
    fits = [fit(usual, response) for response in responses]
    best = int(np.argmin([np.sum(usual * residual**2) for _, residual in fits]))
    weight, response = sharpness * ~mask / (area if noise_weights else 1), responses[best]
    amplitude, residual = fits[best] if np.array_equal(weight, usual) else fit(weight, response)
    error = _errors(amplitude, weight * response * residual, weight * response**2)
    return image_of(diagram, amplitude, error, mask, _AREA_POWERS[best])


def image_of(
    diagram: ThetaTheta, amplitude: np.ndarray, error: np.ndarray, mask: np.ndarray, power: float
) -> ScreenImage:
    """Return amplitudes with the model and the residual that follow from them."""
    model = diagram.floor + np.outer(amplitude, amplitude) * _response(diagram, power)
    residual = diagram.values - model
    return ScreenImage(
        diagram.theta, amplitude, error, model, residual, mask, power, simulated=diagram.simulated
    )


def left_out(diagram: ThetaTheta, diagonal: float, corner: float) -> np.ndarray:
    """Return the pixels that a fit leaves out: the masked ones, and those with no data."""
    return _mask(diagram.theta.value, diagram.gamma, diagonal, corner) | (diagram.area == 0)


def _response(diagram: ThetaTheta, power: float) -> np.ndarray:
    """Return the factor by which each pixel's area raises its value, over a typical one's."""
    area = np.maximum(diagram.area, 1)
    return (area / np.median(area[diagram.area > 0])) ** power


def _smearing(theta: np.ndarray, gamma: np.ndarray) -> np.ndarray:
    """Return over how many pixels the bounding boxes spread one pair of images: 1 at best.

    It grows towards the main diagonal, where the diagram is therefore no outer product.
    """
    size, doppler = np.abs(theta), gamma * theta
    apart = np.maximum(np.abs(np.subtract.outer(doppler, doppler)), theta[1] - theta[0])
    return np.maximum(np.add.outer(size, size) / apart, 1)


def _mask(theta: np.ndarray, gamma: np.ndarray, diagonal: float, corner: float) -> np.ndarray:
    """Return the pixels near the axes of the spectrum, and those in the diagram's corners."""
    width = max(diagonal * theta[-1], 1.5 * (theta[1] - theta[0]))
    size, doppler = np.abs(theta), gamma * theta
    near_axes = np.minimum(
        np.abs(np.subtract.outer(doppler, doppler)), np.abs(np.subtract.outer(size, size))
    )
    return (near_axes < width) | (np.add.outer(size, size) > corner * theta[-1] * (1 + 1e-9))


def _outer_fit(weighted: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Minimise Σ weight (Θ − B Bᵀ)², given ``weighted`` = weight × Θ."""
    tiny = np.finfo(float).tiny
    amplitude = np.full(len(weight), np.sqrt(np.abs(weighted).sum() / max(weight.sum(), tiny)))
    for _ in range(_MAX_ITERATIONS):
        # Each B's best value with the others fixed. All move at once, so each goes half way.
        best = np.maximum(weighted @ amplitude, 0) / np.maximum(weight @ amplitude**2, tiny)
        step = (best - amplitude) / 2
        amplitude += step
        if np.abs(step).max() <= _TOLERANCE * amplitude.max():
            break
    return np.where(best > 0, amplitude, 0)


def _errors(amplitude: np.ndarray, pulls: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Return each amplitude's error, or infinity where nothing constrains it.

    This is the sandwich estimate, which takes the noise from the residuals, because it is mostly
    speckle.
    """
    own = weight @ amplitude**2
    known = own > 0
    errors = np.full(amplitude.size, np.inf)
    if not known.any():
        return errors
    outer, part = np.outer(amplitude, amplitude), np.ix_(known, known)
    curvature = (np.diag(own * (1 + 1e-9)) + weight * outer)[part]
    spread = (np.diag(pulls**2 @ amplitude**2) + pulls**2 * outer)[part] * _OVERLAP
    inverse = scipy.linalg.cho_solve(scipy.linalg.cho_factor(curvature), np.eye(known.sum()))
    errors[known] = np.sqrt(np.maximum(np.sum(inverse @ spread * inverse, axis=1), 0))
    return errors
