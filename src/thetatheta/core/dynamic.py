"""The dynamic spectrum: brightness over time and frequency."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import astropy.units as u
import numpy as np

from thetatheta.core.display import Facts, Printable, draw
from thetatheta.core.errors import InputError
from thetatheta.core.noise import Noise
from thetatheta.core.result import axis_in_words
from thetatheta.core.truth import Truth
from thetatheta.core.units import require_unit


@dataclass(frozen=True, eq=False, repr=False)
class DynamicSpectrum(Printable):
    """A pulsar's brightness over time and frequency.

    `read` and `simulate_observation` return one, and you can make one from arrays of your own.

    Parameters
    ----------
    flux : array, shape (time, frequency)
        NaN, or masked, where missing. float32 is kept; other types become float64.
    time, frequency : Quantity
        Centres of the samples, in any order. They are stored ascending, in s and MHz.
    mjd : float, optional
        The epoch of time 0.
    source : str, optional
        The pulsar's name.
    mask : array of bool, optional
        Set by `clean`: True where a sample is missing or was filled in.
    simulated : bool, optional
        Whether the data come from a simulation. Figures and tables say so.
    notes : tuple of str, optional
        What `read` assumed or passed over, and what `clean` could not do.
    noise : optional
        Set by `read`, where the file gives errors or off-pulse bins. Otherwise the noise of each
        row and channel is measured from the flux.
    truth : Truth, optional
        Set by `simulate_observation`: the screens that were simulated.

    Examples
    --------
    >>> time, frequency = np.arange(64) * 10 * u.s, np.linspace(1300, 1500, 128) * u.MHz
    >>> tt.DynamicSpectrum(np.ones((64, 128)), time, frequency, source="J0437-4715")
    <DynamicSpectrum 64 times × 128 channels, 1300–1500 MHz>
    """

    flux: np.ndarray
    time: u.Quantity
    frequency: u.Quantity
    mjd: float | None = None
    source: str | None = None
    _: KW_ONLY
    mask: np.ndarray | None = None
    simulated: bool = False
    notes: tuple[str, ...] = ()
    noise: Noise | None = None
    truth: Truth | None = None

    def __post_init__(self) -> None:
        time = _checked_axis(self.time, u.s, "time")
        frequency = _checked_axis(self.frequency, u.MHz, "frequency")
        if frequency.value.min() <= 0:
            raise InputError("frequency must be the sky frequency, which is positive.")
        flux = _checked_flux(self.flux, (time.size, frequency.size))
        mask = None if self.mask is None else np.asarray(self.mask, dtype=bool)
        if mask is not None and mask.shape != flux.shape:
            raise InputError(f"mask has shape {mask.shape}, but flux has shape {flux.shape}.")
        if self.mjd is not None and not np.isfinite(self.mjd):
            raise InputError(f"mjd must be a finite number or None, not {self.mjd}.")
        rows, columns = _ascending(time.value), _ascending(frequency.value)
        for name, value in {
            "flux": flux[rows][:, columns],
            "mask": None if mask is None else mask[rows][:, columns],
            "time": time[rows],
            "frequency": frequency[columns],
            "mjd": None if self.mjd is None else float(self.mjd),
        }.items():
            object.__setattr__(self, name, value)

    @property
    def measured(self) -> np.ndarray:
        """The flux, with NaN also where `clean` has filled it in."""
        return self.flux if self.mask is None else np.where(self.mask, np.nan, self.flux)

    @property
    def centre_frequency(self) -> u.Quantity:
        """The middle of the band, ν0."""
        return (self.frequency[0] + self.frequency[-1]) / 2

    @property
    def mid_mjd(self) -> float | None:
        """The epoch of mid-observation, if that of time 0 is known."""
        if self.mjd is None:
            return None
        return self.mjd + float(((self.time[0] + self.time[-1]) / 2).to_value(u.day))

    def plot(self, ax: Any = None) -> Any:
        """Draw the flux against time and frequency. What was not measured is grey.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return draw(self, ax)

    def _headline(self) -> str:
        return (
            f"{self.time.size} times × {self.frequency.size} channels, "
            f"{self.frequency[0].value:g}–{self.frequency[-1]:g}"
        )

    def _facts(self) -> Facts:
        missing = np.isnan(self.flux) if self.mask is None else self.mask
        return [
            ("source", self.source or ""),
            ("middle", "" if self.mid_mjd is None else f"MJD {self.mid_mjd:.4f}"),
            ("times", axis_in_words(self.time)),
            ("channels", axis_in_words(self.frequency)),
            ("not measured", f"{missing.mean():.1%} of the samples"),
            ("cleaned", "no" if self.mask is None else "yes"),
            ("truth", "" if self.truth is None else self.truth._headline()),
            ("notes", "; ".join(self.notes)),
        ]


def _checked_axis(axis: u.Quantity, unit: u.UnitBase, name: str) -> u.Quantity:
    """Return an axis in ``unit``, or say why it cannot be one."""
    axis = require_unit(axis, unit, name)
    if axis.ndim != 1:
        raise InputError(f"{name} must be one-dimensional, but has shape {axis.shape}.")
    if axis.size < 2:
        raise InputError(f"{name} has {axis.size} sample(s); a dynamic spectrum needs at least 2.")
    if not np.isfinite(axis).all():
        raise InputError(f"{name} holds values that are not finite.")
    ordered = np.sort(axis)
    repeats = ordered[1:][np.diff(ordered) == 0]
    if repeats.size:
        raise InputError(f"{name} holds {repeats[0]:.10g} more than once.")
    return axis


def _checked_flux(flux: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Return the flux as floats with NaN where it is missing, or say why it cannot be used."""
    values = np.asarray(flux)
    if values.dtype.kind not in "fiu":
        advice = " For a wavefield E, give abs(E)**2." if values.dtype.kind == "c" else ""
        raise InputError(f"flux must hold real numbers, not {values.dtype}.{advice}")
    if values.shape != shape:
        advice = " Transpose it." if values.shape == shape[::-1] else ""
        raise InputError(
            f"flux has shape {values.shape}, but (time, frequency) is {shape}.{advice}"
        )
    single = values.dtype.kind == "f" and values.dtype.itemsize <= 4
    values = values.astype(np.float32 if single else np.float64, copy=False)
    missing = np.isinf(values)
    if np.ma.is_masked(flux):
        missing |= np.ma.getmaskarray(flux)
    return np.where(missing, np.nan, values) if missing.any() else values


def _ascending(axis: np.ndarray) -> slice | np.ndarray:
    """Return the index that sorts ``axis``: a slice where one does, which copies nothing."""
    steps = np.diff(axis)
    if (steps > 0).all():
        return slice(None)
    return slice(None, None, -1) if (steps < 0).all() else np.argsort(axis)
