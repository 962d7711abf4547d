"""The dynamic spectrum: brightness over time and frequency."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import astropy.units as u
import numpy as np

from thetatheta.core.arguments import checked
from thetatheta.core.axes import checked_frequencies, distinct_channels, times_and_epoch
from thetatheta.core.companions import Pulses, Visibility
from thetatheta.core.display import Facts, Printable, draw
from thetatheta.core.errors import InputError
from thetatheta.core.noise import Noise
from thetatheta.core.result import axis_in_words
from thetatheta.core.slicing import Groups, group_means, groups, sub_bands, within
from thetatheta.core.telescopes import Names, checked_telescopes, names_of
from thetatheta.core.truth import Truth

_FOR_COMPLEX = (
    " For a wavefield E, give abs(E)**2. A visibility is read from a file whose array 'telescope' "
    "has two names."
)


@dataclass(frozen=True, eq=False, repr=False)
class DynamicSpectrum(Printable):
    """A pulsar's brightness over time and frequency.

    `read` and `simulate_observation` return one, and you can make one from arrays of your own.

    Parameters
    ----------
    flux : array, shape (time, frequency)
        NaN, or masked, where missing. float32 is kept; other types become float64. A single
        burst's spectrum may be one row, from which only `measure_scintles` can measure anything.
    time, frequency : Quantity
        Centres of the samples, in any order. They are stored ascending, in s and MHz. The times
        may be an astropy ``Time``. Channels that sub-bands share are averaged.
    mjd : float or Time, optional
        The epoch of time 0. If the times are dates, it is by default the first of them.
    source : str, optional
        The pulsar's name.
    mask : array of bool, optional
        True where a sample is not to be used. `clean` adds those that it flags or fills in.
    simulated : bool, optional
        Whether the data come from a simulation. Figures and tables say so.
    notes : tuple of str, optional
        What `read` assumed or passed over, and what `clean` could not do.
    noise : optional
        Set by `read`, where the file gives errors or off-pulse bins. Otherwise the noise of each
        row and channel is measured from the flux.
    truth : Truth, optional
        Set by `simulate_observation`: the screens that were simulated.
    telescope : str, optional
        An observatory's name or code, such as ``"parkes"`` or ``"gbt"``.
    telescope_xyz : Quantity, optional
        Its geocentric place. Plain numbers are in m. It is needed only if the name is unknown.
    visibility : optional
        Set by `read` for a complex spectrum, E₁ E₂*. The flux is then its modulus, and
        ``telescope`` and ``telescope_xyz`` have two each.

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
    telescope: Names = None
    telescope_xyz: u.Quantity | None = None
    visibility: Visibility | None = None
    _is_cleaned: bool = False
    _pulses: Pulses | None = None
    # In s: where observations were joined.
    _seams: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        time, mjd = times_and_epoch(self.time, self.mjd)
        frequency = checked_frequencies(self.frequency)
        flux = _checked_flux(self.flux, (time.size, frequency.size))
        mask = None if self.mask is None else np.atleast_2d(np.asarray(self.mask, dtype=bool))
        if mask is not None and mask.shape != flux.shape:
            raise InputError(f"mask has shape {mask.shape}, but flux has shape {flux.shape}.")
        notes, (order, starts) = self.notes, distinct_channels(frequency)
        if starts.size < frequency.size:
            measured = flux if mask is None else np.where(mask, np.nan, flux)
            flux = group_means(measured[:, order], np.arange(time.size), starts)
            frequency = frequency[order[starts]]
            mask, notes = None, (*notes, "averaged the channels that sub-bands share")
        rows, columns = _ascending(time.value), _ascending(frequency.value)
        telescope, telescope_xyz = checked_telescopes(self.telescope, self.telescope_xyz)
        for name, value in {
            "flux": flux[rows][:, columns],
            "mask": None if mask is None else mask[rows][:, columns],
            "time": time[rows],
            "frequency": frequency[columns],
            "mjd": mjd,
            "notes": notes,
            "telescope": telescope,
            "telescope_xyz": telescope_xyz,
            "_is_cleaned": self._is_cleaned and mask is not None,
        }.items():
            object.__setattr__(self, name, value)

    @property
    def measured(self) -> np.ndarray:
        """The flux, with NaN also where it is masked, or where `clean` has filled it in."""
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

    @checked
    def crop(
        self,
        *,
        time_min: u.Quantity | float | None = None,
        time_max: u.Quantity | float | None = None,
        frequency_min: u.Quantity | float | None = None,
        frequency_max: u.Quantity | float | None = None,
    ) -> "DynamicSpectrum":
        """Keep the samples whose centres are within some limits, or on them.

        Parameters
        ----------
        time_min, time_max, frequency_min, frequency_max : Quantity, optional
            Plain numbers are in s and MHz.

        Returns
        -------
        DynamicSpectrum
            With the same time 0, and cleaned if this one is. It shares this one's arrays.

        Examples
        --------
        >>> tt.simulate_observation(seed=1).crop(frequency_min=1.4 * u.GHz)
        <DynamicSpectrum 128 times × 128 channels, 1400.27–1469.73 MHz, simulated>
        """
        rows = _between(self.time, time_min, time_max, "time")
        channels = _between(self.frequency, frequency_min, frequency_max, "frequency")
        return cropped(self, rows, channels)

    @checked
    def split(self, n: int) -> list["DynamicSpectrum"]:
        """Cut the band into sub-bands of equal width.

        Parameters
        ----------
        n : int
            How many.

        Returns
        -------
        list of DynamicSpectrum
            From the lowest frequency up, each as `crop` would give it.

        Examples
        --------
        >>> [band.frequency.size for band in tt.simulate_observation(seed=1).split(4)]
        [64, 64, 64, 64]
        """
        bands = sub_bands(self.frequency, n) if 0 < n <= self.frequency.size else []
        if min((band.stop - band.start for band in bands), default=0) < 2:
            raise InputError(
                f"the band cannot be split into {n} parts of at least 2 channels each."
            )
        return [cropped(self, slice(None), band) for band in bands]

    @checked
    def average(self, time: int = 1, frequency: int = 1) -> "DynamicSpectrum":
        """Average neighbouring samples, which gives up the highest Doppler rates and delays.

        Only what was measured counts, and no average reaches across a gap in an axis.

        Parameters
        ----------
        time, frequency : int
            How many subintegrations, and how many channels, make one.

        Returns
        -------
        DynamicSpectrum
            It is missing where nothing was measured, and so needs cleaning anew.

        Examples
        --------
        >>> tt.simulate_observation(seed=1).average(time=2, frequency=4).flux.shape
        (64, 64)
        """
        if min(time, frequency) < 1:
            raise InputError("average takes numbers of samples, which must be at least 1.")
        return averaged(self, groups(self.time, time), groups(self.frequency, frequency))

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw the flux against time and frequency. What was not measured is grey.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.
        **style
            Such as ``cmap``, ``vmin``, ``color`` or ``figsize``; see the manual's page on figures.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return draw(self, ax, style)

    def _headline(self) -> str:
        return (
            f"{self.time.size} times × {self.frequency.size} channels, "
            f"{self.frequency[0].value:g}–{self.frequency[-1]:g}"
        )

    def _facts(self) -> Facts:
        return [
            ("source", self.source or ""),
            ("telescope", " × ".join(names_of(self.telescope, self.telescope_xyz))),
            ("middle", "" if self.mid_mjd is None else f"MJD {self.mid_mjd:.4f}"),
            ("times", axis_in_words(self.time)),
            ("channels", axis_in_words(self.frequency)),
            ("not measured", f"{not_measured(self).mean():.1%} of the samples"),
            ("cleaned", "yes" if is_cleaned(self) else "no"),
            ("truth", "" if self.truth is None else self.truth._headline()),
            ("notes", "; ".join(self.notes)),
        ]


def is_cleaned(dyn: DynamicSpectrum) -> bool:
    """Return whether a spectrum comes from `clean`. A mask alone may be the user's own."""
    return dyn._is_cleaned


def not_measured(dyn: DynamicSpectrum) -> np.ndarray:
    """Return which samples are missing, masked or filled in."""
    if dyn.mask is None:
        return np.isnan(dyn.flux)
    return dyn.mask if is_cleaned(dyn) else dyn.mask | np.isnan(dyn.flux)


def cropped(dyn: DynamicSpectrum, rows: slice, columns: slice) -> DynamicSpectrum:
    """Return some rows and channels of a dynamic spectrum, without copying them."""
    return replace(
        dyn,
        flux=dyn.flux[rows, columns],
        time=dyn.time[rows],
        frequency=dyn.frequency[columns],
        mask=None if dyn.mask is None else dyn.mask[rows, columns],
    )


def averaged(dyn: DynamicSpectrum, time: Groups, frequency: Groups) -> DynamicSpectrum:
    """Average the samples that are present."""
    if (time.starts.size, frequency.starts.size) == dyn.flux.shape:
        return dyn
    flux = group_means(dyn.measured, time.starts, frequency.starts)
    return replace(dyn, flux=flux, time=time.centres, frequency=frequency.centres, mask=None)


def _between(axis: u.Quantity, low: Any, high: Any, name: str) -> slice:
    """Return the samples between a user's limits."""
    try:
        low, high = (
            None if x is None else float(u.Quantity(x, axis.unit).value) for x in (low, high)
        )
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}_min and _max must each be one value in {axis.unit}.") from error
    return within(axis, low, high, f"{name}_min and _max")


def _checked_flux(flux: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Return the flux as floats with NaN where it is missing, or say why it cannot be used."""
    try:
        # Unlike a plain array, this keeps the masks of a list of masked rows.
        flux = np.ma.array(flux) if isinstance(flux, list | tuple) else flux
    except ValueError as error:
        raise InputError("the rows of flux differ in length.") from error
    values = np.asarray(flux)
    if values.ndim == 1 and shape[0] == 1:
        values = values[None]
    if values.dtype.kind not in "fiu":
        advice = _FOR_COMPLEX if values.dtype.kind == "c" else ""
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
