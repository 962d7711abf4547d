"""The mean scattering delay of a simulated field, for `delays.py` to compare with.

It is the geometric delay of the light that reached the observer during the observation, up to a
limit. It counts from the direct ray, or behind turbulence from the light's mean direction.
"""

from dataclasses import replace

import astropy.units as u
import numpy as np

from thetatheta.simulate.images import wavefield
from thetatheta.simulate.phase_screen import PhaseScreen

CHANNELS = 9


def true_delay(realised, time, frequency, limit):
    """Return the mean delay behind one screen from `realise`, in µs like the `limit`."""
    if isinstance(realised, PhaseScreen):
        return behind_turbulence(realised, frequency, limit)
    return behind_images(realised, time, frequency, limit)


def behind_images(screen, time, frequency, limit):
    # The direct ray is the last image.
    delays = (screen.eta * screen.theta**2).to_value(u.us)
    delays = delays - delays[-1]
    mu = screen.mu * (delays <= limit)
    field, weighted = (wavefield(replace(screen, mu=m), time, frequency) for m in (mu, mu * delays))
    return float(np.vdot(field, weighted).real / np.vdot(field, field).real)


def behind_turbulence(screen, frequency, limit):
    """A ray's delay is its angle squared, so the mean is the power of the field's gradient."""
    centre = (frequency[0] + frequency[-1]).to_value(u.MHz) / 2
    sums = np.zeros(2)
    for channel in ((np.arange(CHANNELS) + 0.5) / CHANNELS * frequency.size).astype(int):
        waves = screen.waves(channel)
        # In √µs. Longer waves are scattered further.
        angles = screen.angles * screen.wavelengths[channel] / np.sqrt(centre)
        # Each mean follows from |1 + a|² − |1 − a|² = 4a.
        middle = [
            np.sum(screen.power(waves * (1 + a)) - screen.power(waves * (1 - a)))
            for a in (angles.real, angles.imag)
        ]
        angles = angles - complex(*middle) / (4 * screen.power(waves).sum())
        waves = waves * (abs(angles) ** 2 <= limit)
        gradient = screen.power(waves * angles.real) + screen.power(waves * angles.imag)
        sums += gradient.sum(), screen.power(waves).sum()
    return float(sums[0] / sums[1])
