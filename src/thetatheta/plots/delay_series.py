"""One source's scattering delays through time, and their scaling with frequency."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator, ScalarFormatter

from thetatheta.core.numbers import plus_minus
from thetatheta.plots import style
from thetatheta.plots.groups import CROWD, legend_above

if TYPE_CHECKING:
    from astropy.table import QTable

    from thetatheta.epochs.scaling import PowerLaw

NAMES = {
    "scattering_delay": "Delay",
    "scintillation_bandwidth": "Bandwidth",
    "scintillation_time": "Timescale",
}
_METHOD_STYLES = {"wavefield": ("C0", "s"), "screens": ("C1", "o"), "scintles": ("C2", "^")}


def delays_figure(name: str, series: "QTable") -> Figure:
    """Draw a source's `delay_series` against time."""
    figure = style.new_figure(11, 3.4, name, bool(series["simulated"].any()))
    axes = figure.subplots()
    mjd, excluded = np.asarray(series["mjd"]), np.asarray(series["excluded"])
    delay, error = (series[f"scattering_delay{end}"].to_value("ns") for end in ("", "_err"))
    groups = {
        f"from the {method}": (~excluded & (series["scattering_delay_method"] == method), *look)
        for method, look in _METHOD_STYLES.items()
    }
    for label, (rows, colour, marker) in (groups | {"excluded": (excluded, "0.5", "+")}).items():
        if rows.any():
            bars = error[rows] if len(series) <= CROWD else None
            axes.errorbar(
                mjd[rows], delay[rows], bars, fmt=marker, color=colour, ms=4, lw=0.8, label=label
            )
    bands = series["observed_frequency"].value
    if bands.max() > 1.05 * bands.min() and len(series) <= CROWD:
        # Within one band this error is shared, and would only hide the changes.
        whole = np.hypot(error, series["scaling_err"].to_value("ns"))
        label = "with the error of scaling"
        axes.errorbar(mjd, delay, whole, fmt="none", color="0.8", lw=2.5, zorder=0, label=label)
    if np.ptp(mjd) < 0.01:
        axes.set_xlim(mjd[0] - 0.5, mjd[0] + 0.5)
    axes.set(xlabel="MJD", ylabel=f"Scattering delay at {series['frequency'][0].value:g} MHz (ns)")
    axes.set_ylim(bottom=0)
    axes.ticklabel_format(useOffset=False)
    legend_above(axes)
    return figure


def scaling_figure(name: str, laws: "list[PowerLaw]", simulated: bool) -> Figure:
    """Draw each power law, with the bands that it was fitted to."""
    from thetatheta.epochs.scaling import KOLMOGOROV_INDICES

    figure = style.new_figure(11, 3.6, name, simulated)
    for axes, law in zip(figure.subplots(1, len(laws), squeeze=False)[0], laws, strict=True):
        values = np.exp(law.relative)
        bars = values * np.abs(np.exp(np.outer([-1, 1], law.relative_err)) - 1)
        axes.errorbar(law.frequency, values, bars, fmt="o", color="0.2", ms=4, lw=0.8)
        ends, expected = np.quantile(law.frequency, [0, 1]), KOLMOGOROV_INDICES[law.column]
        fitted = f"index {plus_minus(law.index, law.index_err)}"
        axes.loglog(ends, (ends / law.pivot) ** law.index, color=style.ACCENT, label=fitted)
        label = f"strong Kolmogorov: {expected:g}"
        axes.loglog(ends, (ends / law.pivot) ** expected, color="0.5", ls=":", label=label)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set(minor_locator=NullLocator(), major_formatter=ScalarFormatter())
        axes.xaxis.set_major_locator(MaxNLocator(5))
        low, high = axes.get_ylim()
        axes.yaxis.set_major_locator(
            LogLocator(subs=(1, 2, 5)) if high > 8 * low else MaxNLocator(6)
        )
        axes.set(
            xlabel="Frequency (MHz)", ylabel=f"{NAMES[law.column]} ÷ that at {law.pivot:.0f} MHz"
        )
        axes.legend(frameon=False, loc="upper left" if law.index > 0 else "lower left")
    return figure
