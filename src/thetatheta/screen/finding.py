"""Find the lines of single images, on the screen's axis and off it."""

from typing import TYPE_CHECKING

import astropy.units as u
import numpy as np
from scipy.ndimage import maximum_filter

from thetatheta.core.arguments import checked
from thetatheta.core.secondary import SecondarySpectrum
from thetatheta.core.settings import ScreenSettings
from thetatheta.core.units import require_curvature, require_unit
from thetatheta.diagram.amplitudes import fit_amplitudes
from thetatheta.diagram.mapping import arc_extent, theta_theta
from thetatheta.screen.deconvolution import MARGIN, Deconvolution, binned_spectrum, seed_map

if TYPE_CHECKING:
    from astropy.table import QTable

_ITERATIONS = 30
# So many of the brightest peaks are tested, each on its pairs with so many of the brightest.
_MAX_PEAKS = 1500
_PARTNERS = 100
# A peak this much fainter than one in its row or column, within so many pixels, is its side lobe.
_SIDE_LOBE = 10.0
_LOBE_REACH = 30
# Gaps in time throw fainter lobes along the whole Doppler axis.
_FAR_LOBE = 100.0
# In pixels: the least error of a position, and what is added for a peak that is half neighbours.
_CENTROID_ERROR = 0.2
_CROWDING_ERROR = 0.5


@checked
def find_lines(
    spec: SecondarySpectrum,
    eta: u.Quantity,
    *,
    theta_max: u.Quantity | None = None,
    min_significance: float = ScreenSettings.line_significance,
) -> "QTable":
    """Detect the separate images of a screen that is mostly, but not wholly, a line.

    Each draws a line in the θ-θ diagram. An image at the angle θ̃ has the delay ηθ̃² and the
    Doppler rate γθ̃, so γ is 1 on the screen's axis and says how far off it the image lies.

    Parameters
    ----------
    spec : SecondarySpectrum
        Best made with a taper.
    eta : Quantity
        The curvature at ``spec.frequency``. An image fixes γθ̃ and ηθ̃², so an η that is too high
        by 1% raises every γ by 0.5% and lowers every θ̃ by as much. The errors leave that out.
    theta_max : Quantity, optional
        The largest θ̃. By default, where the arc leaves the spectrum.
    min_significance : float
        In standard deviations.

    Returns
    -------
    QTable
        ``theta`` (θ̃, signed), ``gamma`` (≥ 0), ``theta_err``, ``gamma_err``, ``significance`` and
        ``amplitude`` (the brightest is 1), in order of θ̃. An image too near the centre to have a
        measured delay gets γ = 1 with an infinite error.

    Examples
    --------
    >>> dyn = tt.simulate_observation("arclets", seed=1)
    >>> spec = tt.secondary_spectrum(tt.clean(dyn), window="tukey")
    >>> lines = tt.find_lines(spec, dyn.truth.eta)
    >>> print(f"{np.median(lines['gamma']):.1f}")  # This screen is 1-D.
    1.0
    """
    from astropy.table import QTable

    eta = require_curvature(eta)
    reach = (
        arc_extent(spec, eta) if theta_max is None else require_unit(theta_max, u.mHz, "theta_max")
    )
    binned = binned_spectrum(spec, eta, reach, power=2)
    deconvolution = Deconvolution(binned, blur=0.7)
    straight = fit_amplitudes(theta_theta(spec, eta, theta_max=reach))
    screen = deconvolution.solve(seed_map(deconvolution, eta, straight, power=2), _ITERATIONS)

    peaks, patches = _peaks(screen)
    significance = _significance(deconvolution, screen, peaks, patches[:, 2:-2, 2:-2])
    power = patches[:, 2:-2, 2:-2].sum(axis=(1, 2))
    kept = (significance >= min_significance) & ~_side_lobes(peaks, power)
    peaks, patches = peaks[kept], patches[kept]
    significance, power = significance[kept], power[kept]

    # An image lies at the centroid of the 3 × 3 pixels around its peak.
    core = patches[:, 2:-2, 2:-2] / power[:, None, None]
    place = peaks + np.stack([core.sum(axis=2), core.sum(axis=1)], axis=1) @ [-1, 0, 1]
    crowding = 2 * (1 - power / patches.sum(axis=(1, 2)))
    error = np.sqrt(
        _CENTROID_ERROR**2 + (2 / significance) ** 2 + (_CROWDING_ERROR * crowding) ** 2
    )
    table = QTable(
        _angles(
            (place[:, 0] - binned.columns) * binned.doppler_step,
            error * binned.doppler_step,
            (place[:, 1] - MARGIN) * binned.delay_step / eta.value,
            error * binned.delay_step / eta.value,
        ),
        meta={"eta_s3": float(eta.value), "frequency_MHz": float(spec.frequency.value)},
    )
    table["significance"] = significance
    table["amplitude"] = np.sqrt(power / power.max(initial=1e-30))
    table.sort("theta")
    return table


def _peaks(screen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the brightest local maxima, as [peak, axis], and the 7 × 7 patch around each."""
    peaks = np.argwhere((screen == maximum_filter(screen, 3)) & (screen > 1e-8 * screen.max()))
    peaks = peaks[np.argsort(-screen[tuple(peaks.T)])[:_MAX_PEAKS]]
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(screen, 3), (7, 7))
    return peaks, windows[tuple(peaks.T)].astype(float)


def _significance(
    deconvolution: Deconvolution, screen: np.ndarray, peaks: np.ndarray, patches: np.ndarray
) -> np.ndarray:
    """Return each peak's signal-to-noise ratio over its pairs with the brightest others.

    It is scaled down unless most pairs are really there: a stray patch of power lights just one.
    """
    if len(peaks) < 2:
        return np.zeros(len(peaks))
    pairs = tuple(np.moveaxis(peaks[:, None] - peaks[:_PARTNERS], -1, 0))
    signal = np.einsum("iab,kab->ik", patches, patches[:_PARTNERS])
    others = np.maximum(deconvolution.model(screen)[pairs] - signal, deconvolution.floor)
    # Averaging in delay lowers the noise, but not the speckle of other images.
    sigma = (
        deconvolution.floor / np.sqrt(deconvolution.binned.factor)
        + (others - deconvolution.floor) / 2
    )
    weight = deconvolution.used[pairs] * (signal / sigma) ** 2
    # The share of each pair's predicted signal that the data have.
    found = (deconvolution.data[pairs] - others) / np.maximum(signal, 1e-30)
    # Its weighted median, in which no pair counts for more than one at 3σ.
    order = np.argsort(found, axis=1)
    votes = np.cumsum(np.take_along_axis(np.minimum(weight, 9), order, axis=1), axis=1)
    middle = np.take_along_axis(order, (votes >= votes[:, -1:] / 2).argmax(axis=1)[:, None], axis=1)
    typical = np.take_along_axis(found, middle, axis=1)[:, 0]
    return np.where(typical > 0.4, np.sqrt(weight.sum(axis=1)) * np.clip(typical, 0, 1), 0)


def _side_lobes(peaks: np.ndarray, power: np.ndarray) -> np.ndarray:
    """Return which peaks are only side lobes of far brighter ones."""
    apart = np.abs(peaks[:, None] - peaks)
    in_row_or_column = (apart.min(axis=2) <= 1) & (apart.max(axis=2) <= _LOBE_REACH)
    is_beside = apart.max(axis=2) <= 3
    at_same_delay = apart[..., 1] <= 1
    brighter_by = power / power[:, None]
    is_near_lobe = (in_row_or_column | is_beside) & (brighter_by > _SIDE_LOBE)
    is_far_lobe = at_same_delay & (brighter_by > _FAR_LOBE)
    return (is_near_lobe | is_far_lobe).any(axis=1)


def _angles(
    apex: np.ndarray, apex_err: np.ndarray, square: np.ndarray, square_err: np.ndarray
) -> dict[str, np.ndarray]:
    """Convert γθ̃ and θ̃², with their errors."""
    measured = square > 4 * square_err
    size = np.sqrt(np.where(measured, square, 1))
    size_err, gamma = square_err / (2 * size), np.abs(apex) / size
    return {
        "theta": np.where(measured, np.copysign(size, apex), apex) * u.mHz,
        "gamma": np.where(measured, gamma, 1),
        "theta_err": np.where(measured, size_err, apex_err) * u.mHz,
        "gamma_err": np.where(measured, np.hypot(apex_err, gamma * size_err) / size, np.inf),
    }
