"""Fresnel propagation through a turbulent phase screen.

It assumes no images and no parabola, so it tests the estimators independently of their model.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import astropy.units as u
import numpy as np
import scipy.fft

from thetatheta.core.phasors import phasor
from thetatheta.core.truth import KOLMOGOROV_INDEX
from thetatheta.simulate.images import complex_normal

# The screen is periodic. At this many observations long, its rays are too close to tell apart.
_SCREEN_LENGTHS = 16
_WIDTH = 192


@dataclass(frozen=True, eq=False)
class PhaseScreen:
    """A turbulent screen that drifts past the observer, and the path from it.

    The arrays are [along the velocity, across it].

    Attributes
    ----------
    phase : array
        What the screen adds at the band's centre, in turns.
    angles : array of complex
        Each plane wave's direction, with the real part along the velocity. Its square modulus is
        the wave's geometric delay at the band's centre, in turns.
    refraction : array
        The further phase of each wave that a wedge of plasma gives.
    wavelengths : array
        Each channel's, over that of the band's centre.
    times, oversampling : int
        How many subintegrations are observed, and how many points of the screen make one.
    slope, width : float
        How the screen is sheared and stretched across the velocity.
    """

    phase: np.ndarray
    angles: np.ndarray
    refraction: np.ndarray
    wavelengths: np.ndarray
    times: int
    oversampling: int
    slope: float = 0.0
    width: float = 0.0

    def waves(self, channel: int) -> np.ndarray:
        """Return the amplitudes of the plane waves that reach the observer."""
        scale = float(self.wavelengths[channel])
        propagator = phasor(-(self._fresnel + self.refraction * scale) * scale)
        return scipy.fft.fft2(phasor(self.phase * scale)) * propagator

    def power(self, waves: np.ndarray) -> np.ndarray:
        """Return the intensity that these plane waves give together, in each subintegration."""
        field = scipy.fft.ifft(waves.mean(axis=1))[: self.times * self.oversampling]
        return (np.abs(field) ** 2).reshape(-1, self.oversampling).mean(axis=1)

    def intensity(self) -> np.ndarray:
        """Return intensity[time, frequency]."""
        channels = range(self.wavelengths.size)
        return np.column_stack([self.power(self.waves(channel)) for channel in channels])

    def intensity_on_path(self, path: np.ndarray) -> np.ndarray:
        """Return it at any places [(along the velocity, across it), time], in subintegrations."""
        x, y = self.oversampling * path
        along, across = map(scipy.fft.fftfreq, self.phase.shape)
        to_along = phasor(np.outer(along, x + self.slope * y))
        to_across = phasor(np.outer(across, self.width * y))
        fields = [
            np.einsum("wt,wt->t", to_along, self.waves(channel) @ to_across)
            for channel in range(self.wavelengths.size)
        ]
        return np.abs(np.transpose(fields) / self.phase.size) ** 2

    @cached_property
    def _fresnel(self) -> np.ndarray:
        return (self.angles.real**2 + self.angles.imag**2).astype(np.float32)


def kolmogorov_intensity(
    eta: u.Quantity, time: u.Quantity, frequency: u.Quantity, rng: np.random.Generator, **kind: Any
) -> np.ndarray:
    """Return intensity[time, frequency] behind a `random_phase_screen` of this ``kind``."""
    return random_phase_screen(eta, time, frequency, rng, **kind).intensity()


def random_phase_screen(
    eta: u.Quantity,
    time: u.Quantity,
    frequency: u.Quantity,
    rng: np.random.Generator,
    *,
    strength: float,
    axial_ratio: float = np.inf,
    tilt: u.Quantity = 0 * u.deg,
    spectral_index: float = KOLMOGOROV_INDEX,
    offset: u.Quantity = [0, 0] * u.mHz,
) -> PhaseScreen:
    """Draw a frozen, turbulent screen for an observation at these times and frequencies.

    Parameters
    ----------
    eta : Quantity
        The curvature that the whole velocity gives, at the band's centre: that of the arc's outer
        edge. It sets the Fresnel time: η = π t_F² / ν0.
    time : Quantity
        Evenly spaced.
    strength : float
        The Born variance m_B²: the intensity's variance if it is well below 1, and strong
        scintillation if it is well above.
    axial_ratio : float
        Of the scattered image: 1 is isotropic and infinity a 1-D screen.
    tilt : Quantity
        The angle between the image's long axis and the velocity.
    spectral_index : float
        Of the turbulence. The default is Kolmogorov's.
    offset : Quantity
        How far a phase gradient seems to move the image at the band's centre, along and across the
        velocity. Angles are given as the Doppler rates that they would have along it.
    """
    one_dimensional = np.isinf(axial_ratio)
    oversampling = 2 if one_dimensional else 1
    nu0 = (frequency[0] + frequency[-1]) / 2
    wavelength = (nu0 / frequency).to_value(u.one)
    # Lengths are in Fresnel scales at ν0.
    fresnel_time = np.sqrt(eta * nu0 / np.pi)
    step = ((time[1] - time[0]) / fresnel_time).to_value(u.one) / oversampling
    observed = time.size * oversampling
    lengths = _SCREEN_LENGTHS if one_dimensional else _SCREEN_LENGTHS // 2
    length = scipy.fft.next_fast_len(lengths * observed, real=True)
    along = 2 * np.pi * scipy.fft.fftfreq(length, step)[:, None]
    across = np.zeros(1) if one_dimensional else 2 * np.pi * scipy.fft.fftfreq(_WIDTH, step)
    # The turbulence is drawn isotropic, and it is the sky that is stretched and sheared.
    slope, width = _sideways_spread(axial_ratio, tilt)
    sideways = slope * along + width * across
    fresnel = (along**2 + sideways**2) / 2
    # The wedge of plasma that bends the rays also delays them, which doubles the apparent shift.
    gradient = np.pi * (offset * fresnel_time).to_value(u.one)
    refraction = gradient[0] * along + gradient[1] * sideways

    wavenumber = np.hypot(along, across)
    wavenumber[0, 0] = np.inf
    power = wavenumber ** (1 - spectral_index if one_dimensional else -spectral_index)
    power *= strength / (4 * np.sum(power * np.sin(fresnel) ** 2))
    waves = np.sqrt(2 * power) * complex_normal(rng, power.shape)
    return PhaseScreen(
        phase=(scipy.fft.fft2(waves).real / (2 * np.pi)).astype(np.float32),
        angles=(along + 1j * sideways) / np.sqrt(4 * np.pi),
        refraction=(refraction / (2 * np.pi)).astype(np.float32),
        wavelengths=wavelength,
        times=time.size,
        oversampling=oversampling,
        slope=slope,
        width=width,
    )


def _sideways_spread(axial_ratio: float, tilt: u.Quantity) -> tuple[float, float]:
    """Return how the rays of a tilted ellipse lie across the velocity.

    If their angle along the velocity is x, with an rms of 1, then that across it is ``slope`` × x,
    plus an independent part whose rms is ``width``.
    """
    cosine, sine = float(np.cos(tilt)), float(np.sin(tilt))
    variance_along = cosine**2 + (sine / axial_ratio) ** 2
    slope = cosine * sine * (1 - axial_ratio**-2) / variance_along
    return slope, 1 / axial_ratio / variance_along
