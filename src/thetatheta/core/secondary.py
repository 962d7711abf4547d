"""The secondary spectrum: the Fourier transform of a dynamic spectrum."""

from dataclasses import dataclass

import astropy.units as u
import numpy as np


@dataclass(frozen=True, eq=False, repr=False)
class SecondarySpectrum:
    """The complex transform S(f_D, τ) on the half plane f_D ≥ 0.

    The other half follows from S(−f_D, −τ) = S(f_D, τ)*.

    Attributes
    ----------
    values : complex array, shape (doppler, delay)
    doppler : Quantity
        f_D in mHz, evenly spaced from 0.
    delay : Quantity
        τ in µs, evenly spaced and ascending, with 0 at index ``delay.size // 2``.
    frequency : Quantity
        The reference frequency ν0.
    method : str
        ``"nut"``, ``"fft"`` or ``"wavelength"``.
    """

    values: np.ndarray
    doppler: u.Quantity
    delay: u.Quantity
    frequency: u.Quantity
    method: str

    @property
    def doppler_step(self) -> u.Quantity:
        return self.doppler[1] - self.doppler[0]

    @property
    def delay_step(self) -> u.Quantity:
        return (self.delay[-1] - self.delay[0]) / (self.delay.size - 1)

    def median_modulus(self) -> float:
        """Return the median |S|, which measures the noise, from about a million pixels."""
        return float(np.median(np.abs(self.values[:, :: 1 + self.values.size // 2**20])))

    def arms(self) -> tuple[np.ndarray, np.ndarray]:
        """Return views [|f_D|, τ ≥ 0] with the moduli of the f_D < 0 and f_D > 0 quadrants."""
        zero = self.delay.size // 2
        count = self.delay.size - zero
        return self.values[:, zero::-1][:, :count], self.values[:, zero:]

    def __repr__(self) -> str:
        return (
            f"<SecondarySpectrum ({self.method}) {self.doppler.size} Doppler rates × "
            f"{self.delay.size} delays at {self.frequency:g}>"
        )
