"""Fresnel propagation through a Kolmogorov phase screen.

It assumes no images and no parabola, so it tests the estimators independently of their model.
"""

import astropy.units as u
import numpy as np
import scipy.fft

from thetatheta.core.phasors import phasor
from thetatheta.simulate.images import complex_normal

# The screen is periodic. At this many observations long, its rays are too close to tell apart.
_SCREEN_LENGTHS = 16
_WIDTH = 192


def kolmogorov_intensity(
    eta: u.Quantity,
    time: u.Quantity,
    frequency: u.Quantity,
    rng: np.random.Generator,
    *,
    strength: float,
    axial_ratio: float = np.inf,
) -> np.ndarray:
    """Return intensity[time, frequency] behind a frozen screen that drifts along its major axis.

    Parameters
    ----------
    eta : Quantity
        The curvature at the band's centre. It sets the Fresnel time: η = π t_F² / ν0.
    time : Quantity
        Evenly spaced.
    strength : float
        The Born variance m_B²: the intensity's variance if it is well below 1, and strong
        scintillation if it is well above.
    axial_ratio : float
        Of the scattered image: 1 is isotropic and infinity a 1-D screen.
    """
    one_dimensional = np.isinf(axial_ratio)
    oversampling = 2 if one_dimensional else 1
    nu0 = (frequency[0] + frequency[-1]) / 2
    wavelength = (nu0 / frequency).to_value(u.one)
    # Lengths are in Fresnel scales at ν0.
    step = ((time[1] - time[0]) / np.sqrt(eta * nu0 / np.pi)).to_value(u.one) / oversampling
    observed = time.size * oversampling
    lengths = _SCREEN_LENGTHS if one_dimensional else _SCREEN_LENGTHS // 2
    length = scipy.fft.next_fast_len(lengths * observed, real=True)
    along = 2 * np.pi * scipy.fft.fftfreq(length, step)[:, None]
    across = np.zeros(1) if one_dimensional else 2 * np.pi * scipy.fft.fftfreq(_WIDTH, step)
    fresnel = (along**2 + (across / axial_ratio) ** 2) / 2

    wavenumber = np.hypot(along, across)
    wavenumber[0, 0] = np.inf
    power = wavenumber ** (-8 / 3 if one_dimensional else -11 / 3)
    power *= strength / (4 * np.sum(power * np.sin(fresnel) ** 2))
    waves = np.sqrt(2 * power) * complex_normal(rng, power.shape)
    # From here on, phases are in turns.
    phase = (scipy.fft.fft2(waves).real / (2 * np.pi)).astype(np.float32)
    fresnel = (fresnel / (2 * np.pi)).astype(np.float32)

    intensity = np.empty((time.size, frequency.size), np.float32)
    for channel, scale in enumerate(wavelength.tolist()):
        spectrum = scipy.fft.fft2(phasor(phase * scale)) * phasor(-fresnel * scale)
        field = scipy.fft.ifft(spectrum.mean(axis=1))[:observed]
        intensity[:, channel] = (np.abs(field) ** 2).reshape(-1, oversampling).mean(axis=1)
    return intensity
