"""Retrieve the free field in tiles of the band, and join them.

Curvatures are in µs/Hz², Doppler rates in Hz, delays in µs and frequencies in MHz.
"""

import logging
from dataclasses import dataclass, replace

import numpy as np
import scipy.fft

from thetatheta.core.dynamic import DynamicSpectrum, not_measured
from thetatheta.core.scheduling import compute
from thetatheta.core.settings import Limits
from thetatheta.core.threads import available_threads, blocks
from thetatheta.holography.free import FreeFit
from thetatheta.holography.self_test import Misses, hidden_blocks
from thetatheta.holography.transform import FieldTransform
from thetatheta.spectra.cleaning.filling import fill_gaps
from thetatheta.spectra.noise import noise_level
from thetatheta.spectra.weights import line_weights
from thetatheta.wavefield.joining import line_field, rough_field

# Each round lowers the heat by this factor, until it is this share of the noise.
_COOLING = 0.4
_COLD = 0.5
_FEWEST_ROUNDS = 4
_MOST_ROUNDS = 10
# In pixels: the start is cut to about this distance from the parabola.
_START_WIDTH = 3.0
# A fit holds about this much for each sample. Larger tiles than this are slower, and no better.
_BYTES_PER_SAMPLE = 500
_MOST_SAMPLES = 2**21
_FEWEST_CHANNELS = 256
# The flux, its mask and the joined field are kept for every sample.
_BYTES_KEPT = 13
# So many are fitted in some seconds, and still show the images.
_QUICK_SAMPLES = 2**19
# Neighbouring tiles share this much of their channels.
_OVERLAP = 1 / 6
# Times count as evenly spaced if their steps differ by less than this share.
_EVEN = 0.2


@dataclass(frozen=True)
class Scene:
    """Where the images are expected, for the reference ``frequency``.

    The arc has the curvature ``eta`` and the ``reach``, and none lies beyond the two limits.
    """

    frequency: float
    eta: float
    reach: float
    doppler_max: float
    delay_max: float

    def transform(self, time: np.ndarray, frequency: np.ndarray) -> FieldTransform:
        return FieldTransform(time, frequency, self.frequency, self.doppler_max, self.delay_max)


@dataclass(frozen=True, eq=False)
class Tile:
    """One tile's ``field``, and its test. ``noise`` is the variance of the field in one sample."""

    field: np.ndarray
    noise: float
    misses: Misses


def tile_places(shape: tuple[int, ...], limits: Limits) -> list[slice]:
    """Return the channels of each tile. Those in hand get up to half of the memory."""
    memory = limits.memory_mb * 10**6
    spare = np.clip(memory - _BYTES_KEPT * shape[0] * shape[1], memory // 16, memory // 2)
    affordable = int(spare) // (_BYTES_PER_SAMPLE * available_threads())
    width = max(min(affordable, _MOST_SAMPLES) // shape[0], _FEWEST_CHANNELS)
    if shape[1] <= width:
        return [slice(0, shape[1])]
    count = 1 + int(np.ceil((shape[1] - width) / (width * (1 - _OVERLAP))))
    return [
        slice(first, first + width) for first in np.linspace(0, shape[1] - width, count, dtype=int)
    ]


def central_channels(shape: tuple[int, ...], samples: int = _QUICK_SAMPLES) -> slice:
    """Return those in the middle of the band that hold about so many samples, or all of them."""
    margin = max(shape[1] - max(samples // shape[0], _FEWEST_CHANNELS), 0) // 2
    return slice(margin, shape[1] - margin)


def free_field(dyn: DynamicSpectrum, scene: Scene, places: list[slice]) -> Tile:
    """Fit the tiles at some ``places`` of a cleaned observation, and return them as one."""
    import dask

    field, noises, misses, done = np.zeros(dyn.flux.shape, np.complex64), [], [], 0
    for batch in blocks(len(places), available_threads()):
        parts = [dask.delayed(part_of(dyn, place), traverse=False) for place in places[batch]]
        threads = available_threads() // len(parts)
        tiles = compute([dask.delayed(_in_threads)(part, scene, threads) for part in parts])
        for place, tile in zip(places[batch], tiles, strict=True):
            _add_tile(field[:, place], tile.field, shared=max(done - place.start, 0))
            done = place.stop
            noises.append(tile.noise)
            misses.append(tile.misses)
        if len(places) > 1:
            logging.getLogger("thetatheta").warning(
                "Wavefield: %d of %d tiles", batch.stop, len(places)
            )
    return Tile(field, float(np.median(noises)), Misses.joined(misses))


def part_of(dyn: DynamicSpectrum, channels: slice) -> DynamicSpectrum:
    mask = None if dyn.mask is None else dyn.mask[:, channels]
    return replace(dyn, flux=dyn.flux[:, channels], frequency=dyn.frequency[channels], mask=mask)


def _in_threads(dyn: DynamicSpectrum, scene: Scene, threads: int) -> Tile:
    with scipy.fft.set_workers(threads):
        return fit_tile(dyn, scene)


def fit_tile(dyn: DynamicSpectrum, scene: Scene) -> Tile:
    """Fit the field without some hidden samples, test it on those, and then let them count too."""
    is_missing = not_measured(dyn)
    level = float(np.mean(dyn.flux, where=~is_missing))
    flux, lines = np.asarray(dyn.flux, np.float32) / level, line_weights(dyn)
    weights = np.outer(lines.rows, lines.channels) * ~is_missing
    hidden = hidden_blocks(is_missing)
    fill = np.where(is_missing | (hidden > 0), np.nan, flux)
    fill_gaps(fill)

    transform = scene.transform(dyn.time.value, dyn.frequency.value)
    start = _start(replace(dyn, flux=fill, mask=None), scene, transform)
    fit = FreeFit(transform, flux, weights * (hidden == 0), start)
    noise = noise_level(dyn.measured)
    # Given all of the data's precision at once, the fit would follow them with the start's errors
    # in it. So the noise is at first taken to be as large as the scintillation, and then lowered.
    fit.heat = float(np.var(fill))
    fit.improve()
    for index in range(_MOST_ROUNDS):
        if index >= _FEWEST_ROUNDS and fit.heat < _COLD * (noise / level) ** 2:
            break
        fit.focus()
        fit.heat *= _COOLING
        fit.improve()
    fit.heat = 0.0
    fit.improve()
    misses = Misses.of(hidden, dyn.flux, level * fit.model, level * fill, noise)
    fit.use(flux, weights)
    fit.improve()
    return Tile(fit.field * level**0.5, level * fit.noise * transform.coverage, misses)


def _start(filled: DynamicSpectrum, scene: Scene, transform: FieldTransform) -> np.ndarray:
    """Return a first conjugate field: a 1-D screen's phase and the data's modulus, near the arc."""
    steps = np.diff(filled.time.value)
    # The θ-θ matrix is made by FFT, which needs even times. A fit does not.
    is_even = np.ptp(steps) < _EVEN * np.median(steps)
    of_line = (rough_field if is_even else line_field)(
        filled, scene.eta, scene.reach, scene.frequency
    )
    field = np.exp(1j * np.angle(np.nan_to_num(of_line))) * np.sqrt(filled.flux.clip(0))

    doppler, delay = transform.doppler[:, None], transform.delay
    doppler_step, delay_step = transform.steps
    above = (delay - scene.eta * doppler**2) / delay_step
    beside = (np.abs(doppler) - np.sqrt(delay.clip(0) / scene.eta)) / doppler_step
    distance = np.minimum(np.abs(above), np.where(delay > 0, np.abs(beside), np.inf))
    return transform.adjoint(field) * np.exp(-((distance / _START_WIDTH) ** 2))


def _add_tile(total: np.ndarray, tile: np.ndarray, shared: int) -> None:
    """Blend a tile into the ``total``, which has its first ``shared`` channels already.

    Each tile has its own phase in every row, and its own zero of the delay.
    """
    if shared:
        beats = total[:, :shared] * tile[:, :shared].conj()
        spectra = scipy.fft.fft(beats, 16 * shared)
        best = np.sum(np.abs(spectra), axis=0).argmax()
        slope = scipy.fft.fftfreq(16 * shared)[best] * np.arange(tile.shape[1])
        tile = tile * np.exp(1j * (np.angle(spectra[:, [best]]) + 2 * np.pi * slope))
    fade = np.sin(np.pi / 2 * np.minimum((np.arange(tile.shape[1]) + 1) / (shared + 1), 1)) ** 2
    total += fade * (tile - total)
