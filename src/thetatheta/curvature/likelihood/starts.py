"""Where the fits start: first guesses at the scintles and at each kind of screen."""

from dataclasses import replace

import numpy as np

from thetatheta.curvature.likelihood.data import Periodogram
from thetatheta.curvature.likelihood.fit import SpectrumFit, Whittle
from thetatheta.curvature.likelihood.model import SpectrumModel
from thetatheta.curvature.likelihood.residuals import curvature_range
from thetatheta.curvature.likelihood.screens import (
    BEYOND_PLANE,
    LumpyScreen,
    Pedestal,
    Range,
    Screen,
    SmoothScreen,
    lump_places,
    nested_widths,
)


def only_scintles(likelihood: Whittle) -> SpectrumModel:
    """Return a model with no arc, whose pedestal has about the shape of the lit pixels."""
    data = likelihood.data
    noise = np.quantile(data.power[likelihood.used], 0.3)
    lit = np.log1p(data.power / (noise + 1e-30)) ** 2 * likelihood.used
    aspect = np.sum(lit * data.delay[:, None]) / max(np.sum(lit * np.abs(data.doppler)), 1e-30)
    aspect = np.clip(aspect, 0.05, 20)
    widths = nested_widths(max(data.time.pixels, data.band.pixels / aspect))
    weights = widths**-1.0 / np.sum(widths**-1.0) / 2
    pedestal = Pedestal(
        weights=weights, ranges=Pedestal.RANGES, widths=widths, log_aspect=np.log(aspect)
    )
    instrument = noise * np.append(1, np.full(len(likelihood.predictor.instrument) - 1, 0.02))
    return SpectrumModel((pedestal,), instrument)


def smooth_screen(data: Periodogram, eta: float, core: float, variance: float) -> SmoothScreen:
    """Return a thin arc along the velocity, which adds about ``variance`` to the flux."""
    widths = nested_widths(0.9 * min(data.time.pixels, np.sqrt(data.band.pixels / eta)))
    level = max(data.mean, 1) * 0.7
    halo = widths**-1.5 / np.sum(widths**-1.5) * variance / (2 * level)
    screen = SmoothScreen(
        weights=np.append(level, halo),
        ranges=_within_plane(SmoothScreen.RANGES, data),
        widths=widths,
        log_eta=np.log(eta),
        scatter=0.05,
        core=core,
    )
    return screen.with_fixed("slant", "core_across")


def _within_plane(ranges: dict[str, Range], data: Periodogram) -> dict[str, Range]:
    """Limit the curvature to a little more than the plane can show."""
    low, high = np.log(curvature_range(data)) + BEYOND_PLANE * np.array([-1, 1])
    return ranges | {"log_eta": ranges["log_eta"]._replace(low=low, high=high)}


def faint_screen(fit: SpectrumFit, eta: float, core: float) -> SmoothScreen:
    """Return a thin arc to add to a fit, half as bright as that is along it."""
    likelihood = fit.likelihood
    screen = smooth_screen(likelihood.data, eta, core, 1e-3)
    added = likelihood.predictor.expected(
        SpectrumModel((screen,), 0 * fit.model.instrument)
    ).spectrum
    ridge = (added > 0.5 * added.max(axis=1, keepdims=True)) & likelihood.used
    factor = 0.5 / np.median(added[ridge] / fit.spectrum[ridge]) if ridge.any() else 1
    screen = smooth_screen(likelihood.data, eta, core, min(1e-3 * factor, 0.3))
    # One arc among several cannot fix the finer points of its profile.
    return replace(screen.with_fixed("skew", "log_width_scale"), has_free_core=False)


def lumpy_screen(data: Periodogram, smooth: Screen) -> LumpyScreen:
    """Return the free profile that follows a smooth screen."""
    assert isinstance(smooth, SmoothScreen)
    # An arc that passes the largest delay comes back aliased.
    delay = data.band.pixels * (1.8 if data.band.reaches_nyquist else 1.1)
    reach = np.hypot(np.sqrt(delay / smooth.eta), smooth.core)
    places = lump_places(min(reach, 1.1 * data.time.pixels))
    width = np.hypot(smooth.widths * np.exp(smooth.log_width_scale), 0.5)
    offsets = (places[:, None] - smooth.core - smooth.skew * width) / width
    profile = np.exp(-(offsets**2) / 2) / (np.sqrt(2 * np.pi) * width) @ smooth.weights[1:]
    weights = np.append(smooth.weights[0], profile * np.gradient(places))
    lumpy = LumpyScreen(
        weights=weights,
        ranges=_within_plane(LumpyScreen.RANGES, data),
        places=places,
        log_eta=smooth.log_eta,
        scatter=max(smooth.scatter / 2, LumpyScreen.RANGES["scatter"].low),
        slant=smooth.slant,
        core=smooth.core,
        core_across=smooth.core_across,
        inner_variance=2.0,
    )
    if not smooth.is_tilted:
        lumpy = lumpy.with_fixed("slant")
    if not smooth.ranges["core_across"].is_free:
        lumpy = lumpy.with_fixed("core_across")
    return lumpy
