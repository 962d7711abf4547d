"""What people take from a field: its conjugate, its images, and the parabolas that they follow."""

from dataclasses import replace

import astropy.units as u
import numpy as np
from astropy.table import QTable

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.phasors import phasor
from thetatheta.core.threads import blocks
from thetatheta.core.wavefield import ConjugateField, Wavefield
from thetatheta.holography.images import Peaks, conjugate_of, find_peaks, hann_taper
from thetatheta.holography.parabolas import Parabola, assign_parabolas, main_parabola
from thetatheta.holography.tiles import Scene
from thetatheta.wavefield.chunks import CURVATURE_UNIT

NOT_TESTED = "the field of a 1-D screen does not test itself"
_ROWS_AT_ONCE = 64


def described(
    values: np.ndarray,
    dyn: DynamicSpectrum,
    scene: Scene,
    noise: float,
    channels: slice,
    moves_apex: bool,
) -> Wavefield:
    """Return a field with the images of some ``channels``. ``noise`` is its variance in a sample.

    No flux shows where the origin of the Doppler rate and the delay is. So if it ``moves_apex``,
    the field is turned in place, until the main parabola has its apex there.
    """
    time, frequency = dyn.time.value, dyn.frequency.value[channels]
    transform, taper = scene.transform(time, frequency), hann_taper(time, frequency)
    stretch = frequency.mean() / scene.frequency
    element = 1 / np.array([[np.ptp(time) * stretch], [np.ptp(frequency)]])
    # The fit has used all samples alike, and left no noise between the images for a taper to add.
    error = np.sqrt(noise / taper.size)

    def look() -> tuple[np.ndarray, Peaks]:
        conjugate = conjugate_of(values[:, channels], transform, taper)
        return conjugate, find_peaks(conjugate, transform, element, error)

    conjugate, peaks = look()
    main = Parabola(scene.eta * element[0, 0] ** 2 / element[1, 0], 0.0, 0.0)
    if moves_apex:
        main = main_parabola(peaks.place / element, main.eta)
        _shift(values, dyn, scene, -main.doppler * element[0, 0], -main.delay * element[1, 0])
        main = Parabola(main.eta, 0.0, 0.0)
        conjugate, peaks = look()
    parabolas, numbers = assign_parabolas(peaks.place / element, main)
    images = _image_table(peaks, main, numbers)
    return Wavefield(
        values,
        dyn.time,
        dyn.frequency,
        conjugate=ConjugateField(
            conjugate,
            (transform.doppler * u.Hz).to(u.mHz),
            transform.delay * u.us,
            scene.frequency * u.MHz,
        ),
        images=images,
        parabolas=_parabola_table(peaks, parabolas, numbers),
        simulated=dyn.simulated,
    )


def of_bare_field(field: Wavefield, eta: u.Quantity, frequency: u.Quantity) -> Wavefield:
    """Add the conjugate to a field of a 1-D screen. With no noise known, no image is listed."""
    dyn = DynamicSpectrum(
        np.abs(field.values) ** 2, field.time, field.frequency, simulated=field.simulated
    )
    scene = Scene(frequency.to_value(u.MHz), eta.to_value(CURVATURE_UNIT), np.inf, np.inf, np.inf)
    whole = described(field.values, dyn, scene, np.inf, slice(None), moves_apex=False)
    return replace(whole, message=NOT_TESTED)


def _shift(
    field: np.ndarray, dyn: DynamicSpectrum, scene: Scene, doppler: float, delay: float
) -> None:
    """Move every image by so much in Hz and in µs, in place."""
    time, frequency = dyn.time.value, dyn.frequency.value
    time = time - (time[0] + time[-1]) / 2
    for rows in blocks(time.size, _ROWS_AT_ONCE):
        stretched = np.outer(time[rows], frequency / scene.frequency)
        field[rows] *= phasor(doppler * stretched + delay * (frequency - scene.frequency))


def _image_table(peaks: Peaks, main: Parabola, numbers: np.ndarray) -> QTable:
    """Return the table that `Wavefield.images` describes."""
    doppler, delay = (peaks.place[0] * u.Hz).to(u.mHz), peaks.place[1] * u.us
    # The paper's θ̃ and γ. Next to the apex, the delay is too small to give either.
    is_placed = peaks.place[1] > peaks.element[1]
    theta = np.sqrt(delay.clip(0 * u.us) / _curvature(main, peaks)).to(u.mHz)
    theta = np.where(is_placed, np.where(doppler < 0, -theta, theta), doppler)
    gamma = np.divide(doppler.value, theta.value, out=np.full(theta.size, np.nan), where=is_placed)
    return QTable(
        {
            "doppler": doppler,
            "delay": delay,
            "amplitude": peaks.amplitude,
            "significance": peaks.amplitude / peaks.noise,
            "theta": theta,
            "gamma": gamma,
            "parabola": numbers,
        }
    )


def _parabola_table(peaks: Peaks, parabolas: list[Parabola], numbers: np.ndarray) -> QTable:
    """Return the table that `Wavefield.parabolas` describes."""
    places, (doppler, delay) = peaks.place / peaks.element, peaks.element[:, 0]
    own = [places[:, numbers == number] for number in range(1, len(parabolas) + 1)]
    departures = [
        np.sqrt(np.mean(parabola.distance(its) ** 2)) if its.size else np.nan
        for parabola, its in zip(parabolas, own, strict=True)
    ]
    return QTable(
        {
            "eta": u.Quantity([_curvature(each, peaks) for each in parabolas]),
            "doppler": ([each.doppler * doppler for each in parabolas] * u.Hz).to(u.mHz),
            "delay": [each.delay * delay for each in parabolas] * u.us,
            "images": [its.shape[1] for its in own],
            "departure": departures,
        }
    )


def _curvature(parabola: Parabola, peaks: Peaks) -> u.Quantity:
    doppler, delay = peaks.element[:, 0]
    return (parabola.eta * delay / doppler**2 * CURVATURE_UNIT).to(u.s**3)
