"""The complex θ-θ matrix, and how its leading eigenvalue changes with the curvature.

See Baker et al. (2022, MNRAS 510, 4573). Behind a 1-D screen the matrix is μμ† at the right η, so
one eigenvalue then stands out.
"""

import astropy.units as u
import numpy as np
import scipy.linalg

from thetatheta.core.arguments import checked
from thetatheta.core.complex_diagram import ComplexThetaTheta
from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.errors import InputError
from thetatheta.core.settings import Curvature, Secondary
from thetatheta.core.units import require_curvature
from thetatheta.diagram.extent import lit_extent
from thetatheta.spectra.cleaning.clean import ready_to_measure
from thetatheta.spectra.cleaning.offsets import lost_mean
from thetatheta.spectra.secondary import secondary_spectrum
from thetatheta.spectra.weights import line_weights
from thetatheta.wavefield.chunks import CURVATURE_UNIT, Chunk, map_chunks, spread_chunks
from thetatheta.wavefield.retrieval import ComplexDiagram

# The trial curvatures, in ln η about the given one.
_TRIALS = np.linspace(-0.5, 0.5, 41)


@checked
def complex_theta_theta(dyn: DynamicSpectrum, eta: u.Quantity) -> ComplexThetaTheta:
    """Map the secondary spectrum to the θ-θ plane with its phases, and scan the curvature.

    Images keep their phases only over a part of an observation, so it is cut into chunks. This is
    for inspection: `measure_curvature` with the method ``"coherent"`` gives η with an error.

    Parameters
    ----------
    dyn : DynamicSpectrum
        It is cleaned first, unless it comes from `clean`.
    eta : Quantity
        The curvature at the middle of the band. The scan spans a factor of 1.6 to either side.

    Returns
    -------
    ComplexThetaTheta

    Examples
    --------
    >>> dyn = tt.simulate_observation("arclets", shape=(64, 256), seed=1)
    >>> result = tt.complex_theta_theta(dyn, 0.022 * u.s**3)
    >>> print(f"{result.trials[result.eigenvalue.argmax()]:.3f}")
    0.020 s3
    """
    eta, dyn = require_curvature(eta), ready_to_measure(dyn)
    reach = lit_extent(secondary_spectrum(dyn, window=Secondary.window), eta).to_value(u.Hz)
    curvature = eta.to_value(CURVATURE_UNIT)
    chunks = spread_chunks(
        dyn, curvature, reach, Curvature.coherent_chunks, lost_mean(dyn.flux), line_weights(dyn)
    )
    if not chunks:
        raise InputError("no part of the dynamic spectrum has a positive mean and enough samples.")

    def eigenvalues(chunk: Chunk) -> list[float]:
        diagram, found = ComplexDiagram(chunk), []
        for factor in np.exp(_TRIALS):
            # Each trial's images end at the same delay, so that all see the same power.
            theta = chunk.images(curvature * factor, reach / factor**0.5)
            matrix = diagram.matrix(curvature * factor, theta)
            matrix *= _pair_weights(chunk, curvature * factor, theta)
            found.append(scipy.linalg.eigvalsh(matrix)[-1] / (np.linalg.norm(matrix) + 1e-30))
        return found

    eigenvalue = np.mean(map_chunks(eigenvalues, chunks), axis=0)
    central = min(chunks, key=lambda chunk: abs(chunk.stretch.mean() - 1))
    theta = central.images(curvature, reach)
    return ComplexThetaTheta(
        values=ComplexDiagram(central).matrix(curvature, theta),
        theta=(theta * u.Hz).to(u.mHz),
        eta=eta,
        trials=eta * np.exp(_TRIALS),
        eigenvalue=eigenvalue,
        simulated=dyn.simulated,
    )


def _pair_weights(chunk: Chunk, eta: float, theta: np.ndarray) -> np.ndarray:
    """Return how much each pair of images counts in the scan.

    The bright centre of the spectrum looks alike at any curvature, and would outshine the arclets.
    So a pair counts by its distance from there. And its power counts by the area of the spectrum
    that it stands for, since the matrix samples some parts far more densely than others.
    """
    doppler, delay = theta * chunk.spans[0], eta * theta**2 * chunk.spans[1]
    distance = np.hypot(doppler[:, None] - doppler, delay[:, None] - delay)
    heading = np.arctan2(np.gradient(delay), np.gradient(doppler))
    area = np.abs(np.sin(heading[:, None] - heading))
    return distance * np.sqrt(area)
