"""Figures 4 to 7: the secondary spectrum and the slope method."""

import astropy.units as u
import numpy as np
from matplotlib.figure import Figure

from thetatheta.core.diagram import RAYLEIGH_MEAN
from thetatheta.core.fit import CurvatureFit
from thetatheta.core.numbers import plus_minus
from thetatheta.core.secondary import SecondarySpectrum
from thetatheta.curvature.slope import SlopeAnalysis
from thetatheta.plots import style

_SIZE = (6.6, 5.4)


def weighted_spectrum(
    spec: SecondarySpectrum, doppler_max: u.Quantity, delay_max: u.Quantity
) -> Figure:
    """Draw figure 4: the secondary spectrum, times |f_D| to bring out the far arclets."""
    columns, rows = spec.doppler <= doppler_max, np.abs(spec.delay) <= delay_max
    # An even number of delays has one more below zero than above.
    rows &= spec.delay >= -spec.delay[-1] * (1 + 1e-9)
    half = np.abs(spec.values[: columns.sum(), rows.argmax() :][:, : rows.sum()])
    doppler = spec.doppler.value[columns]
    half -= RAYLEIGH_MEAN * spec.median_modulus()
    half *= doppler[:, None]
    values = style.binned(np.vstack([half[:0:-1, ::-1], half]), 1, 1200)
    unit, name = (u.ms, "ms") if spec.delay[rows][-1] > 0.5 * u.ms else (u.us, "µs")
    delay = style.binned(spec.delay[rows].to_value(unit), 0, 1200)
    figure = style.new_figure(*_SIZE)
    axes = figure.subplots()
    low, high = np.log10([np.median(np.abs(values)), np.percentile(values, 99.9)])
    shown = np.log10(np.maximum(values, 10**low))
    label = r"log$_{10}\,[(|S| - \mathrm{noise})\,|f_\mathrm{D}|]$ (arbitrary units)"
    style.show_image(axes, shown, np.append(-doppler[:0:-1], doppler), delay, label, (low, high))
    axes.set(xlabel=style.DOPPLER_LABEL, ylabel=rf"Delay $\tau$ ({name})")
    return figure


def linearised_spectrum(analysis: SlopeAnalysis) -> Figure:
    """Draw figure 5: the spectrum against τ/f_D, in which arclets are straight lines."""
    figure = style.new_figure(*_SIZE)
    axes = figure.subplots()
    doppler, image = analysis.linear.doppler.value, analysis.image
    label = r"log$_{10}\,(|S|$ ÷ threshold)"
    limits = (0, max(np.percentile(image, 99.7), 0.1))
    style.show_image(
        axes, image, np.append(-doppler[:0:-1], doppler), analysis.linear.ratio.value, label, limits
    )
    if (lit := np.flatnonzero((image > 0.1 * limits[1]).mean(axis=0) > 0.03)).size > 1:
        low, high = analysis.linear.ratio.value[lit[[0, -1]]]
        axes.set_ylim(np.clip([1.1 * low - 0.1 * high, 1.1 * high - 0.1 * low], *axes.get_ylim()))
    axes.set(xlabel=style.DOPPLER_LABEL, ylabel=style.RATIO_LABEL)
    return figure


def fourier_plane(analysis: SlopeAnalysis) -> Figure:
    """Draw figure 6: the Fourier transform of figure 5, in which those lines light two rays."""
    figure = style.new_figure(*_SIZE)
    axes = figure.subplots()
    moduli, linear = analysis.stripes.moduli, analysis.linear
    x = np.fft.fftshift(np.fft.fftfreq(len(moduli), linear.doppler[1].to_value(u.Hz)))
    y = np.linspace(0, 0.5 / (linear.ratio[1] - linear.ratio[0]).value, moduli.shape[1])
    # Out to a little beyond the rays that were summed.
    share = np.clip(1.5 * analysis.stripes.share, 0.25, 1)
    kept = np.abs(x) <= share * -x[0], y <= share * y[-1]
    x, y, moduli = x[kept[0]], y[kept[1]], moduli[np.ix_(*kept)]
    shown = np.log10(style.binned(style.binned(moduli, 0, 700), 1, 700) + 1e-30)
    low, high = np.percentile(shown, [30, 99.9])
    label = r"log$_{10}$ |FFT| (arbitrary units)"
    style.show_image(
        axes, shown, style.binned(x, 0, 700), style.binned(y, 0, 700), label, (low, high)
    )
    axes.set(
        xlabel=r"Conjugate of $f_\mathrm{D}$ (s)",
        ylabel=r"Conjugate of $\tau / f_\mathrm{D}$ (s$^{-2}$)",
    )
    return figure


def line_sums(analysis: SlopeAnalysis, fit: CurvatureFit) -> Figure:
    """Draw figure 7: the power along the ray of each curvature, and the fit to its peak."""
    figure = style.new_figure(6.4, 4.2)
    axes = figure.subplots()
    axes.plot(analysis.eta.value, analysis.stripes.scores, color="0.6", lw=1, label="along a ray")
    if fit.method == "slope" and (peak := analysis.peak):
        top = peak.place + np.linspace(-1.2, 1.2) * peak.half_width
        label = f"parabola: η = {plus_minus(fit.eta.value, fit.eta_err.value)} s³"
        axes.plot(analysis.eta.value, peak.smoothed, color="0.15", lw=1, label="smoothed")
        axes.plot(np.exp(top), peak.parabola(top), color=style.ACCENT, lw=1.5, label=label)
        axes.axvline(fit.eta.value, color=style.ACCENT, lw=0.6, ls=":")
    else:
        axes.axvline(fit.eta.value, color=style.ACCENT, ls=":", label=f"η from {fit.method}")
    axes.set(xlabel=style.ETA_LABEL, ylabel="Mean |FFT|² ÷ its surroundings")
    axes.margins(x=0)
    axes.legend(frameon=False, loc="upper right")
    return figure
