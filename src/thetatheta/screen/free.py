"""Fit a 2-D screen freely, with no function γ(θ̃), and show its model in the θ-θ diagram."""

from dataclasses import replace
from typing import TYPE_CHECKING

import astropy.units as u
import numpy as np
from scipy.ndimage import gaussian_filter, uniform_filter

from thetatheta.core.diagram import FreeScreen, ScreenImage, ThetaTheta
from thetatheta.core.secondary import SecondarySpectrum
from thetatheta.diagram.mapping import diagram_on
from thetatheta.screen.deconvolution import (
    MARGIN,
    Deconvolution,
    binned_spectrum,
    deposit,
    seed_map,
)

if TYPE_CHECKING:
    from astropy.table import QTable

_ITERATIONS = 20
# Each line starts with this share of the brightest place's amplitude.
_LINE_SEED = 0.05


def fit_free_screen(
    spec: SecondarySpectrum, diagram: ThetaTheta, straight: ScreenImage, lines: "QTable"
) -> FreeScreen:
    """Fit |S| as the autocorrelation of a map of amplitudes, from the 1-D fit and the ``lines``."""
    eta, theta = diagram.eta, lines["theta"].to_value(u.mHz)
    binned = binned_spectrum(spec, eta, diagram.theta[-1], power=1)
    deconvolution = Deconvolution(binned, blur=0)
    places = np.asarray(lines["gamma"]) * theta, eta.value * theta**2
    seed = seed_map(deconvolution, eta, straight, power=1)
    seed += gaussian_filter(
        deposit(deconvolution, *places, np.full(theta.size, _LINE_SEED * seed.max())), 1
    )
    screen = deconvolution.solve(seed, _ITERATIONS)

    median = diagram.median
    delay = (np.arange(binned.values.shape[1]) - binned.rows) * binned.delay_step * u.us
    signal = deconvolution.half_plane(deconvolution.model(screen)) * median * binned.factor
    modelled = replace(spec, values=signal, doppler=spec.doppler[: len(signal)], delay=delay)
    model = diagram_on(modelled, eta, diagram.theta, diagram.gamma, median=0).values + diagram.floor

    column, row = np.rint(binned.pixels(*places)).astype(int)
    inside = (column >= 0) & (column < deconvolution.shape[0]) & (row < deconvolution.shape[1])
    sums = 9 * uniform_filter(screen, 3)
    amplitude = np.where(
        inside,
        sums[column.clip(0, deconvolution.shape[0] - 1), row.clip(0, deconvolution.shape[1] - 1)],
        0,
    )
    return FreeScreen(
        screen,
        (np.arange(deconvolution.shape[0]) - binned.columns) * spec.doppler_step,
        (np.arange(deconvolution.shape[1]) - MARGIN) * binned.delay_step * u.us,
        model,
        amplitude,
    )
