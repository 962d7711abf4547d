"""The wavefield beside the data, and its transform, in which each image is one point on the arc."""

import astropy.units as u
import numpy as np
import scipy.fft
from matplotlib.figure import Figure

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.wavefield import Wavefield
from thetatheta.plots import style

_PIXELS = 600


def wavefield_figure(name: str, dyn: DynamicSpectrum, field: Wavefield, eta: u.Quantity) -> Figure:
    def reduced(values: np.ndarray) -> np.ndarray:
        return style.binned(style.binned(values, 1, _PIXELS), 0, _PIXELS)

    figure = style.new_figure(14, 4.6, name, dyn.simulated)
    data, model, transform = figure.subplots(1, 3)
    minutes, megahertz = (
        style.binned(x, 0, _PIXELS) for x in (dyn.time.to_value(u.min), dyn.frequency.value)
    )
    flux = reduced(dyn.flux)
    low, high = np.nanpercentile(flux, [0.5, 99.5])
    for axes, values, title in [
        (data, flux, "Data"),
        (model, reduced(abs(field.values) ** 2), "Model |E|²"),
    ]:
        style.show_image(
            axes, values, minutes, megahertz, "Flux (input units)", (low, high), "magma"
        )
        axes.set(xlabel="Time (min)", ylabel="Frequency (MHz)", title=title)

    tapers = [np.hanning(size).astype(np.float32) for size in field.values.shape]
    spectrum = scipy.fft.fft2(np.nan_to_num(field.values) * np.outer(*tapers), overwrite_x=True)
    power = reduced(scipy.fft.fftshift(abs(spectrum) ** 2))
    doppler, delay = (
        style.binned(
            scipy.fft.fftshift(scipy.fft.fftfreq(axis.size, np.median(np.diff(axis)))), 0, _PIXELS
        )
        for axis in (dyn.time.to_value(u.ks), dyn.frequency.value)
    )
    decibels = 10 * np.log10(np.maximum(power / power.max(), 1e-9))
    style.show_image(transform, decibels, doppler, delay, "Power (dB below the peak)", (-55, 0))
    transform.plot(doppler, eta.value * doppler**2, color="white", lw=1, ls=(0, (1, 4)))
    transform.set(xlabel=style.DOPPLER_LABEL, ylabel=style.DELAY_LABEL, title="Transform of E")
    transform.set_ylim(bottom=-0.1 * delay[-1])
    return figure
