"""Fill gaps with what the data's own covariance predicts there: a Wiener fill.

Of all fills, that one minimises Σ |X|²/S, for the filled data's transform X and their power
spectrum S. So it throws no power where the spectrum is faint, carries fringes across short gaps,
and relaxes to the mean in long ones.
"""

import numpy as np
import scipy.fft
from scipy.ndimage import uniform_filter

from thetatheta.core.threads import blocks, map_blocks
from thetatheta.spectra.cleaning.membrane import fill_smoothly
from thetatheta.spectra.missing import mean_present

# S is measured from the filled data, so the two are refined in turns.
_ROUNDS = 2
_MAX_STEPS = 40
# The first few steps remove most of the stray power, and a huge observation stops after those.
_MIN_STEPS = 3
_STEPS_TIMES_SAMPLES = 2**28
# Stop when a step lowers the sum by less than this for each missing sample; noise would add 1.
_CONVERGED = 3e-4
# S is a mean over so many Doppler rates and delays, enough that it does not follow the speckle.
_SMOOTHING = (3, 9)
# Unknown samples join the opposite edges, which the FFT would otherwise see as a step.
_PADDING = 12
# A wide band is filled in sub-bands of about this many samples, but at least so many channels.
_TILE_SAMPLES = 2**20
_MIN_CHANNELS = 512
# Each sub-band also sees this many channels of its neighbours.
_MARGIN = 32
# Single precision leaves rounding at about this share of the brightest power.
_DYNAMIC_RANGE = 1e-10


def fill_gaps(flux: np.ndarray) -> None:
    """Replace NaN in ``flux[time, frequency]``, in place. Each sub-band has its own covariance."""
    channels, mean = flux.shape[1], mean_present(flux)
    count = -(-channels // max(_MIN_CHANNELS, _TILE_SAMPLES // len(flux)))
    steps = int(np.clip(_STEPS_TIMES_SAMPLES // flux.size, _MIN_STEPS, _ROUNDS * _MAX_STEPS))

    def predict(tile: slice) -> tuple[slice, np.ndarray]:
        """Return one sub-band, and the values for its gaps."""
        start = max(0, tile.start - _MARGIN)
        gaps, around = np.isnan(flux[:, tile]), flux[:, start : tile.stop + _MARGIN]
        if gaps.all() or not gaps.any():
            return tile, np.array(mean)
        return tile, _predicted(around, steps)[:, tile.start - start : tile.stop - start][gaps]

    for tile, values in map_blocks(predict, channels, -(-channels // count)):
        flux[:, tile][np.isnan(flux[:, tile])] = values


def _predicted(flux: np.ndarray, steps: int) -> np.ndarray:
    """Return a copy of the flux with its gaps filled, after at most so many ``steps``."""
    mean = mean_present(flux)
    scale = np.nanmax(np.abs(flux - mean))
    if scale == 0:
        return np.full_like(flux, mean)
    shape = [scipy.fft.next_fast_len(size + _PADDING, real=True) for size in flux.shape]
    # The padding lies on all sides, so that the first, smooth fill is nearly periodic too.
    before = [(whole - size) // 2 for whole, size in zip(shape, flux.shape, strict=True)]
    inner = tuple(slice(at, at + size) for at, size in zip(before, flux.shape, strict=True))
    values = np.full(shape, np.nan, np.float32)
    values[inner] = (flux - mean) / scale
    # A row that is left over is not padding, so that both ends of the time get the same.
    rows = flux.shape[0] + 2 * before[0]
    values[0] = values[rows - 1 :] = values[:, [0, -1]] = 0
    gaps = np.ones(shape, bool)
    gaps[inner] = np.isnan(flux)
    fill_smoothly(values[:rows])
    for turn in blocks(steps, _MAX_STEPS):
        _minimise(values, gaps, turn.stop - turn.start)
    return values[inner] * scale + mean


def _minimise(values: np.ndarray, gaps: np.ndarray, steps: int) -> None:
    """Move the gaps' values towards the least Σ |X|²/S, by conjugate gradients."""
    transform = scipy.fft.rfft2(values, norm="ortho")
    power = uniform_filter(
        np.abs(transform) ** 2, _SMOOTHING, output=float, mode=("wrap", "mirror")
    )
    precision = (1 / np.maximum(power, _DYNAMIC_RANGE * power.max())).astype(np.float32)
    places = np.flatnonzero(gaps)

    def weighted(transform: np.ndarray) -> np.ndarray:
        """Divide a transform by S, and return its inverse at the gaps: the sum's gradient."""
        transform *= precision
        # Axis by axis, because `irfft2` would first copy the transform.
        rows = scipy.fft.ifft(transform, axis=0, norm="ortho", overwrite_x=True)
        return scipy.fft.irfft(rows, values.shape[1], norm="ortho").take(places).astype(float)

    residual = -weighted(transform)
    direction, size = residual.copy(), residual @ residual
    move, spread = np.zeros_like(residual), np.zeros_like(values)
    for _ in range(steps):
        if size == 0:
            break
        spread.reshape(-1)[places] = direction
        response = weighted(scipy.fft.rfft2(spread, norm="ortho"))
        step = size / (direction @ response)
        move += step * direction
        if step * size < _CONVERGED * places.size:
            break
        residual -= step * response
        size, previous = residual @ residual, size
        direction = residual + size / previous * direction
    values.reshape(-1)[places] += move
