"""The pulse's flux in each subintegration and channel of folded data, by a matched profile."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import astropy.units as u
import numpy as np

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.noise import OffPulse
from thetatheta.io.readers.pulse import has_pulse, off_pulse_probes, template_of
from thetatheta.io.readers.telescope import at_telescope
from thetatheta.io.readers.wander import aligned, pulse_phases
from thetatheta.spectra.weights import stated_noise

# A channel with this many times the usual power is left out of the mean profile.
_LOUD = 100


@dataclass(frozen=True, eq=False)
class Folded:
    """Pulse profiles of so many ``bins``, at each ``time`` in s and ``frequency`` in MHz.

    ``harmonics`` yields each subintegration's as [channel, harmonic], dedispersed and with no
    baseline. ``shifts`` says at which channel each of them starts.
    """

    time: np.ndarray
    frequency: np.ndarray
    shifts: np.ndarray
    bins: int
    harmonics: Callable[[], Iterator[np.ndarray]]
    mjd: float | None
    source: str | None
    telescope: tuple[str | None, list[float] | None]
    notes: tuple[str, ...]


def matched_flux(folded: Folded) -> DynamicSpectrum:
    """Go through the subintegrations twice: for the mean profile, and then for the fluxes."""
    time, frequency, bins, notes = folded.time, folded.frequency, folded.bins, folded.notes
    profiles = np.array([_sum_of_channels(each) for each in folded.harmonics()])
    phases = pulse_phases(profiles, time)
    if phases.any():
        profiles = aligned(profiles, phases)
        notes = (*notes, "the pulse wanders in phase, and was followed")
    template, mean = template_of(profiles.sum(axis=0), bins)
    # The first filter measures the pulse's flux, and the others repeat that off the pulse.
    filters = np.vstack([template, off_pulse_probes(template, bins)]).conj()
    filters *= mean / np.sum(np.abs(template) ** 2)
    flux, variance, covariance = np.full((3, time.size, frequency.size), np.nan, np.float32)
    for row, (shift, values) in enumerate(zip(folded.shifts, folded.harmonics(), strict=True)):
        matched = (values @ aligned(filters, phases[[row]]).T).real
        own = slice(shift, shift + len(values))
        flux[row, own], beside = matched[:, 0], matched[:, 1:]
        variance[row, own] = np.mean(beside**2, axis=1)
        covariance[row, own][:-1] = np.mean(beside[1:] * beside[:-1], axis=1)
    noise = replace(
        stated_noise(time, frequency, variance),
        off_pulse=OffPulse(variance, covariance),
        has_pulse=has_pulse(profiles),
    )
    axes = time * u.s, frequency * u.MHz
    dyn = DynamicSpectrum(flux, *axes, folded.mjd, folded.source, notes=notes, noise=noise)
    return at_telescope(dyn, *folded.telescope)


def _sum_of_channels(harmonics: np.ndarray) -> np.ndarray:
    """Sum the channels, without those so loud that they must be interference."""
    power = np.sum(np.abs(harmonics) ** 2, axis=1)
    present = np.isfinite(power)
    if present.any():
        present &= power <= _LOUD * np.median(power[present])
    return harmonics[present].sum(axis=0)
