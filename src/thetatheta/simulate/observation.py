"""What the pulsar, the receiver and the observer do to a scintillation pattern."""

from collections.abc import Sequence

import astropy.units as u
import numpy as np

from thetatheta.core.dynamic import DynamicSpectrum


def observe(
    intensity: np.ndarray,
    time: u.Quantity,
    frequency: u.Quantity,
    rng: np.random.Generator,
    *,
    noise: float = 0.0,
    pulse_variation: float = 0.0,
    bandpass_ripple: float = 0.0,
    interference: float = 0.0,
    zapped: float = 0.0,
    gaps: Sequence[slice] = (),
    own_rng: np.random.Generator | None = None,
) -> DynamicSpectrum:
    """Return an observation of ``intensity[time, frequency]``, scaled to a mean of 1.

    Parameters
    ----------
    noise : float
        The rms of the radiometer noise.
    pulse_variation : float
        The fractional rms of the pulsar's brightness from one subintegration to the next.
    bandpass_ripple : float
        The amplitude of a standing wave in the gain; channels also scatter by a fifth of it.
    interference : float
        The share of channels that hold interference. A tenth of that share of samples are spikes.
    zapped : float
        The share of samples that are missing: two thirds as channels, the rest as subintegrations.
    gaps : slices
        Further subintegrations that are missing.
    own_rng : Generator, optional
        For the noise and the zapping, which other telescopes do not share.
    """
    own_rng = own_rng or rng
    times, channels = intensity.shape
    flux = np.divide(intensity, intensity.mean(dtype=float), dtype=np.float32)
    if pulse_variation:
        flux *= rng.gamma(pulse_variation**-2, pulse_variation**2, (times, 1))
    if bandpass_ripple:
        wave = np.sin(rng.uniform(10, 40) * np.linspace(0, 1, channels) + rng.uniform(0, 2 * np.pi))
        flux *= 1 + bandpass_ripple * (wave + 0.2 * rng.standard_normal(channels))
    if noise:
        for row in flux:
            row += noise * own_rng.standard_normal(channels, np.float32)
    if interference:
        strength = 10 * flux.std()
        bad = np.flatnonzero(rng.random(channels) < interference)
        flux[:, bad] += strength * rng.exponential(size=(times, bad.size))
        spikes = rng.choice(flux.size, int(0.1 * interference * flux.size), replace=False)
        flux.flat[spikes] += strength * (1 + rng.exponential(size=spikes.size))
    flux[:, own_rng.random(channels) < 2 * zapped / 3] = np.nan
    flux[own_rng.random(times) < zapped / (3 - 2 * zapped)] = np.nan
    for gap in gaps:
        flux[gap] = np.nan
    return DynamicSpectrum(flux, time, frequency, simulated=True)
