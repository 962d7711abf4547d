"""The paper's table 1, checked: where each transform puts the power of one wide-band image."""

from dataclasses import dataclass

import astropy.units as u
import numpy as np

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.spectra.secondary import secondary_spectrum, taper_at

# The image's place in the spectrum, and the band that it is seen in.
DOPPLER = 20 * u.mHz
DELAY = 0.25 * u.us
BAND = (1000 * u.MHz, 1400 * u.MHz)


@dataclass(frozen=True)
class Smearing:
    """The power's mean and rms width, as [f_D in mHz, τ in µs] pairs."""

    mean: np.ndarray
    width: np.ndarray


def check_smearing(method: str) -> tuple[Smearing, Smearing]:
    """Return what the transform gives and what the table predicts, with the taper's own width."""
    time, frequency = (np.arange(256) - 127.5) * 10 * u.s, np.linspace(*BAND, 512)
    t, scale = time[:, None], (frequency / frequency.mean()).value
    phase = (DOPPLER * t * scale + DELAY * frequency).to_value(u.one)
    dyn = DynamicSpectrum(1 + np.cos(2 * np.pi * phase), time, frequency)
    spec = secondary_spectrum(dyn, method, "hann")
    found = _moments(np.abs(spec.values) ** 2, spec.doppler.value[:, None], spec.delay.value)

    drifted = (DELAY + t * DOPPLER / frequency.mean()).value
    doppler, delay = {
        "fft": (DOPPLER.value * scale, drifted),
        "nut": (DOPPLER.value, DELAY.value),
        "wavelength": (DOPPLER.value * scale, drifted * scale**2),
    }[method]
    tapers = [taper_at("hann", (np.arange(n) + 0.5) / n - 0.5) for n in dyn.flux.shape]
    # A sum over uneven wavelengths counts the channels that crowd together for more.
    crowding = scale**2 if method == "wavelength" else 1
    table = _moments(np.outer(*tapers) ** 2 * crowding, doppler, delay)
    # A Hann taper spreads power by 1/√3 of a pixel.
    taper_width = np.array([spec.doppler_step.value, spec.delay_step.value]) / np.sqrt(3)
    return found, Smearing(table.mean, np.hypot(table.width, taper_width))


def _moments(weight: np.ndarray, *coordinates: np.ndarray) -> Smearing:
    """Return the weighted mean and rms width of each coordinate."""
    grids = [np.broadcast_to(axis, weight.shape) for axis in coordinates]
    means = [np.average(grid, weights=weight) for grid in grids]
    squares = [np.average((g - m) ** 2, weights=weight) for g, m in zip(grids, means, strict=True)]
    return Smearing(np.array(means), np.sqrt(squares))
