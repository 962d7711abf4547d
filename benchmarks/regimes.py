"""Seeded simulated observations of each kind that an archive holds, with their true curvature."""

from dataclasses import replace

import astropy.units as u
import numpy as np
import scipy.fft
from scipy.interpolate import CubicSpline

from thetatheta.simulate.images import complex_normal, random_screen, wavefield
from thetatheta.simulate.observation import observe
from thetatheta.simulate.phase_screen import kolmogorov_intensity


def sampling(rng, columns, times=(64, 160), channels=(256, 640), band=(0.02, 0.25)):
    """Draw η over four decades, and axes on which its arc leaves the plane `columns` pixels out."""
    eta = 10 ** rng.uniform(-2.5, 1.5) * u.s**3
    nu0 = 10 ** rng.uniform(2.3, 3.3) * u.MHz
    bandwidth = nu0 * np.exp(rng.uniform(*np.log(band)))
    times, channels = rng.integers(*times), rng.integers(*channels)
    frequency = nu0 + bandwidth * (np.arange(channels) - (channels - 1) / 2) / channels
    edge = np.sqrt(channels / 2 / bandwidth / eta).to(u.mHz)
    duration = (rng.uniform(*columns) / edge).to(u.s)
    return eta, np.arange(times) * duration / times, frequency, edge


def images(rng, scattered, count, columns=(15, 30), **effects):
    eta, time, frequency, edge = sampling(rng, columns)
    screen = random_screen(
        eta, frequency.mean(), edge * rng.uniform(0.6, 0.95), rng, count, scattered
    )
    intensity = abs(wavefield(screen, time, frequency)) ** 2
    return observe(intensity, time, frequency, rng, **effects), eta


def turbulence(
    rng, strength, noise, columns=(15, 30), band=(0.1, 0.3), axial_ratio=np.inf, **effects
):
    """`noise` is in units of the scintillation's rms."""
    sizes = {} if np.isinf(axial_ratio) else {"times": (100, 150), "channels": (128, 200)}
    eta, time, frequency, _ = sampling(rng, columns, band=band, **sizes)
    intensity = kolmogorov_intensity(
        eta, time, frequency, rng, strength=strength, axial_ratio=axial_ratio
    )
    noise *= intensity.std() / intensity.mean()
    return observe(intensity, time, frequency, rng, noise=noise, **effects), eta


def two_screens(rng):
    """Two weak screens in a row, the second fainter and of another curvature."""
    eta, time, frequency, edge = sampling(rng, (15, 22))
    intensity = 1.0
    for factor, scattered in [(1, 0.1), (rng.choice([0.4, 2.5]) * rng.uniform(0.8, 1.2), 0.02)]:
        extent = 0.8 * edge / np.sqrt(factor)
        screen = random_screen(eta * factor, frequency.mean(), extent, rng, 200, scattered)
        intensity = intensity * abs(wavefield(screen, time, frequency)) ** 2
    return observe(intensity, time, frequency, rng, noise=0.1, pulse_variation=0.1), eta


def two_dimensional(rng, strength, ratios):
    return turbulence(rng, strength, 0.03, axial_ratio=rng.choice(ratios), pulse_variation=0.03)


def phase_gradient(rng):
    """The bright core lies off the axis, and the arc's apex off the origin."""
    eta, time, frequency, edge = sampling(rng, (15, 30))
    screen = random_screen(eta, frequency.mean(), 0.6 * edge, rng, 200, 0.2)
    screen = replace(
        screen, theta=screen.theta + rng.choice([-1, 1]) * rng.uniform(0.1, 0.3) * edge
    )
    intensity = abs(wavefield(screen, time, frequency)) ** 2
    return observe(intensity, time, frequency, rng, noise=0.1, pulse_variation=0.1), eta


def changing_velocity(rng):
    """The velocity changes by up to ±25%, and η is that of mid-observation."""
    eta, time, frequency, edge = sampling(rng, (15, 25))
    screen = random_screen(eta, frequency.mean(), 0.8 * edge, rng, 200, 0.2)
    place = np.linspace(-1, 1, time.size)
    place += rng.choice([-1, 1]) * rng.uniform(0.08, 0.25) * place**2 / 2
    fine = np.linspace(-1.2, 1.2, 6 * time.size)
    intensity = abs(wavefield(screen, fine * np.ptp(time) / 2, frequency)) ** 2
    intensity = CubicSpline(fine, intensity)(place)
    return observe(intensity, time, frequency, rng, noise=0.1, pulse_variation=0.1), eta


def bent_arclets(rng):
    """Arclets whose images turn in phase by a few radians across the band."""
    eta, time, frequency, edge = sampling(rng, (15, 35), channels=(384, 768))
    extent, count = edge * rng.uniform(0.6, 0.95), rng.integers(30, 120)
    screen = random_screen(eta, frequency.mean(), extent, rng, count, rng.uniform(0.5, 0.95))
    screen = replace(screen, bend=rng.normal(0, rng.uniform(1, 3), screen.mu.size))
    intensity = abs(wavefield(screen, time, frequency)) ** 2
    noise = rng.uniform(0.1, 0.7)
    return observe(intensity, time, frequency, rng, noise=noise, pulse_variation=0.1), eta


def mean_subtracted(rng):
    dyn, eta = images(rng, 0.9, 60, noise=0.3, pulse_variation=rng.uniform(0.01, 0.2))
    return replace(dyn, flux=dyn.flux - dyn.flux.mean()), eta


def few_subintegrations(rng):
    eta, time, frequency, edge = sampling(rng, (5, 7), times=(16, 21))
    screen = random_screen(eta, frequency.mean(), 0.9 * edge, rng, 200, 0.2)
    intensity = abs(wavefield(screen, time, frequency)) ** 2
    return observe(intensity, time, frequency, rng, noise=0.1, pulse_variation=0.1), eta


def nuisances(rng):
    return {
        "pulse_variation": rng.uniform(0, 0.5),
        "bandpass_ripple": rng.uniform(0, 0.3),
        "interference": rng.uniform(0, 0.03),
        "zapped": rng.uniform(0, 0.2),
    }


def noise_only(rng):
    _, time, frequency, _ = sampling(rng, (15, 30))
    flat = np.ones((time.size, frequency.size))
    return observe(
        flat, time, frequency, rng, noise=10 ** rng.uniform(-1.5, 0.5), **nuisances(rng)
    ), None


def scintles_only(rng):
    """A Gaussian random field with drifting scintles: a tilted blob, and no parabola."""
    _, time, frequency, _ = sampling(rng, (15, 30))
    doppler = scipy.fft.fftfreq(time.size)[:, None] / 10 ** rng.uniform(-1.7, -0.8)
    delay = scipy.fft.fftfreq(frequency.size) / 10 ** rng.uniform(-2, -0.8)
    radius = doppler**2 + delay**2 + 2 * rng.uniform(-0.8, 0.8) * doppler * delay
    envelope = np.exp(-radius / 2) if rng.random() < 0.5 else (1 + radius) ** -1.5
    intensity = abs(scipy.fft.fft2(envelope * complex_normal(rng, radius.shape))) ** 2
    noise = 10 ** rng.uniform(-1.5, 0)
    return observe(intensity, time, frequency, rng, noise=noise, **nuisances(rng)), None


REGIMES = {
    "weak, thin arc": lambda rng: turbulence(
        rng, rng.uniform(0.05, 0.5), 0.05, pulse_variation=0.05
    ),
    "weak, 2-D screen": lambda rng: turbulence(
        rng, rng.uniform(0.05, 0.5), 0.03, axial_ratio=rng.choice([1.0, 2.0, 4.0])
    ),
    "moderate, 2-D screen": lambda rng: two_dimensional(rng, rng.uniform(1, 1.5), [1.0, 2.0, 3.0]),
    "strong, ratio 1 or 2": lambda rng: two_dimensional(rng, rng.uniform(4, 20), [1.0, 2.0]),
    "strong, ratio 4 or 10": lambda rng: two_dimensional(rng, rng.uniform(4, 20), [4.0, 10.0]),
    "discrete images": lambda rng: images(rng, 0.1, 60, noise=0.2, pulse_variation=0.2),
    "strong, arclets": lambda rng: images(rng, 0.9, 60, noise=0.5, pulse_variation=0.2),
    "arclets whose phases bend": bent_arclets,
    "strong, diffuse": lambda rng: turbulence(
        rng, rng.uniform(5, 30), 0.1, columns=(6, 14), band=(0.05, 0.15)
    ),
    "low signal-to-noise": lambda rng: images(rng, 0.1, 200, noise=rng.uniform(0.6, 1.2)),
    "30% zapped": lambda rng: images(rng, 0.3, 200, noise=0.3, **{**nuisances(rng), "zapped": 0.3}),
    "two screens": two_screens,
    "phase gradient": phase_gradient,
    "changing velocity": changing_velocity,
    "mean subtracted": mean_subtracted,
    "few subintegrations": few_subintegrations,
    "no arc: noise": noise_only,
    "no arc: scintles": scintles_only,
}


def simulate(regime, seed):
    """Return an observation and its curvature at the band's centre, which is None with no arc."""
    return REGIMES[regime](np.random.default_rng([seed, *regime.encode()]))
