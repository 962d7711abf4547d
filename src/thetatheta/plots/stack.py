"""Many epochs' power along parabolas, added up at the velocities that the screen fit gives them."""

import numpy as np
from matplotlib.figure import Figure

from thetatheta.core.campaign import EpochPower
from thetatheta.core.motions import motions
from thetatheta.core.pulsar import Pulsar
from thetatheta.core.screen_fit import CampaignFit
from thetatheta.plots import style
from thetatheta.plots.groups import legend_above

# Velocities over the fitted one.
PLACES = np.linspace(0.2, 2, 361)
_MOST_PANELS = 4
# The mean is drawn where at least this share of the epochs has a value.
_LEAST_SHARE = 0.5


def aligned(epochs: list[EpochPower], velocities: np.ndarray) -> np.ma.MaskedArray:
    """Return the power as [epoch, place], in dB about each epoch's median.

    ``velocities`` has each epoch's fitted one. A screen's arc then lies at the place 1 in all.
    """
    rows = [
        np.interp(PLACES * own, epoch.velocity, epoch.decibels, np.nan, np.nan)
        for epoch, own in zip(epochs, velocities, strict=True)
    ]
    power = np.ma.masked_invalid(rows)
    return power - np.ma.median(power, axis=1, keepdims=True)


def stack_figure(
    name: str, pulsar: Pulsar, epochs: list[EpochPower], fit: CampaignFit, simulated: bool
) -> Figure:
    """Draw a panel for each screen that is placed, with every epoch and their mean."""
    assert fit.curves is not None
    fitted = fit.curves(motions(pulsar, np.array([each.mjd for each in epochs]), fit.barycentric))
    placed = [i for i, screen in enumerate(fit.screens) if screen.best.has_distance][:_MOST_PANELS]
    figure = style.new_figure(11, 0.8 + 2.8 * len(placed), f"{name} · stacked epochs", simulated)
    for index, (axes,) in zip(placed, figure.subplots(len(placed), squeeze=False), strict=True):
        power = aligned(epochs, fitted[index])
        axes.plot(PLACES, power.T, color="0.8", lw=0.5, label="one epoch")
        is_sparse = power.count(axis=0) < _LEAST_SHARE * len(epochs)
        mean = np.ma.masked_where(is_sparse, power.mean(axis=0))
        axes.plot(PLACES, mean, color=f"C{index}", label=f"mean of {len(epochs)}")
        axes.axvline(1, color=style.ACCENT, lw=0.8, label="as fitted")
        axes.set_xlabel(f"Velocity ÷ that of screen {index + 1}, or f_D ÷ that of its arc")
        axes.set(ylabel="Power ÷ its median (dB)", xlim=PLACES[[0, -1]])
        legend_above(axes)
    return figure
