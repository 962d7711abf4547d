"""What a file says of its own noise, beside the flux."""

from dataclasses import dataclass, replace

import numpy as np

NO_PULSE = "the archive shows no pulse"
_SAME_OFF_PULSE = "the flux varies as much off the pulse, so its pattern is interference"
_MOSTLY = 0.5


@dataclass(frozen=True, eq=False)
class OffPulse:
    """The flux's measurement, repeated at phases with no pulse, as [time, channel].

    Attributes
    ----------
    variance : array
        Of those measurements, and so of the flux's noise.
    covariance : array
        Between them and those of the next channel. Only interference makes it differ from 0.
    """

    variance: np.ndarray
    covariance: np.ndarray


@dataclass(frozen=True, eq=False)
class Noise:
    """The noise of each subintegration and channel, as psrflux or a PSRFITS archive gives it.

    It has axes of its own, so that it stays valid when the flux is cropped or averaged.

    Attributes
    ----------
    time, frequency : array
        In s and MHz, in any order.
    of_rows, of_channels : array
        The variance at each time and at each frequency, over the typical one. NaN where unknown.
    off_pulse : OffPulse, optional
        Cleaning uses it up.
    has_pulse : bool
        False if the archive's folded profile shows none.
    off_pulse_share : float
        Of the pattern that cleaning left in the flux, the share that shows off the pulse too.
    variance : array, optional
        Each sample's own, as the file gave it. It is kept only so that it can be written again.
    """

    time: np.ndarray
    frequency: np.ndarray
    of_rows: np.ndarray
    of_channels: np.ndarray
    off_pulse: OffPulse | None = None
    has_pulse: bool = True
    off_pulse_share: float = 0.0
    variance: np.ndarray | None = None

    @property
    def objection(self) -> str:
        """Why the flux's pattern cannot be taken for scintillation, or nothing if it can."""
        if not self.has_pulse:
            return NO_PULSE
        return _SAME_OFF_PULSE if self.off_pulse_share > _MOSTLY else ""

    def scaled(self, factor: float) -> "Noise":
        """Return the noise of a flux that is multiplied by ``factor``."""
        if self.off_pulse is None:
            return replace(self, variance=None)
        scaled = (each * np.float64(factor) ** 2 for each in vars(self.off_pulse).values())
        return replace(self, off_pulse=OffPulse(*scaled), variance=None)

    def at(self, time: np.ndarray, frequency: np.ndarray) -> "Noise":
        """Return it on other ascending axes, averaged over the samples that each new one holds."""
        rows, channels = _Regridding(self.time, time), _Regridding(self.frequency, frequency)
        off_pulse = None
        if self.off_pulse:
            # Noise averages down along both axes, and broadband interference only in time.
            off_pulse = OffPulse(
                variance=channels(rows(self.off_pulse.variance).T).T / rows.size / channels.size,
                covariance=channels(rows(self.off_pulse.covariance).T).T / rows.size,
            )
        return replace(
            self,
            time=time,
            frequency=frequency,
            of_rows=rows(self.of_rows),
            of_channels=channels(self.of_channels),
            off_pulse=off_pulse,
            variance=None,
        )


class _Regridding:
    """Takes values at the ``old`` places to their means about each of the ``new`` ones."""

    def __init__(self, old: np.ndarray, new: np.ndarray) -> None:
        self._count, self._nearest = new.size, np.searchsorted((new[1:] + new[:-1]) / 2, old)
        step = np.median(np.diff(new)) if new.size > 1 else np.inf
        self._is_near = np.abs(old - new[self._nearest]) < step / 2
        # How many old places a new one typically holds.
        self.size = max(1.0, float(np.median(np.bincount(self._nearest[self._is_near], None, 1))))

    def __call__(self, values: np.ndarray) -> np.ndarray:
        values, nearest = values[self._is_near], self._nearest[self._is_near]
        totals, counts = np.zeros((2, self._count, *values.shape[1:]), np.float32)
        np.add.at(totals, nearest, np.nan_to_num(values))
        np.add.at(counts, nearest, np.isfinite(values))
        return totals / np.where(counts > 0, counts, np.nan)
