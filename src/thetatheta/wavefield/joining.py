"""Retrieve the wavefield in overlapping chunks, and join their phases."""

import astropy.units as u
import numpy as np

from thetatheta.core.arguments import checked
from thetatheta.core.dynamic import DynamicSpectrum, is_cleaned
from thetatheta.core.errors import InputError
from thetatheta.core.settings import Secondary
from thetatheta.core.threads import blocks
from thetatheta.core.units import require_curvature, require_unit
from thetatheta.core.wavefield import Wavefield
from thetatheta.diagram.extent import lit_extent
from thetatheta.spectra.cleaning.clean import clean
from thetatheta.spectra.secondary import secondary_spectrum
from thetatheta.wavefield.chunks import CURVATURE_UNIT, Chunk, chunk_places, cut_chunk
from thetatheta.wavefield.retrieval import retrieve_images

# Chunks that are fitted together, share a prior, and are held in memory at once.
_BATCH = 64


@checked
def retrieve_wavefield(dyn: DynamicSpectrum, eta: u.Quantity, frequency: u.Quantity) -> Wavefield:
    """Recover the complex field behind a dynamic spectrum, whose squared modulus is the flux.

    A telescope records no phase. But if the screen is 1-D, all images lie on one parabola, which
    leaves few enough unknowns to fit. In weak scintillation the phases are poorly fixed, and the
    field can have far too much power at late delays: for those, use `measure_delay`.

    Parameters
    ----------
    dyn : DynamicSpectrum
        Interference is flagged first, unless it comes from `clean`. Missing samples are left out
        of the fit, and get the model's value.
    eta, frequency : Quantity
        The curvature, and the frequency at which it holds.

    Returns
    -------
    Wavefield
        On the axes of ``dyn``.

    Examples
    --------
    >>> dyn = tt.clean(tt.simulate_observation("arclets", shape=(64, 128), seed=1))
    >>> field = tt.retrieve_wavefield(dyn, dyn.truth.eta, dyn.truth.frequency)
    >>> print(np.corrcoef(abs(field.values.ravel()) ** 2, dyn.flux.ravel())[0, 1] > 0.95)
    True
    """
    scale = (require_unit(frequency, u.MHz, "frequency") / dyn.centre_frequency).value ** 2
    eta = require_curvature(eta) * scale
    cleaned = dyn if is_cleaned(dyn) else clean(dyn, trim=False)
    reach = lit_extent(secondary_spectrum(cleaned, window=Secondary.window), eta).to_value(u.Hz)
    curvature = float(eta.to_value(CURVATURE_UNIT))

    total, coverage = (
        np.zeros(cleaned.flux.shape, np.complex64),
        np.zeros(cleaned.flux.shape, np.float32),
    )
    places = chunk_places(cleaned, curvature, reach, overlap=True)
    for batch in blocks(len(places), _BATCH):
        cuts = [(p, cut_chunk(cleaned, p, dyn.centre_frequency.value)) for p in places[batch]]
        usable = [(place, chunk) for place, chunk in cuts if chunk]
        fields = _fields([chunk for _, chunk in usable], curvature, reach) if usable else []
        for (place, _), field in zip(usable, fields, strict=True):
            weight = np.outer(*(np.sin(np.pi * (np.arange(n) + 0.5) / n) ** 2 for n in field.shape))
            # Each chunk's phase is arbitrary, so turn it to match what is there already.
            turn = np.exp(1j * np.angle(np.vdot(field * weight, total[place])))
            total[place] += turn * field * weight
            coverage[place] += weight
    if not coverage.any():
        raise InputError("no part of the dynamic spectrum has a positive mean and enough samples.")
    with np.errstate(invalid="ignore"):
        total /= coverage
    if total.shape != dyn.flux.shape:
        rows = np.searchsorted(cleaned.time.value, dyn.time.value)
        total = total[np.ix_(rows, np.searchsorted(cleaned.frequency.value, dyn.frequency.value))]
    return Wavefield(total, dyn.time, dyn.frequency, simulated=dyn.simulated)


def _fields(chunks: list[Chunk], eta: float, reach: float) -> list[np.ndarray]:
    """Return each chunk's fitted field on its own samples, in the root of the flux's unit."""
    return [
        (chunk.waves(eta, theta) @ mu).reshape(chunk.flux.shape) * chunk.mean**0.5
        for chunk, (theta, mu) in zip(chunks, retrieve_images(chunks, eta, reach), strict=True)
    ]
