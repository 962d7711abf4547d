"""Choose the part of a secondary spectrum that is worth showing, and draw it."""

from dataclasses import dataclass

import astropy.units as u
import numpy as np
from matplotlib.axes import Axes
from scipy.ndimage import gaussian_filter, uniform_filter1d

from thetatheta.core.diagram import LinearSpectrum
from thetatheta.core.fit import Arc, CurvatureFit
from thetatheta.core.normalised import NormalisedSpectrum
from thetatheta.core.secondary import SecondarySpectrum
from thetatheta.plots import style
from thetatheta.plots.style import PIXELS
from thetatheta.spectra.region import lit_region

POWER_LABEL = "Power above the noise (dB)"
_METHOD_NAMES = {"nut": "NuT", "fft": "FFT", "wavelength": "wavelength"}

# Doppler rates, and the delays at them.
Curve = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True, eq=False)
class SpectrumView:
    """``decibels[doppler, delay]`` above the noise, up to ``top``, and each arc's (f_D, τ).

    ``second_parabolas`` are those of the arcs whose edge and axis are both known, and lie apart.
    ``reach`` is the |f_D| and the τ out to which there is power to be seen.
    """

    decibels: np.ndarray
    doppler: np.ndarray
    delay: np.ndarray
    top: float
    arcs: list[Curve]
    second_parabolas: list[Curve]
    method: str
    reach: tuple[float, float]


def draw_secondary(axes: Axes, view: SpectrumView, colour_bar: bool = True) -> None:
    """Draw the power, and the fitted parabolas over it."""
    label = POWER_LABEL if colour_bar else None
    style.show_image(axes, view.decibels, view.doppler, view.delay, label, (0, view.top))
    axes.set(xlabel=style.DOPPLER_LABEL, ylabel=style.DELAY_LABEL)
    doppler, delay = view.reach
    if doppler < view.doppler[-1]:
        axes.set_xlim(-doppler, doppler)
    if delay > 0:
        axes.set_ylim(0, delay)
    axes.set_title(f"Secondary spectrum ({_METHOD_NAMES[view.method]})")
    for arc in view.arcs:
        # Sparse dots leave the arc itself in view.
        axes.plot(*arc, "w", lw=1.2, ls=(0, (1, 4)))
    for parabola in view.second_parabolas:
        axes.plot(*parabola, "w", lw=0.9, ls=(0, (4, 5)))


def draw_linear(axes: Axes, linear: LinearSpectrum) -> None:
    """Draw the mean modulus in each bin of a linearised spectrum, over both signs of f_D."""
    is_covered = (linear.area > 0) & (linear.values > 0)
    half = np.full(linear.values.shape, np.nan)
    half[is_covered] = np.log10(linear.values[is_covered] / linear.area[is_covered])
    low, high = np.percentile(half[is_covered], [30, 99.7]) if is_covered.any() else (0, 1)
    doppler = np.append(-linear.doppler.value[:0:-1], linear.doppler.value)
    label = r"log$_{10}\,|S|$ (arbitrary units)"
    whole = np.vstack([half[:0:-1], half])
    style.show_image(axes, whole, doppler, linear.ratio.value, label, (low, high))
    axes.set(xlabel=style.DOPPLER_LABEL, ylabel=style.RATIO_LABEL, title="Linearised spectrum")


def draw_normalised(axes: Axes, normalised: NormalisedSpectrum) -> None:
    """Draw the power against f_D over the arc's own, where the arc is the two lines at ±1."""
    decibels = _in_decibels(normalised.values)
    limits = 0, _top_of_scale(decibels)
    delay = normalised.delay.value
    style.show_image(axes, decibels, normalised.place, delay, POWER_LABEL, limits)
    title = f"Normalised for η = {normalised.eta.value:.4g} s³"
    axes.set(xlabel=r"$f_\mathrm{D}$ ÷ that of the arc", ylabel=style.DELAY_LABEL, title=title)


def spectrum_view(
    spec: SecondarySpectrum, fit: CurvatureFit | None, whole: bool = False
) -> SpectrumView:
    """Return the power at positive delays as far as it reaches, with the parabolas of a ``fit``.

    The ``whole`` view has the rest of the plane too, and the negative delays.
    """
    noise = spec._noise_power()
    if fit is not None and not fit.detected:
        fit = None
    # The fit may be of a part of the band, or of another one.
    eta = None if fit is None else fit.eta * float(fit.frequency / spec.frequency) ** 2
    lit = _extent(spec, eta, noise)
    columns, rows = map(_bin_edges, lit, spec.quadrant if whole else lit)
    negative, positive = spec._mean_power(columns, rows)
    doppler = (columns[:-1] + columns[1:] - 1) / 2 * spec.grid.doppler_step
    delay = (rows[:-1] + rows[1:] - 1) / 2 * spec.grid.delay_step
    lit_columns, lit_rows = np.searchsorted(columns[1:], lit[0]), np.searchsorted(rows[1:], lit[1])
    reach = float(doppler[lit_columns]), float(delay[lit_rows])
    doppler = np.append(-doppler[:0:-1], doppler)
    # Arcs are steep, so smoothing along delay calms the speckle without blurring them.
    power = gaussian_filter(np.vstack([negative[:0:-1], positive]), (0, min(1, lit_rows / 120)))
    decibels = _in_decibels(power / noise)
    top = _top_of_scale(decibels[np.abs(doppler) <= reach[0], : lit_rows + 1])
    if whole:
        decibels = np.hstack([decibels[::-1, :0:-1], decibels])
        delay = np.append(-delay[:0:-1], delay)
    arcs: list[Curve] = []
    seconds: list[Curve] = []
    if fit is not None:
        rates = np.unique(np.outer([reach[0], doppler[-1]], np.linspace(-1, 1, 400)))
        arcs, seconds = _parabolas(fit, rates, float(fit.frequency / spec.frequency))
    return SpectrumView(decibels, doppler, delay, top, arcs, seconds, spec.method, reach)


def _bin_edges(lit: int, total: int) -> np.ndarray:
    """Return the edges of bins of pixels: the axis alone, the ``lit`` ones, and then the rest.

    The rest of a large plane gets coarser bins, so that a figure stays small.
    """
    fine = -(-lit // PIXELS)
    edges = np.append(0, np.arange(1, lit, fine))
    coarse = max(fine, -(-(total - lit) // PIXELS))
    return np.unique(np.concatenate([edges, np.arange(edges[-1] + fine, total, coarse), [total]]))


def _in_decibels(power: np.ndarray) -> np.ndarray:
    return 10 * np.log10(np.maximum(power, 1e-3))


def _top_of_scale(decibels: np.ndarray) -> float:
    """Return the level of the brightest pixels beyond the first delays, which outshine all."""
    outer = decibels[:, decibels.shape[1] // 10 :]
    return float(max(np.nanpercentile(outer, 99.7), style.LEAST_DECIBELS))


def _parabolas(
    fit: CurvatureFit, doppler: np.ndarray, frequency_ratio: float
) -> tuple[list[Curve], list[Curve]]:
    """Return each arc's parabola, and the second ones of those arcs that have two.

    ``frequency_ratio`` is the fit's frequency over that of the spectrum which they are drawn on.
    """
    firsts, seconds = [], []
    at_fit = doppler * frequency_ratio
    for index, arc in enumerate(fit.arcs):
        delay_per_eta = at_fit * (at_fit + 2 * np.nan_to_num(arc.doppler_offset.value))
        eta = fit.eta if index == 0 else arc.eta
        firsts.append((doppler, eta.value * delay_per_eta))
        if (other := other_curvature(arc)) is not None:
            seconds.append((doppler, other.value * delay_per_eta))
    return firsts, seconds


def other_curvature(arc: Arc) -> u.Quantity | None:
    """Return whichever of ``eta_edge`` and ``eta_axis`` is not ``eta``, if it is distinct."""
    other = arc.eta_axis if arc.eta_kind == "edge" else arc.eta_edge
    return other if abs(other - arc.eta) > arc.eta_err else None


def _extent(spec: SecondarySpectrum, eta: u.Quantity | None, noise: float) -> tuple[int, int]:
    """Return the columns and rows to show: around the power, and a faint arc beyond it."""
    columns, rows = spec.quadrant
    region = lit_region(spec)
    lit_columns = min(columns, max(12, int(1.5 * region.doppler / spec.doppler_step)))
    lit_rows = min(rows, max(16, int(1.5 * region.delay / spec.delay_step)))
    if eta is None:
        return lit_columns, lit_rows
    # In pixels, the arc is at column = coefficient × √row.
    coefficient = float(np.sqrt(spec.delay_step / eta).to(u.mHz) / spec.doppler_step)
    row = np.arange(min(rows, int(((columns - 1) / coefficient) ** 2) + 1))
    on_arc = np.sum(
        spec.arms_at(np.rint(coefficient * np.sqrt(row)).astype(int)[None], row) ** 2, axis=(0, 1)
    )
    bright = uniform_filter1d(on_arc / 2, max(30, row.size // 20)) > 2 * noise
    rows = min(rows, max(lit_rows, int(1.25 * np.flatnonzero(bright).max(initial=0))))
    return min(columns, max(lit_columns, int(1.5 * coefficient * np.sqrt(rows)))), rows
