"""From the description of a screen to one random example of it, and its scintillation pattern."""

import astropy.units as u
import numpy as np

from thetatheta.core.truth import SimulatedScreen
from thetatheta.simulate.images import ImageScreen, complex_normal, fading, field_on_path, wavefield
from thetatheta.simulate.phase_screen import PhaseScreen, random_phase_screen

# Discrete images reach out to between these shares of the largest angle that the channels show.
_EXTENTS = (0.6, 0.95)


def bulk_over_edge(axial_ratio: float, tilt: u.Quantity) -> float:
    """Return the curvature near which most of a screen's power lies, over that of its edge."""
    return float(1 / (np.cos(tilt) ** 2 + (np.sin(tilt) / axial_ratio) ** 2))


def bulk_curvature(screen: SimulatedScreen) -> u.Quantity:
    """Return the curvature near which most of a screen's power lies."""
    return screen.eta_edge * bulk_over_edge(screen.axial_ratio, screen.tilt)


def largest_angle(eta: u.Quantity, channel_width: u.Quantity) -> u.Quantity:
    """Return the θ̃ whose delay is the largest that such channels show: 1 / (2 × their width)."""
    return np.sqrt(1 / (2 * channel_width * eta)).to(u.mHz)


def realise(
    screen: SimulatedScreen, time: u.Quantity, frequency: u.Quantity, rng: np.random.Generator
) -> PhaseScreen | ImageScreen:
    """Draw a screen's turbulence, or its images, for an observation on these axes."""
    reach = largest_angle(screen.eta_edge, frequency[1] - frequency[0])
    direction = np.radians(screen.offset_direction)
    offset = screen.offset * reach * np.array([np.cos(direction), np.sin(direction)])
    if screen.images:
        return _random_images(screen, frequency.mean(), reach, offset, rng)
    return random_phase_screen(
        screen.eta_edge,
        time,
        frequency,
        rng,
        strength=screen.strength,
        axial_ratio=screen.axial_ratio,
        tilt=screen.tilt,
        spectral_index=screen.spectral_index,
        offset=offset,
    )


def intensity_behind(
    screens: list[PhaseScreen | ImageScreen], time: u.Quantity, frequency: u.Quantity
) -> np.ndarray:
    """Return intensity[time, frequency] behind thin screens in a row, whose patterns multiply."""
    patterns = []
    for screen in screens:
        if isinstance(screen, PhaseScreen):
            patterns.append(screen.intensity())
        else:
            patterns.append(abs(wavefield(screen, time, frequency)) ** 2)
    return np.prod(patterns, axis=0)


def intensity_on_path(
    screen: PhaseScreen | ImageScreen, path: np.ndarray, step: float, frequency: u.Quantity
) -> np.ndarray:
    """Return intensity[time, frequency] on a `Sightline.path`, whose times are ``step`` apart."""
    if isinstance(screen, PhaseScreen):
        return screen.intensity_on_path(path / step)
    return abs(field_on_path(screen, path, frequency)) ** 2


def _random_images(
    screen: SimulatedScreen,
    frequency: u.Quantity,
    reach: u.Quantity,
    offset: u.Quantity,
    rng: np.random.Generator,
) -> ImageScreen:
    """Scatter images over an ellipse around the direct ray, which comes last."""
    # Angles on the sky are complex numbers, whose real part is along the velocity.
    radius, azimuth = rng.random(screen.images), rng.uniform(0, 2 * np.pi, screen.images)
    ellipse = radius * (np.cos(azimuth) + 1j * np.sin(azimuth) / screen.axial_ratio)
    extent = rng.uniform(*_EXTENTS) * reach.value
    angles = np.append(ellipse, 0) * extent * np.exp(1j * screen.tilt.to_value(u.rad))
    angles += complex(*offset.value)
    mu = complex_normal(rng, screen.images) / fading(radius)
    mu = np.append(mu * np.sqrt(screen.strength) / np.linalg.norm(mu), np.sqrt(1 - screen.strength))
    bend = np.append(rng.uniform(-screen.bend, screen.bend, screen.images), 0)
    gamma, across = np.cos(np.angle(angles)), np.sin(np.angle(angles))
    return ImageScreen(screen.eta_edge, frequency, abs(angles) * u.mHz, mu, gamma, bend, across)
