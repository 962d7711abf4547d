"""A thin screen of discrete images."""

from dataclasses import dataclass

import astropy.units as u
import numpy as np

from thetatheta.core.errors import InputError
from thetatheta.core.phasors import phasor
from thetatheta.core.sampling import nearest_grid
from thetatheta.core.threads import map_blocks


@dataclass(frozen=True, eq=False)
class ImageScreen:
    """Images at θ̃ = ``theta``, with complex amplitudes ``mu`` and off-axis factors ``gamma``.

    ``eta`` and ``theta`` hold at ``frequency``. ``bend`` is a further phase of each image, in
    radians at the edges of the band, which grows as the square of the distance from its centre.
    ``across`` is to the direction across the velocity what ``gamma`` is to that along it.
    """

    eta: u.Quantity
    frequency: u.Quantity
    theta: u.Quantity
    mu: np.ndarray
    gamma: np.ndarray | float = 1.0
    bend: np.ndarray | float = 0.0
    across: np.ndarray | float = 0.0


def random_screen(
    eta: u.Quantity,
    frequency: u.Quantity,
    extent: u.Quantity,
    rng: np.random.Generator,
    images: int = 200,
    scattered: float = 0.2,
) -> ImageScreen:
    """Return a 1-D screen out to |θ̃| = ``extent`` that fades outwards.

    The share ``scattered`` of the power is in the images, the rest in the direct ray. A small
    share gives a thin arc; one near 1 gives arclets.
    """
    place = rng.uniform(-1, 1, images)
    mu = complex_normal(rng, images) / fading(place)
    mu *= np.sqrt(scattered) / np.linalg.norm(mu)
    return ImageScreen(
        eta, frequency, np.append(place, 0) * extent, np.append(mu, np.sqrt(1 - scattered))
    )


def fading(place: np.ndarray) -> np.ndarray:
    """Return how much weaker an image is than one at the centre. The outermost is at ±1."""
    return (1 + (place / 0.15) ** 2) ** 0.7


def wavefield(screen: ImageScreen, time: u.Quantity, frequency: u.Quantity) -> np.ndarray:
    """Return E[time, frequency] = Σ μ exp 2πi(γ θ̃ t ν/ν0 + η θ̃² ν), t from mid-observation."""
    import finufft

    grid = nearest_grid(time.to_value(u.s), "time")
    if not grid.is_exact:
        raise InputError("simulated times must lie on a regular grid; gaps are allowed.")
    nu, nu0 = frequency.to_value(u.Hz), screen.frequency.to_value(u.Hz)
    cycles_per_step = screen.gamma * screen.theta.to_value(u.Hz) * grid.step
    delay = (screen.eta * screen.theta**2).to_value(u.s)
    # FINUFFT counts time from sample size // 2, which for even sizes is not the middle.
    offset = grid.size // 2 - (grid.size - 1) / 2
    from_centre = (2 * nu - nu[0] - nu[-1]) / (np.ptp(nu) or 1)
    field = np.empty((grid.slots.size, nu.size), np.complex64)

    def add_up(channels: slice) -> None:
        """Sum all images' waves in some channels, with a non-uniform FFT along time."""
        plan = finufft.Plan(1, (grid.size,), isign=1, eps=1e-7, nthreads=1)
        cycles = np.outer(nu[channels] / nu0, cycles_per_step)
        angles = 2 * np.pi * (cycles - np.rint(cycles))
        bent = np.outer(from_centre[channels] ** 2, screen.bend) / (2 * np.pi)
        strengths = screen.mu * phasor(np.outer(nu[channels], delay) + offset * cycles + bent)
        sums = np.empty((len(cycles), grid.size), complex)
        for channel, row in enumerate(sums):
            plan.setpts(angles[channel])
            plan.execute(strengths[channel], out=row)
        field[:, channels] = sums.T[grid.slots]

    map_blocks(add_up, nu.size, 128)
    return field


def field_on_path(screen: ImageScreen, path: np.ndarray, frequency: u.Quantity) -> np.ndarray:
    """Return E[time, frequency] at any places in the pattern, given as by `Sightline.path`."""
    nu, nu0 = frequency.to_value(u.Hz), screen.frequency.to_value(u.Hz)
    theta, delay = screen.theta.to_value(u.Hz), (screen.eta * screen.theta**2).to_value(u.s)
    cycles = np.outer(path[0], screen.gamma * theta) + np.outer(path[1], screen.across * theta)
    return np.column_stack(
        [phasor(cycles * each / nu0) @ (screen.mu * phasor(delay * each)) for each in nu]
    )


def complex_normal(rng: np.random.Generator, shape: int | tuple[int, ...]) -> np.ndarray:
    """Return complex Gaussian numbers of unit variance."""
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)
