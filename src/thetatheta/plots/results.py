"""The ``plot`` method of every result, made of the panels that the pipeline draws.

Unlike the pipeline's figures, these follow the user's own matplotlib settings, and change none.
"""

from collections.abc import Sequence
from functools import singledispatch
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from thetatheta.core.complex_diagram import ComplexThetaTheta
from thetatheta.core.cross import CrossSpectrum
from thetatheta.core.delay import ScatteringDelay
from thetatheta.core.diagram import CurvedScreen, LinearSpectrum, ScreenImage, ThetaTheta
from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.errors import InputError
from thetatheta.core.explanation import FittedPlane
from thetatheta.core.fit import CurvatureFit
from thetatheta.core.geometry import Geometry
from thetatheta.core.normalised import NormalisedSpectrum
from thetatheta.core.scintles import Scintles
from thetatheta.core.secondary import SecondarySpectrum
from thetatheta.core.sky_map import SkyMap
from thetatheta.core.station_fit import StationFit
from thetatheta.core.wavefield import Wavefield
from thetatheta.io.products.tables import read_filled_table
from thetatheta.io.screens import FittedCampaign, StoredCampaign
from thetatheta.plots import style
from thetatheta.plots.curvature import curvature_title, draw_profile, draw_search
from thetatheta.plots.delay import draw_delay
from thetatheta.plots.dynamic import draw_autocorrelation, draw_dynamic
from thetatheta.plots.epochs import draw_campaign, draw_fitted_tracks
from thetatheta.plots.residuals import draw_ratio, draw_residuals
from thetatheta.plots.screen import (
    Angles,
    colour_limits,
    draw_amplitudes,
    draw_curved_sky,
    draw_diagram,
)
from thetatheta.plots.secondary import draw_linear, draw_normalised, draw_secondary, spectrum_view
from thetatheta.plots.series import draw_series_with_model
from thetatheta.plots.stations import draw_lags, draw_phase, draw_sky_map
from thetatheta.plots.styling import OF_AXES, restyle
from thetatheta.plots.wavefield import draw_conjugate, draw_eigenvalue, draw_images_on_sky

# In inches.
_THREE_PANELS = (13, 3.8)


def plot(result: Any, ax: Any, user_style: dict[str, Any], **options: Any) -> Any:
    """Draw a result on ``ax``, or else in a new pyplot figure, and return its main axes."""
    figsize = user_style.pop("figsize", None)
    if ax is not None and figsize is not None:
        raise InputError("figsize is for a new figure, so give it or ax, and not both.")
    if isinstance(result, FittedPlane):
        return _plot_residuals(result, ax, figsize, user_style, **options)
    if not isinstance(ax, Axes | None):
        raise InputError(f"ax must be matplotlib axes, not {type(ax).__name__}.")
    if ax is None:
        before: set[Artist] = set()
        ax = _fill(result, _new_figure(figsize), **options)
        if figsize is not None:
            # A campaign's figure has chosen a size of its own by now.
            ax.figure.set_size_inches(figsize)
    else:
        before = _what_is_there([ax])
        _draw(result, ax, **options)
    _finish(ax, before, user_style, result.simulated)
    return ax


def _plot_residuals(
    plane: FittedPlane,
    ax: Any,
    figsize: Any,
    user_style: dict[str, Any],
    smooth: float,
    simulated: bool,
) -> Any:
    """Draw the three panels of a fit's residuals, or the ratio alone on single axes."""
    if isinstance(ax, Axes):
        before = _what_is_there([ax])
        draw_ratio(ax, plane, smooth)
        _finish(ax, before, user_style, simulated)
        return ax
    if ax is None:
        ax = _new_figure(figsize or _THREE_PANELS).subplots(1, 3)
    if np.shape(ax) != (3,) or not all(isinstance(each, Axes) for each in ax):
        raise InputError("ax must be three matplotlib axes, or one for the ratio alone.")
    before = _what_is_there(ax)
    draw_residuals(ax, plane, smooth)
    data, model, ratio = ax
    _finish(data, before, user_style, simulated=False)
    _finish(model, before, user_style, simulated=False)
    # The ratio has a scale of its own.
    shared = {key: value for key, value in user_style.items() if key in (*OF_AXES, "colorbar")}
    _finish(ratio, before, shared, simulated)
    return np.array(ax)


def _what_is_there(panels: Sequence[Axes]) -> set[Artist]:
    """Return what the user has drawn on these panels and beside them, which stays as it is."""
    others = {each for axes in panels for each in axes.figure.axes} - set(panels)
    return others | {child for axes in panels for child in axes.get_children()}


def _finish(axes: Axes, before: set[Artist], user_style: dict[str, Any], simulated: bool) -> None:
    """Label and style what has been drawn since ``before``."""
    if simulated:
        style.mark_as_simulated(axes)
    for each in set(axes.figure.axes) - before:
        _keep_from_tex(each)
    restyle(axes, [each for each in axes.get_children() if each not in before], user_style)


def _new_figure(figsize: Any) -> Figure:
    # pyplot chooses a backend, so it is loaded only for those who give no axes of their own.
    from matplotlib import pyplot

    return pyplot.figure(figsize=figsize, layout="constrained")


def _keep_from_tex(axes: Axes) -> None:
    """Have matplotlib itself typeset our labels, whose Greek letters would stop TeX."""
    texts = [child for child in axes.get_children() if isinstance(child, Text)]
    texts += [axes.xaxis.label, axes.yaxis.label]
    if legend := axes.get_legend():
        texts += legend.get_texts()
    for text in texts:
        text.set_usetex(False)


def _fill(result: Any, figure: Figure, **options: Any) -> Axes:
    """Draw a result in an empty figure. Only a campaign with residuals needs several panels."""
    if isinstance(result, FittedCampaign) and result.fit.curves is not None:
        return draw_campaign(figure, result.pulsar, result.campaign, result.fit)
    axes = figure.subplots()
    _draw(result, axes, **options)
    return axes


@singledispatch
def _draw(result: Any, axes: Axes, **options: Any) -> None:
    """Draw a result's main panel, by whichever function below is registered for its class."""
    raise NotImplementedError(type(result))


@_draw.register
def _draw_dynamic_spectrum(dyn: DynamicSpectrum, axes: Axes) -> None:
    draw_dynamic(axes, dyn)


@_draw.register
def _draw_secondary_spectrum(spec: SecondarySpectrum, axes: Axes, fit: CurvatureFit | None) -> None:
    draw_secondary(axes, spectrum_view(spec, fit, whole=True))


@_draw.register
def _draw_normalised_spectrum(normalised: NormalisedSpectrum, axes: Axes) -> None:
    draw_normalised(axes, normalised)


@_draw.register
def _draw_scintles(scintles: Scintles, axes: Axes) -> None:
    assert scintles.autocorrelation is not None
    draw_autocorrelation(axes, scintles.autocorrelation, scintles)


@_draw.register
def _draw_curvature_fit(fit: CurvatureFit, axes: Axes) -> None:
    axes.set_title(curvature_title(fit))
    if fit.detected and fit.profile:
        draw_profile(axes, fit, fit.profile)
    else:
        draw_search(axes, fit)
        axes.legend(loc="upper left", frameon=False)


@_draw.register
def _draw_scattering_delay(delay: ScatteringDelay, axes: Axes) -> None:
    draw_delay(axes, delay)


@_draw.register
def _draw_linear_spectrum(linear: LinearSpectrum, axes: Axes) -> None:
    draw_linear(axes, linear)


@_draw.register
def _draw_theta_theta(diagram: ThetaTheta, axes: Axes, geometry: Geometry | None) -> None:
    draw_diagram(axes, diagram.values, diagram.theta, Angles(geometry), colour_limits(diagram))
    axes.set_title(f"θ-θ diagram for η = {diagram.eta.value:.4g} s³")


@_draw.register
def _draw_screen_image(image: ScreenImage, axes: Axes, geometry: Geometry | None) -> None:
    draw_amplitudes(axes, image, Angles(geometry))
    axes.set_title("The screen")


@_draw.register
def _draw_curved_screen(curved: CurvedScreen, axes: Axes, geometry: Geometry | None) -> None:
    if geometry is None:
        _draw_theta_theta(curved.corrected, axes, geometry=None)
        axes.set_title("θ-θ diagram, with its lines straightened")
    else:
        draw_curved_sky(axes, curved, geometry, geometry.beta)
        axes.set_title("The screen on the sky")


@_draw.register
def _draw_wavefield(field: Wavefield, axes: Axes, geometry: Geometry | None) -> None:
    if geometry is None:
        draw_conjugate(axes, field)
    else:
        draw_images_on_sky(axes, field, geometry)


@_draw.register
def _draw_complex_theta_theta(result: ComplexThetaTheta, axes: Axes) -> None:
    draw_eigenvalue(axes, result)


@_draw.register
def _draw_cross_spectrum(cross: CrossSpectrum, axes: Axes) -> None:
    draw_phase(axes, cross)


@_draw.register
def _draw_station_fit(fit: StationFit, axes: Axes) -> None:
    draw_lags(axes, fit)


@_draw.register
def _draw_sky_map(sky: SkyMap, axes: Axes) -> None:
    draw_sky_map(axes, sky)


@_draw.register
def _draw_fitted_campaign(campaign: FittedCampaign, axes: Axes) -> None:
    draw_fitted_tracks(axes, campaign.pulsar, campaign.campaign, campaign.fit)


@_draw.register
def _draw_stored_campaign(campaign: StoredCampaign, axes: Axes) -> None:
    if campaign.is_of_scintles:
        raise InputError(f"a run keeps its fit to scintles only as a figure, in {campaign.folder}.")
    draw_series_with_model(axes, read_filled_table(campaign.folder / "series.ecsv"))
