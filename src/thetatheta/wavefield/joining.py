"""The field of a 1-D screen: it is found in overlapping chunks, whose phases are then joined.

Curvatures are in µs/Hz², and the arc's ``reach`` is its largest θ̃ in Hz.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.linalg

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.errors import InputError
from thetatheta.core.phasors import phasor
from thetatheta.core.threads import blocks
from thetatheta.wavefield.chunks import Chunk, chunk_places, cut_chunk, map_chunks
from thetatheta.wavefield.retrieval import ComplexDiagram, retrieve_images

# Chunks that are fitted together, share a prior, and are held in memory at once.
_BATCH = 64
# In smaller chunks the images may lie further off the parabola, and an eigenvector costs less.
_ROUGH_ELEMENTS = (12, 12)
_LEAST_VARIANCE = 1e-3


def line_field(dyn: DynamicSpectrum, eta: float, reach: float, frequency: float) -> np.ndarray:
    """Fit images on the parabola that holds at ``frequency``. The field is NaN where none is."""
    places = chunk_places(dyn, eta, reach, overlap=True)
    return _joined(dyn, places, frequency, partial(_fitted_fields, eta=eta, reach=reach))


def rough_field(dyn: DynamicSpectrum, eta: float, reach: float, frequency: float) -> np.ndarray:
    """Do the same from each chunk's leading θ-θ eigenvector alone, which is far quicker."""
    places = chunk_places(dyn, eta, reach, overlap=True, elements=_ROUGH_ELEMENTS)
    fields_of = partial(_eigenfields, eta=eta, reach=reach, core=_missing_core(dyn.flux))
    return _joined(dyn, places, frequency, fields_of)


def _joined(
    dyn: DynamicSpectrum,
    places: list[tuple[slice, slice]],
    frequency: float,
    fields_of: Callable[[list[Chunk]], list[np.ndarray]],
) -> np.ndarray:
    """Blend the fields of the chunks at some ``places``."""
    total = np.zeros(dyn.flux.shape, np.complex64)
    coverage = np.zeros(dyn.flux.shape, np.float32)
    for batch in blocks(len(places), _BATCH):
        cuts = [(place, cut_chunk(dyn, place, frequency)) for place in places[batch]]
        usable = [(place, chunk) for place, chunk in cuts if chunk]
        fields = fields_of([chunk for _, chunk in usable]) if usable else []
        for (place, _), field in zip(usable, fields, strict=True):
            weight = np.outer(*(np.sin(np.pi * (np.arange(n) + 0.5) / n) ** 2 for n in field.shape))
            # Each chunk's phase is arbitrary, so turn it to match what is there already.
            turn = np.exp(1j * np.angle(np.vdot(field * weight, total[place])))
            total[place] += turn * field * weight
            coverage[place] += weight
    if not coverage.any():
        raise InputError("no part of the dynamic spectrum has a positive mean and enough samples.")
    with np.errstate(invalid="ignore"):
        return total / coverage


def _fitted_fields(chunks: list[Chunk], eta: float, reach: float) -> list[np.ndarray]:
    """Return each chunk's fitted field on its own samples, in the root of the flux's unit."""
    return [
        (chunk.waves(eta, theta) @ mu).reshape(chunk.flux.shape) * chunk.mean**0.5
        for chunk, (theta, mu) in zip(chunks, retrieve_images(chunks, eta, reach), strict=True)
    ]


def _eigenfields(chunks: list[Chunk], eta: float, reach: float, core: float) -> list[np.ndarray]:
    """Return each chunk's field from its leading eigenvector, with the `_missing_core` added."""
    # Neighbours can share their images.
    theta = chunks[0].images(eta, reach)
    unlike = {(chunk.flux.shape, chunk.spans): chunk for chunk in chunks}
    mappings = {axes: ComplexDiagram(chunk).mapping(eta, theta) for axes, chunk in unlike.items()}

    def field_of(chunk: Chunk) -> np.ndarray:
        matrix = ComplexDiagram(chunk).matrix_from(*mappings[chunk.flux.shape, chunk.spans])
        last = theta.size - 1
        mu = scipy.linalg.eigh(matrix, subset_by_index=(last, last), check_finite=False)[1][:, 0]
        # Within so small a chunk, each wave is one of time multiplied by one of frequency.
        of_time = phasor(np.outer(chunk.time * chunk.stretch.mean(), theta))
        of_band = phasor(np.outer(eta * theta**2, chunk.offset))
        field = (of_time * mu) @ of_band
        field /= np.sqrt(np.mean(np.abs(field) ** 2))
        top = np.abs(mu).argmax()
        field += core * mu[top] / abs(mu[top]) * np.outer(of_time[:, top], of_band[top])
        return field * np.sqrt(chunk.mean / np.mean(np.abs(field) ** 2))

    return map_chunks(field_of, chunks)


def _missing_core(flux: np.ndarray) -> float:
    """Return the amplitude that the brightest image lacks in an eigenvector's field of power 1.

    The θ-θ matrix has no diagonal, so its eigenvector gives one image at most half of the power.
    But in weak scintillation that has nearly all: a share p leaves the flux the variance 1 − p².
    """
    change = flux / np.nanmean(flux) - 1
    # Neighbouring samples share their scintillation, but not their noise.
    variance = np.nanmean(change[:, 1:] * change[:, :-1])
    share = np.sqrt(1 - np.clip(variance, _LEAST_VARIANCE, 1))
    return float(max(np.sqrt(share / (1 - share)) - 1, 0) / np.sqrt(2))
