"""Panels that show a dynamic spectrum and its autocorrelation."""

import astropy.units as u
import numpy as np
from matplotlib.axes import Axes

from thetatheta.core.dynamic import DynamicSpectrum, is_cleaned, not_measured
from thetatheta.core.result import in_words
from thetatheta.core.scintles import Autocorrelation, Scintles
from thetatheta.plots import style

FLUX_LABEL = "Flux (input units)"
_PEAK_LABEL = "Autocorrelation (peak = 1)"


def draw_dynamic(axes: Axes, dyn: DynamicSpectrum, colour_bar: bool = True) -> None:
    """Draw the flux, with the samples that were not measured in grey."""
    mask = not_measured(dyn)
    with np.errstate(invalid="ignore"):
        flux = style.reduced(np.where(mask, 0, dyn.flux)) / style.reduced(~mask)
    draw_flux(axes, dyn, flux, flux_limits(flux), colour_bar)
    title = "Dynamic spectrum, cleaned" if is_cleaned(dyn) else "Dynamic spectrum"
    if mask.any():
        title += f" ({mask.mean():.0%} masked, grey)"
    axes.set_title(title)


def flux_limits(flux: np.ndarray) -> tuple[float, float]:
    """Return the ends of a colour scale that a few spikes do not stretch."""
    if np.isnan(flux).all():
        return 0, 1
    low, high = np.nanpercentile(flux, [0.5, 99.5])
    return low, high


def draw_flux(
    axes: Axes,
    dyn: DynamicSpectrum,
    flux: np.ndarray,
    limits: tuple[float, float],
    colour_bar: bool = True,
) -> None:
    """Draw a ``flux`` that is already `style.reduced`, on the axes of ``dyn``."""
    minutes = style.reduced(dyn.time.to_value(u.min))
    megahertz = style.reduced(dyn.frequency.value)
    label = FLUX_LABEL if colour_bar else None
    style.show_image(axes, flux, minutes, megahertz, label, limits, "magma")
    axes.set(xlabel="Time (min)", ylabel="Frequency (MHz)")


def draw_autocorrelation(axes: Axes, correlation: Autocorrelation, scintles: Scintles) -> None:
    """Draw the autocorrelation, and over it those sizes of the scintles that were measured."""
    axes.set_title(style.wrapped(f"Scintles: {scintles.flag}") if scintles.flag else "Scintles")
    if correlation.time_lag.size == 1 or np.isfinite(scintles.wide_bandwidth):
        _draw_along_frequency(axes, correlation, scintles)
        return
    seconds, megahertz = correlation.time_lag.value, correlation.frequency_lag.value
    style.show_image(axes, correlation.values, seconds, megahertz, _PEAK_LABEL, (-1, 1), "RdBu_r")
    axes.set(xlabel="Lag in time (s)", ylabel="Lag in frequency (MHz)")
    ends = np.array([-1, 1])
    if timescale := in_words(scintles.time, scintles.time_err):
        axes.plot(ends * scintles.time.value, [0, 0], "k|-", label=f"timescale {timescale}")
    if bandwidth := in_words(scintles.bandwidth, scintles.bandwidth_err):
        axes.plot([0, 0], ends * scintles.bandwidth.value, "k_--", label=f"bandwidth {bandwidth}")
    if tilt := in_words(scintles.tilt, scintles.tilt_err):
        axes.plot(scintles.tilt.value * megahertz, megahertz, "k:", lw=1, label=f"tilt {tilt}")
    if timescale or bandwidth:
        axes.legend(loc="upper left", fontsize="small", facecolor="w", labelcolor="k")


def _draw_along_frequency(axes: Axes, correlation: Autocorrelation, scintles: Scintles) -> None:
    """Draw the cut at no lag in time, which is all that a burst has, and shows two scales best."""
    is_shown = correlation.frequency_lag > 0
    values = correlation.values[correlation.time_lag.size // 2, is_shown]
    axes.semilogx(correlation.frequency_lag.value[is_shown], values, color=style.ink())
    axes.set(xlabel="Lag in frequency (MHz)", ylabel=_PEAK_LABEL)
    axes.tick_params("x", which="minor", labelbottom=False)
    for name, width, error, dashes in [
        ("bandwidth", scintles.bandwidth, scintles.bandwidth_err, "--"),
        ("wide bandwidth", scintles.wide_bandwidth, scintles.wide_bandwidth_err, ":"),
    ]:
        if words := in_words(width, error):
            axes.axvline(width.value, color=style.ACCENT, ls=dashes, label=f"{name} {words}")
            axes.legend(loc="upper right", fontsize="small")
