"""Cut a dynamic spectrum into chunks that a few images along the arc can describe.

Real images drift in phase and brightness, and one fit to a whole band sticks in local minima.
Inside, times are in s, frequencies in MHz, θ̃ in Hz and curvatures in µs/Hz².
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import astropy.units as u
import numpy as np
from threadpoolctl import threadpool_limits

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.phasors import phasor
from thetatheta.core.symmetry import even_parts
from thetatheta.core.threads import map_blocks
from thetatheta.spectra.weights import LineWeights

Result = TypeVar("Result")

CURVATURE_UNIT = u.us / u.Hz**2
# The multiples of this, less whole numbers, spread evenly however many are taken.
GOLDEN = (5**0.5 - 1) / 2
# The arc's reach within one chunk, in resolution elements. Cost grows with their cube.
_DOPPLER_ELEMENTS = 20
_DELAY_ELEMENTS = 24
# Chunks are made narrower, down to this reach in delay, until so many lie across the band.
_MIN_DELAY_ELEMENTS = 8
_MIN_BAND_CHUNKS = 6
# The samples along each side of a chunk.
_MAX_SAMPLES = 256
_MIN_SAMPLES = 8
# So many samples to a resolution element keep the images apart, and their brighter beats too.
_OVERSAMPLING = 1.6
# Images are this many resolution elements apart along the arc. A coarse grid draws η low, and more
# so the shorter the arc. So one that reaches few Doppler elements gets a finer one.
_SPACINGS = (0.45, 0.7)
_REACHES = (7, 14)


@dataclass(frozen=True, eq=False)
class Chunk:
    """A small part of a dynamic spectrum.

    ``flux`` has a mean of 1, and NaN where missing. ``time`` and ``offset``, which is frequency,
    count from its centre, whose own time is ``epoch``. ``stretch`` is each channel's ν/ν0, and
    ``weights`` are the samples' in a fit.
    """

    flux: np.ndarray
    time: np.ndarray
    offset: np.ndarray
    stretch: np.ndarray
    mean: float
    # Whether the zero of the flux is unknown, and must be fitted too.
    has_free_zero: bool = False
    epoch: float = 0.0
    weights: np.ndarray | float = 1.0
    # Whether it is on a black square, if the chunks are a chessboard.
    is_staggered: bool = False

    @cached_property
    def spans(self) -> tuple[float, float]:
        """The duration, stretched as NuT does, and the bandwidth."""
        duration, bandwidth = (np.ptp(x) * x.size / (x.size - 1) for x in (self.time, self.offset))
        return duration * self.stretch.mean(), bandwidth

    def images(self, eta: float, theta_max: float, staggered: bool = False) -> np.ndarray:
        """Return θ̃ evenly spaced along the arc: one at its apex, or ``staggered`` about that."""
        duration, bandwidth = self.spans
        fine = np.linspace(-theta_max, theta_max, 2001)
        steps = np.hypot(np.diff(fine) * duration, np.diff(eta * fine**2) * bandwidth)
        length = np.append(0, np.cumsum(steps)) - steps.sum() / 2
        spacing = np.interp(theta_max * duration, _REACHES, _SPACINGS)
        count = int(length[-1] / spacing)
        steps = np.arange(-count, count) + 0.5 if staggered else np.arange(-count, count + 1)
        return np.interp(steps * spacing, length, fine)

    def waves(self, eta: float, theta: np.ndarray, chosen: np.ndarray | None = None) -> np.ndarray:
        """Return each image's field as [sample, image], in all samples or the ``chosen`` ones."""
        drift = np.outer(self.time, self.stretch)
        places = np.stack([drift, np.broadcast_to(self.offset, drift.shape)], axis=-1)
        places = places.reshape(-1, 2) if chosen is None else places[chosen]
        return phasor(places.astype(np.float32) @ np.array([theta, eta * theta**2], np.float32))

    def resolving_samples(self, eta: float, theta: np.ndarray) -> np.ndarray:
        """Mark a coarser grid of samples, on which no two images' waves can be confused."""
        elements = np.ptp([theta, eta * theta**2], axis=1) * self.spans
        strides = np.maximum(self.flux.shape // (_OVERSAMPLING * elements + 1), 1)
        rows, channels = strides.astype(int)
        marks = np.zeros(self.flux.shape, bool)
        marks[_symmetric_rows(len(marks), rows), channels // 2 :: channels] = True
        return marks


def _symmetric_rows(size: int, stride: int) -> np.ndarray:
    """Return rows that are at most ``stride`` apart, and the same from either end."""
    starts, stops = even_parts(size, -(-size // stride))
    middles = (starts + stops - 1) / 2
    # A middle between two rows goes to the outer one.
    first_half = np.floor(middles[middles <= (size - 1) / 2]).astype(int)
    return np.union1d(first_half, size - 1 - first_half)


def cut_chunk(
    dyn: DynamicSpectrum,
    place: tuple[slice, slice],
    frequency: float,
    lost_mean: float = 0.0,
    weights: LineWeights | None = None,
) -> Chunk | None:
    """Return the chunk for the reference ``frequency``, or None if it holds too little.

    ``lost_mean`` is a guess at a constant that was subtracted from the flux.
    """
    flux = (dyn.flux[place] + lost_mean).astype(np.float32)
    if dyn.mask is not None:
        flux[dyn.mask[place]] = np.nan
    if np.isnan(flux).mean() > 0.7 or not (mean := float(np.nanmean(flux))) > 0:
        return None
    time, nu = dyn.time.value[place[0]], dyn.frequency.value[place[1]]
    epoch, centre = ((axis[0] + axis[-1]) / 2 for axis in (time, nu))
    chunk = Chunk(
        flux / mean, time - epoch, nu - centre, nu / frequency, mean, bool(lost_mean), epoch
    )
    if weights is None:
        return chunk
    return replace(chunk, weights=np.outer(weights.rows[place[0]], weights.channels[place[1]]))


def chunk_places(
    dyn: DynamicSpectrum,
    eta: float,
    theta_max: float,
    overlap: bool = False,
    elements: tuple[int, int] = (_DOPPLER_ELEMENTS, _DELAY_ELEMENTS),
) -> list[tuple[slice, slice]]:
    """Tile the observation, with chunks that share half of each side if they ``overlap``.

    In each, the arc reaches about so many ``elements`` in Doppler rate, and at most so in delay.
    """
    delay_elements = eta * theta_max**2 * np.ptp(dyn.frequency.value)
    per_chunk = np.clip(delay_elements / _MIN_BAND_CHUNKS, _MIN_DELAY_ELEMENTS, elements[1])
    counts = theta_max * np.ptp(dyn.time.value) / elements[0], delay_elements / per_chunk
    sides = []
    for size, wanted in zip(dyn.flux.shape, counts, strict=True):
        count = int(np.clip(round(wanted), -(-size // _MAX_SAMPLES), max(1, size // _MIN_SAMPLES)))
        starts, stops = even_parts(size, 2 * count)
        halves = range(0, 2 * count - 1, 1 if overlap else 2)
        sides.append([slice(starts[half], stops[half + 1]) for half in halves])
    return [(rows, columns) for columns in sides[1] for rows in sides[0]]


def spread_chunks(
    dyn: DynamicSpectrum,
    eta: float,
    theta_max: float,
    most: int | None,
    lost_mean: float,
    weights: LineWeights,
) -> list[Chunk]:
    """Return about the ``most`` chunks that are asked for, spread over the observation.

    Each comes with its mirror image in time, so that neither end is favoured.
    """
    places = chunk_places(dyn, eta, theta_max)
    times = len({rows.start for rows, _ in places})
    pairs = [(band, time) for band in range(len(places) // times) for time in range(-(-times // 2))]
    chunks: list[Chunk] = []
    for index in np.argsort(np.arange(len(pairs)) * GOLDEN % 1):
        band, early = pairs[index]
        for time in {early, times - 1 - early}:
            place = places[band * times + time]
            if chunk := cut_chunk(dyn, place, dyn.centre_frequency.value, lost_mean, weights):
                chunks.append(replace(chunk, is_staggered=bool((band + early) % 2)))
        if most is not None and len(chunks) >= most:
            break
    return chunks


def map_chunks(work: Callable[..., Result], *arguments: Sequence[Any]) -> list[Result]:
    """Apply ``work`` across the sequences in threads, each with one thread of BLAS."""
    calls = list(zip(*arguments, strict=True))
    with threadpool_limits(1, "blas"):
        return map_blocks(lambda one: work(*calls[one.start]), len(calls), 1)
