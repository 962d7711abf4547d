"""The delay from the images of a 1-D screen, whose amplitudes the wavefield gives one by one."""

import astropy.units as u
import numpy as np

from thetatheta.core.delay import ScatteringDelay
from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.secondary import SecondarySpectrum
from thetatheta.delay.profile import profile_of
from thetatheta.diagram.extent import lit_extent
from thetatheta.spectra.weights import line_weights
from thetatheta.wavefield.chunks import CURVATURE_UNIT, Chunk, spread_chunks
from thetatheta.wavefield.retrieval import retrieve_images

# Errors in the logarithm, from benchmarks/delays.py: the least, and that of a mean delay which is
# one over the bandwidth. A longer one is better resolved.
_LEAST_ERROR = 0.04
_ERROR_AT_RESOLUTION = 0.09
# The power runs past the limit if the last tenth of the angles holds this share of the mean.
_LAST_ANGLES = 0.9
_STILL_BRIGHT = 0.02


def delay_from_wavefield(
    dyn: DynamicSpectrum, spec: SecondarySpectrum, eta: u.Quantity, most_chunks: int | None
) -> ScatteringDelay:
    """Retrieve the images in up to so many chunks, and return their mean delay."""
    curvature, reach = eta.to_value(CURVATURE_UNIT), lit_extent(spec, eta).to_value(u.Hz)
    chunks = spread_chunks(dyn, curvature, reach, most_chunks, 0.0, line_weights(dyn))
    if not chunks:
        return ScatteringDelay.none(spec.frequency, "too few samples for a wavefield")
    images = retrieve_images(chunks, curvature, reach)
    powers = [_powers(chunk, curvature, *each) for chunk, each in zip(chunks, images, strict=True)]
    theta, power = np.concatenate([theta for theta, _ in images]), np.concatenate(powers)
    centre = np.average(theta, weights=power)
    delays = curvature * (theta**2 - centre**2)
    delay, limit = np.average(delays, weights=power), curvature * (reach**2 - centre**2)

    own = [np.average(t**2, weights=p) for (t, _), p in zip(images, powers, strict=True)]
    error = np.linalg.norm(
        [
            # Chunks truly differ, so their scatter is an error only where some are left out.
            curvature * np.std(own) * np.sqrt(_left_out(dyn, chunks) / len(chunks)),
            _LEAST_ERROR * delay,
            _ERROR_AT_RESOLUTION / np.ptp(dyn.frequency.value),
        ]
    )
    last = np.average(delays * (np.abs(theta) > _LAST_ANGLES * reach), weights=power)
    return ScatteringDelay(
        delay=delay * u.us,
        delay_err=error * u.us,
        limit=limit * u.us,
        frequency=spec.frequency,
        method="wavefield",
        runs_past_limit=bool(last > _STILL_BRIGHT * delay),
        centre_delay=curvature * centre**2 * u.us,
        profile=profile_of(*_smoothed(images, powers, curvature, centre), limit),
    )


def _powers(chunk: Chunk, eta: float, theta: np.ndarray, mu: np.ndarray) -> np.ndarray:
    """Return each image's part in the chunk's summed flux.

    Neighbouring images are too close to be told apart, so their |μ|² do not add up to it. Each
    takes half of its interference with every other.
    """
    waves = chunk.waves(eta, theta)
    return chunk.mean * (mu * ((waves @ mu).conj() @ waves)).real.astype(float)


def _left_out(dyn: DynamicSpectrum, chunks: list[Chunk]) -> float:
    """Return the share of the observation that is in none of the chunks."""
    return max(1 - sum(chunk.flux.size for chunk in chunks) / dyn.flux.size, 0)


def _smoothed(
    images: list[tuple[np.ndarray, np.ndarray]], powers: list[np.ndarray], eta: float, centre: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the delays and the power of the chunks' mean brightness, on a fine grid of angles."""
    reach = max(np.abs(theta).max() for theta, _ in images)
    fine, brightness = np.linspace(-reach, reach, 2001), np.zeros(2001)
    for (theta, _), power in zip(images, powers, strict=True):
        brightness += np.interp(fine, theta, power / np.gradient(theta))
    return eta * (fine**2 - centre**2), brightness.clip(0)
