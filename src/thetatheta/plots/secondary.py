"""The part of a secondary spectrum that is worth showing, ready to draw."""

from dataclasses import dataclass

import astropy.units as u
import numpy as np
from scipy.ndimage import gaussian_filter, uniform_filter1d

from thetatheta.core.fit import Arc, CurvatureFit
from thetatheta.core.secondary import SecondarySpectrum
from thetatheta.core.threads import blocks
from thetatheta.plots.style import PIXELS, binned
from thetatheta.spectra.region import lit_region


@dataclass(frozen=True, eq=False)
class SpectrumView:
    """``decibels[doppler, delay]`` above the noise, up to ``top``, and each arc's (f_D, τ).

    ``second_parabolas`` are those of the arcs whose edge and axis are both known, and lie apart.
    """

    decibels: np.ndarray
    doppler: np.ndarray
    delay: np.ndarray
    top: float
    arcs: list[tuple[np.ndarray, np.ndarray]]
    second_parabolas: list[tuple[np.ndarray, np.ndarray]]
    method: str


def spectrum_view(spec: SecondarySpectrum, fit: CurvatureFit) -> SpectrumView:
    noise = max(spec.median_modulus() ** 2 / np.log(2), 1e-30)
    columns, rows = _extent(spec, fit, noise)
    parts = blocks(columns, max(1, 2**21 // spec.delay.size))
    negative, positive = np.hstack(
        [binned(spec.arms(part)[..., :rows] ** 2, 2, PIXELS) for part in parts]
    )
    power = binned(np.vstack([negative[:0:-1], positive]), 0, PIXELS)
    doppler = spec.doppler.value[:columns]
    doppler = binned(np.concatenate([-doppler[:0:-1], doppler]), 0, PIXELS)
    delay = binned(np.arange(rows) * spec.delay_step.value, 0, PIXELS)
    # Arcs are steep, so smoothing along delay calms the speckle without blurring them.
    power = gaussian_filter(power, (0, min(1, len(delay) / 120)))
    decibels = 10 * np.log10(np.maximum(power / noise, 1e-3))
    top = max(np.percentile(decibels[:, len(delay) // 10 :], 99.7), 8)
    smooth, arcs, seconds = np.linspace(doppler[0], doppler[-1], 400), [], []
    for index, arc in enumerate(fit.arcs if fit.detected else ()):
        unit_parabola = smooth * (smooth + 2 * np.nan_to_num(arc.doppler_offset.value))
        arcs.append((smooth, (arc.eta if index else fit.eta).value * unit_parabola))
        if (other := other_curvature(arc)) is not None:
            seconds.append((smooth, other.value * unit_parabola))
    return SpectrumView(decibels, doppler, delay, top, arcs, seconds, spec.method)


def other_curvature(arc: Arc) -> u.Quantity | None:
    """Return whichever of ``eta_edge`` and ``eta_axis`` is not ``eta``, if it is distinct."""
    other = arc.eta_axis if arc.eta_kind == "edge" else arc.eta_edge
    return other if abs(other - arc.eta) > arc.eta_err else None


def _extent(spec: SecondarySpectrum, fit: CurvatureFit, noise: float) -> tuple[int, int]:
    """Return the columns and rows to show: around the power, and a faint arc beyond it."""
    columns, rows = spec.quadrant
    region = lit_region(spec)
    lit_columns = min(columns, max(12, int(1.5 * region.doppler / spec.doppler_step)))
    lit_rows = min(rows, max(16, int(1.5 * region.delay / spec.delay_step)))
    if not fit.detected:
        return lit_columns, lit_rows
    coefficient = float(np.sqrt(spec.delay_step / fit.eta).to(u.mHz) / spec.doppler_step)
    row = np.arange(min(rows, int(((columns - 1) / coefficient) ** 2) + 1))
    on_arc = np.sum(
        spec.arms_at(np.rint(coefficient * np.sqrt(row)).astype(int)[None], row) ** 2, axis=(0, 1)
    )
    bright = uniform_filter1d(on_arc / 2, max(30, row.size // 20)) > 2 * noise
    rows = min(rows, max(lit_rows, int(1.25 * np.flatnonzero(bright).max(initial=0))))
    return min(columns, max(lit_columns, int(1.5 * coefficient * np.sqrt(rows)))), rows
