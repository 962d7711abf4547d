"""The secondary spectrum: the Fourier transform of a dynamic spectrum."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import astropy.units as u
import numpy as np

from thetatheta.core.display import Facts, draw
from thetatheta.core.normalised import NormalisedSpectrum, normalise
from thetatheta.core.result import Result, axis_in_words
from thetatheta.core.threads import blocks

if TYPE_CHECKING:
    from thetatheta.core.fit import CurvatureFit


class Grid(NamedTuple):
    """A spectrum's pixels: their numbers, and their sizes in mHz and µs."""

    dopplers: int
    delays: int
    doppler_step: float
    delay_step: float


@dataclass(frozen=True, eq=False, repr=False)
class SecondarySpectrum(Result):
    """The Fourier transform S of a dynamic spectrum, from `secondary_spectrum`.

    Its axes are the Doppler rate f_D and the delay τ. Only the half with f_D ≥ 0 is kept, because
    the other follows from S(−f_D, −τ) = S(f_D, τ)*. Figures show the power, which is ``abs(S)**2``.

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
        """The width of a pixel."""
        return self.doppler[1] - self.doppler[0]

    @property
    def delay_step(self) -> u.Quantity:
        """The height of a pixel."""
        return (self.delay[-1] - self.delay[0]) / (self.delay.size - 1)

    @property
    def grid(self) -> Grid:
        steps = self.doppler_step.to_value(u.mHz), self.delay_step.to_value(u.us)
        return Grid(self.doppler.size, self.delay.size, float(steps[0]), float(steps[1]))

    @property
    def quadrant(self) -> tuple[int, int]:
        """The number of Doppler rates ≥ 0 and of delays ≥ 0."""
        return self.doppler.size, self.delay.size - self.delay.size // 2

    # These read ``values`` by whole rows or single pixels only, which a store on disk does well.

    def median_modulus(self) -> float:
        """Return the median |S|, which measures the noise, from about a million pixels."""
        return self._median

    @cached_property
    def _median(self) -> float:
        rows = range(0, self.doppler.size, 1 + self.doppler.size // 100)
        stride = 1 + len(rows) * self.delay.size // 2**20
        return float(np.median([np.abs(self.values[row][::stride]) for row in rows]))

    def _noise_power(self) -> float:
        """Return the mean power of the noise, whose median is ln 2 times that."""
        return max(self.median_modulus() ** 2 / np.log(2), 1e-30)

    def _mean_power(self, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Return |S|² as [arm, |f_D|, τ ≥ 0], averaged between these edges of pixels."""
        parts = []
        for part in blocks(int(columns[-1]), max(1, 2**21 // self.delay.size)):
            power = self.arms(part)[..., : rows[-1]].astype(float) ** 2
            parts.append(np.add.reduceat(power, rows[:-1], axis=2))
        sums = np.add.reduceat(np.hstack(parts), columns[:-1], axis=1)
        return sums / np.outer(np.diff(columns), np.diff(rows))

    def arms(self, columns: slice) -> np.ndarray:
        """Return |S| as [arm, |f_D|, τ ≥ 0] for some ``columns``. Arm 0 has f_D < 0."""
        zero, moduli = self.delay.size // 2, np.abs(self.values[columns])
        return np.array([moduli[:, zero::-1][:, : self.quadrant[1]], moduli[:, zero:]])

    def arms_at(self, column: np.ndarray, row: np.ndarray) -> np.ndarray:
        """Return |S| as [arm, k, i] at the pixels |f_D| = ``column[k, i]`` and τ = ``row[i]``."""
        zero = self.delay.size // 2
        return np.abs(
            self.values[
                tuple(np.broadcast_arrays(column, np.array([zero - row, zero + row])[:, None]))
            ]
        )

    def normalised(
        self,
        eta: u.Quantity,
        *,
        reach: float = 2.0,
        delay_min: u.Quantity | None = None,
        delay_max: u.Quantity | None = None,
    ) -> NormalisedSpectrum:
        """Stretch each delay's Doppler rates, so that the arc τ = η f_D² becomes two lines at ±1.

        Parameters
        ----------
        eta : Quantity
            The curvature at ``frequency``.
        reach : float
            How far out to go, in units of the arc's own f_D. An arc of a quarter of η lies at 2.
        delay_min, delay_max : Quantity, optional
            By default all delays are taken, up to where the arc leaves the spectrum.

        Returns
        -------
        NormalisedSpectrum

        Examples
        --------
        >>> spec = tt.secondary_spectrum(tt.clean(tt.simulate_observation(seed=1)), window="tukey")
        >>> normalised = spec.normalised(0.02 * u.s**3)
        >>> print(f"{abs(normalised.place[np.nanargmax(normalised.profile)]):.1f}")
        1.0
        """
        return normalise(self, eta, reach, delay_min, delay_max)

    def plot(self, ax: Any = None, *, fit: "CurvatureFit | None" = None, **style: Any) -> Any:
        """Draw the power at positive delays, out to where it fades into the noise.

        The image holds the whole plane, so wider limits show more. It is smoothed by up to a pixel
        in delay, and a very large one is averaged down.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.
        fit : CurvatureFit, optional
            Its arcs are drawn over the power, dotted. Where an arc has both an edge and an axis,
            the one that is not its ``eta`` is dashed.
        **style
            Such as ``cmap``, ``vmin``, ``color`` or ``figsize``; see the manual's page on figures.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return draw(self, ax, style, fit=fit)

    def _headline(self) -> str:
        return (
            f"({self.method}) {self.doppler.size} Doppler rates × {self.delay.size} delays "
            f"at {self.frequency:g}"
        )

    def _facts(self) -> Facts:
        return [
            ("Doppler rates", axis_in_words(self.doppler)),
            ("delays", axis_in_words(self.delay)),
        ]
