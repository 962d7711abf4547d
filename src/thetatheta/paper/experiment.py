"""What holds only for the paper's own observation, and how to tell that data are part of it."""

from dataclasses import replace

import astropy.units as u
import numpy as np

from thetatheta.core.secondary import SecondarySpectrum
from thetatheta.core.settings import ScreenSettings
from thetatheta.diagram.extent import lit_extent
from thetatheta.diagram.mapping import arc_extent
from thetatheta.io.products.records import Record
from thetatheta.paper.standin import ETA, FREQUENCY

# The paper shears its diagram with 0.6 s³.
WRONG_ETA_FACTOR = float(0.6 * u.s**3 / ETA)
# The extent of the paper's own diagram, and the fewest and most pixels of ours.
_THETA_MAX = 50 * u.mHz
_PIXEL_LIMITS = (65, 1000)
# Where the 1 ms feature lies in the diagram: limits of θ̃₁, then of θ̃₂.
_FEATURE = np.array([[-16, 16], [-48.5, -38.5]]) * u.mHz
# The paper's pulsar, date, and band in MHz.
_NAMES = ("B0834+06", "J0837+0610")
_MJD = 53686.5
_BAND = (310.5, 342.5)


def is_papers_experiment(record: Record) -> bool:
    """Return whether the band is the paper's, and the source and date too if they are known."""
    return (
        _BAND[0] < record["reference_frequency"] < _BAND[1]
        and (record["source"] or _NAMES[0]).startswith(_NAMES)
        and abs((record["mjd"] or _MJD) - _MJD) < 2
    )


def with_papers_geometry(settings: ScreenSettings, record: Record) -> ScreenSettings:
    """Take V_eff and β from the paper's section 3, unless they are given or do not apply."""
    if settings.effective_velocity is None and is_papers_experiment(record):
        return replace(settings, effective_velocity=305.0, beta=-28.6)
    return settings


def papers_curvature(frequency: u.Quantity) -> u.Quantity:
    """Return the paper's η, scaled to another frequency."""
    return (ETA * (FREQUENCY / frequency) ** 2).to(u.s**3)


def diagram_grid(
    spec: SecondarySpectrum,
    eta: u.Quantity,
    is_experiment: bool,
    limit: u.Quantity | None,
    pixels: int | None,
) -> tuple[u.Quantity, int]:
    """Complete the largest θ̃ and the pixels: the paper's own where they apply, else the data's."""
    if limit is None:
        limit, edge = (_THETA_MAX * spec.frequency / FREQUENCY).to(u.mHz), arc_extent(spec, eta)
        if not (is_experiment and limit < edge):
            limit = min(edge, max(1.2 * lit_extent(spec, eta), 16 * spec.doppler_step))
    return limit, pixels or int(np.clip(3 * limit / spec.doppler_step, *_PIXEL_LIMITS))


def feature_window(frequency: u.Quantity, reach: u.Quantity) -> u.Quantity | None:
    """Return the limits of the 1 ms feature as [axis, (from, to)], if a diagram holds it."""
    window = (_FEATURE * frequency / FREQUENCY).to(u.mHz)
    return window if np.abs(window).max() <= reach else None
