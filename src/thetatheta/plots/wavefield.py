"""The wavefield beside the data, its conjugate, in which each image is one point, and the sky."""

import astropy.units as u
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from thetatheta.core.complex_diagram import ComplexThetaTheta
from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.errors import InputError
from thetatheta.core.geometry import Geometry
from thetatheta.core.wavefield import Wavefield
from thetatheta.plots import style
from thetatheta.plots.dynamic import draw_flux, flux_limits
from thetatheta.plots.screen import Angles, draw_sky, label_sky

# In dB below the peak.
_FAINTEST = -50
# The view reaches this far beyond the outermost image.
_MARGIN = 1.2
_NOT_TRUSTED = "not trusted"


def wavefield_figure(
    name: str, dyn: DynamicSpectrum, field: Wavefield, geometry: Geometry | None
) -> Figure:
    """Draw the data, the field's model of them, its conjugate, and with a ``geometry`` the sky."""
    count = 4 if geometry and field.trusted and field.images else 3
    figure = style.new_figure(4.8 * count, 4.6, name, dyn.simulated)
    data, model, conjugate, *sky = figure.subplots(1, count)
    flux = style.reduced(dyn.flux)
    limits = flux_limits(flux)
    draw_flux(data, dyn, flux, limits)
    data.set_title("Data")
    # Row by row, since the field may fill most of the memory.
    power = np.array([style.reduced(abs(row) ** 2) for row in field.values])
    draw_flux(model, dyn, style.reduced(power), limits)
    model.set_title("Model |E|²")
    draw_conjugate(conjugate, field)
    if geometry and sky:
        draw_images_on_sky(sky[0], field, geometry)
    return figure


def draw_conjugate(axes: Axes, field: Wavefield) -> None:
    """Draw the power of the conjugate field as far as there are images, and their parabolas."""
    conjugate, images = field.conjugate, field.images
    assert conjugate is not None and images is not None and field.parabolas is not None
    power = style.binned(abs(conjugate.values) ** 2, 1, 2 * style.PIXELS)
    doppler, delay = (
        conjugate.doppler.value,
        style.binned(conjugate.delay.value, 0, 2 * style.PIXELS),
    )
    decibels = 10 * np.log10(np.maximum(power / max(power.max(), 1e-30), 1e-9))
    style.show_image(axes, decibels, doppler, delay, "Power (dB below the peak)", (_FAINTEST, 0))
    title = "Conjugate wavefield" if field.trusted else f"Conjugate wavefield, {_NOT_TRUSTED}"
    axes.set(xlabel=style.DOPPLER_LABEL, ylabel=style.DELAY_LABEL, title=title)
    if len(images) > 1 and images["delay"].max() > 0:
        reach = min(_MARGIN * np.abs(images["doppler"].value).max(), doppler[-1])
        top = min(_MARGIN * images["delay"].value.max(), delay[-1])
        axes.set(xlim=(-reach, reach), ylim=(max(-top / 10, delay[0]), top))
    rates = np.linspace(doppler[0], doppler[-1], style.PIXELS) * u.mHz
    for row in field.parabolas:
        curve = row["delay"] + row["eta"] * (rates - row["doppler"]) ** 2
        axes.plot(rates.value, curve.to_value(u.us), color="white", lw=0.8, ls=(0, (1, 6)))


def draw_images_on_sky(axes: Axes, field: Wavefield, geometry: Geometry) -> None:
    """Draw both mirror solutions of each image. One that is next to the apex lies on the axis."""
    images, angles = field.images, Angles(geometry)
    if not images:
        raise InputError("this wavefield has no images to draw on the sky.")
    assert field.conjugate is not None
    # The same angle has a Doppler rate in proportion to the frequency.
    theta = images["theta"] * float(geometry.frequency / field.conjugate.frequency)
    gamma = np.nan_to_num(np.asarray(images["gamma"]), nan=1)
    draw_sky(axes, theta, gamma, np.asarray(images["amplitude"]), geometry.beta, angles)
    label_sky(axes, angles, np.abs(theta).max())
    axes.set_title("The images on the sky" if field.trusted else f"The images, {_NOT_TRUSTED}")


def draw_eigenvalue(axes: Axes, result: ComplexThetaTheta) -> None:
    """Draw the leading eigenvalue against the curvature."""
    axes.plot(result.trials.value, result.eigenvalue, ".-", color=style.ink(), lw=1)
    axes.set(xlabel=style.ETA_LABEL, ylabel="Leading eigenvalue ÷ norm")
    axes.set_title("The complex θ-θ matrix")
