"""Where one observation's light lies in delay."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

from thetatheta.core.delay import ScatteringDelay
from thetatheta.core.numbers import plus_minus
from thetatheta.plots import style

# The profile is drawn down to this share of its peak.
_FAINTEST = 1e-9


def draw_delay(axes: Axes, result: ScatteringDelay) -> None:
    """Draw the power against delay. Delay runs upwards, as in the secondary spectrum."""
    if result.profile is None:
        axes.set(xticks=[], yticks=[], title="No delay")
        reason = textwrap.fill(result.message, 24)
        axes.text(0.5, 0.5, reason, transform=axes.transAxes, ha="center", va="center", size=9)
        return
    edges = result.profile.edges.value
    density = result.profile.share / np.diff(edges)
    density = np.where(density > _FAINTEST * density.max(), density, np.nan)
    axes.set_xscale("log")
    axes.xaxis.set_major_locator(LogLocator(numticks=4))
    axes.plot(np.repeat(density, 2), np.repeat(edges, 2)[1:-1], color=style.ink(), lw=1)
    axes.axhline(result.delay.value, color=style.ACCENT, lw=0.8)
    axes.set(xlabel="Share of the power per µs", ylabel=style.DELAY_LABEL)
    axes.set_ylim(-0.02 * edges[-1], edges[-1])
    axes.set_title(
        f"Mean delay (red)\n{delay_in_words(result.delay.value, result.delay_err.value)}"
    )
    note = f"from the {result.method}"
    if result.runs_past_limit:
        note += ";\nthe power runs on"
    axes.text(0.96, 0.99, note, transform=axes.transAxes, ha="right", va="top", size=8)


def delay_in_words(microseconds: float, error: float) -> str:
    """Return a delay with its error, in ns if it is short."""
    if microseconds < 0.1:
        return f"{plus_minus(1e3 * microseconds, 1e3 * error)} ns"
    return f"{plus_minus(microseconds, error)} µs"
