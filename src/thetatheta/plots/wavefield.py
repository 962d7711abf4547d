"""The wavefield beside the data, and its transform, in which each image is one point on the arc."""

import astropy.units as u
import numpy as np
import scipy.fft
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.wavefield import Wavefield
from thetatheta.plots import style
from thetatheta.plots.dynamic import draw_flux, flux_limits

# In dB below the peak.
_FAINTEST = -55


def wavefield_figure(name: str, dyn: DynamicSpectrum, field: Wavefield, eta: u.Quantity) -> Figure:
    """Draw the data, the field's model of them, and the field's transform with the arc on it."""
    figure = style.new_figure(14, 4.6, name, dyn.simulated)
    data, model, transform = figure.subplots(1, 3)
    flux = style.reduced(dyn.flux)
    limits = flux_limits(flux)
    draw_flux(data, dyn, flux, limits)
    data.set_title("Data")
    draw_flux(model, dyn, style.reduced(abs(field.values) ** 2), limits)
    model.set_title("Model |E|²")
    draw_transform(transform, field)
    left, right = transform.get_xlim()
    doppler = np.linspace(left, right, style.PIXELS)
    transform.plot(doppler, eta.value * doppler**2, color="white", lw=1, ls=(0, (1, 4)))
    return figure


def draw_transform(axes: Axes, field: Wavefield) -> None:
    """Draw the power of the field's Fourier transform, mainly at positive delays."""
    tapers = [np.hanning(size).astype(np.float32) for size in field.values.shape]
    spectrum = scipy.fft.fft2(np.nan_to_num(field.values) * np.outer(*tapers), overwrite_x=True)
    power = style.reduced(scipy.fft.fftshift(abs(spectrum) ** 2))
    doppler = _conjugate_axis(field.time.to_value(u.ks))
    delay = _conjugate_axis(field.frequency.to_value(u.MHz))
    decibels = 10 * np.log10(np.maximum(power / power.max(), 1e-9))
    style.show_image(axes, decibels, doppler, delay, "Power (dB below the peak)", (_FAINTEST, 0))
    axes.set(xlabel=style.DOPPLER_LABEL, ylabel=style.DELAY_LABEL, title="Transform of E")
    axes.set_ylim(bottom=-0.1 * delay[-1])


def _conjugate_axis(samples: np.ndarray) -> np.ndarray:
    """Return the ascending Fourier frequencies of evenly spaced samples, as they are drawn."""
    step = np.median(np.diff(samples))
    return style.reduced(scipy.fft.fftshift(scipy.fft.fftfreq(samples.size, step)))
