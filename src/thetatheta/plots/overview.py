"""One observation at a glance: its spectra, the search for the arc, and the screen."""

import astropy.units as u
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter, uniform_filter1d

from thetatheta.core.diagram import ScreenResult, ThetaTheta
from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.fit import CurvatureFit
from thetatheta.core.secondary import SecondarySpectrum
from thetatheta.core.threads import blocks
from thetatheta.plots import style
from thetatheta.plots.curvature import draw_curvature
from thetatheta.plots.screen import Angles, colour_limits, draw_amplitudes, draw_diagram, draw_sky
from thetatheta.spectra.region import lit_region

_PIXELS = 600
_METHOD_NAMES = {"nut": "NuT", "fft": "FFT", "wavelength": "wavelength"}


def overview_figure(
    name: str,
    dyn: DynamicSpectrum,
    spec: SecondarySpectrum,
    fit: CurvatureFit,
    threshold: float,
    mapped: tuple[ThetaTheta, ScreenResult] | None,
) -> Figure:
    """Draw a row of panels for the curvature and, if ``mapped`` is given, one for the screen."""
    epoch = None if dyn.mid_mjd is None else f"MJD {dyn.mid_mjd:.3f}"
    title = " · ".join(part for part in (name, dyn.source, epoch) if part)
    rows = 2 if mapped else 1
    height = 0.4 + rows * 4.4
    # Fixed places, because an automatic layout would double the time that each figure takes.
    figure = style.new_figure(14.5, height, title, dyn.simulated, layout=None)
    panels = [
        figure.add_axes((start, (0.55 + 4.4 * row) / height, width, 3.45 / height))
        for row in reversed(range(rows))
        for start, width in [(0.055, 0.265), (0.41, 0.28), (0.77, 0.205)]
    ]
    _draw_dynamic(panels[0], dyn)
    _draw_secondary(panels[1], spec, fit)
    draw_curvature(panels[2], fit, threshold)
    if mapped:
        _draw_screen(panels[3:], *mapped)
    return figure


def _draw_screen(panels: list[Axes], diagram: ThetaTheta, screen: ScreenResult) -> None:
    angles, limits, free = Angles(screen.geometry), colour_limits(diagram), screen.free
    draw_diagram(panels[0], diagram.values, diagram.theta, angles, limits)
    panels[0].set_title("θ-θ diagram")
    model, mask = (free.model, None) if free else (screen.image.model, screen.image.mask)
    draw_diagram(panels[1], model, diagram.theta, angles, limits, mask)
    panels[1].set_title("2-D model" if free else "1-D model (mask grey)")
    if free:
        draw_sky(panels[2], screen.line_theta, screen.line_gamma, free.line_amplitude, screen)
    else:
        draw_amplitudes(panels[2], screen.image, angles)
    panels[2].set_title("The screen")


def _draw_dynamic(axes: Axes, dyn: DynamicSpectrum) -> None:
    def reduced(values: np.ndarray) -> np.ndarray:
        return style.binned(style.binned(values, 1, _PIXELS), 0, _PIXELS)

    mask = np.isnan(dyn.flux) if dyn.mask is None else dyn.mask
    with np.errstate(invalid="ignore"):
        flux = reduced(np.where(mask, 0, dyn.flux)) / reduced(~mask)
    minutes = style.binned(dyn.time.to_value(u.min), 0, _PIXELS)
    megahertz = style.binned(dyn.frequency.value, 0, _PIXELS)
    low, high = np.nanpercentile(flux, [0.5, 99.5])
    style.show_image(axes, flux, minutes, megahertz, "Flux (input units)", (low, high), "magma")
    axes.set(xlabel="Time (min)", ylabel="Frequency (MHz)")
    axes.set_title(f"Dynamic spectrum, cleaned ({mask.mean():.0%} masked, grey)")


def _draw_secondary(axes: Axes, spec: SecondarySpectrum, fit: CurvatureFit) -> None:
    noise = max(spec.median_modulus() ** 2 / np.log(2), 1e-30)
    columns, rows = _view(spec, fit, noise)
    parts = blocks(columns, max(1, 2**21 // spec.delay.size))
    negative, positive = np.hstack(
        [style.binned(spec.arms(part)[..., :rows] ** 2, 2, _PIXELS) for part in parts]
    )
    power = style.binned(np.vstack([negative[:0:-1], positive]), 0, _PIXELS)
    doppler = spec.doppler.value[:columns]
    doppler = style.binned(np.concatenate([-doppler[:0:-1], doppler]), 0, _PIXELS)
    delay = style.binned(np.arange(rows) * spec.delay_step.value, 0, _PIXELS)
    # Arcs are steep, so smoothing along delay calms the speckle without blurring them.
    power = gaussian_filter(power, (0, min(1, len(delay) / 120)))
    decibels = 10 * np.log10(np.maximum(power / noise, 1e-3))
    top = max(np.percentile(decibels[:, len(delay) // 10 :], 99.7), 8)
    style.show_image(axes, decibels, doppler, delay, "Power above the noise (dB)", (0, top))
    axes.set(xlabel=style.DOPPLER_LABEL, ylabel=style.DELAY_LABEL, ylim=(0, delay[-1]))
    axes.set_title(f"Secondary spectrum ({_METHOD_NAMES[spec.method]})")
    if fit.detected:
        smooth = np.linspace(doppler[0], doppler[-1], 400)
        # Sparse dots leave the arc itself in view.
        for index, arc in enumerate(fit.arcs):
            eta, core = (
                (arc.eta if index else fit.eta).value,
                np.nan_to_num(arc.doppler_offset.value),
            )
            axes.plot(smooth, eta * smooth * (smooth + 2 * core), "w", lw=1.2, ls=(0, (1, 4)))


def _view(spec: SecondarySpectrum, fit: CurvatureFit, noise: float) -> tuple[int, int]:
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
