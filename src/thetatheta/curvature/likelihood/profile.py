"""Power along parabolas, against f_D/√τ: the profile in which each arc is a peak on either arm."""

from collections.abc import Sequence

import astropy.units as u
import numpy as np
from scipy.ndimage import map_coordinates

from thetatheta.core.fit import Arc, ArcProfile
from thetatheta.curvature.likelihood.fit import SpectrumFit
from thetatheta.curvature.likelihood.screens import Screen

_FEWEST_DELAYS = 6
# A profile has this many points for each unit of f_D over the main arc's own, and at most so many.
_POINTS_PER_ARC = 60
_MOST_POINTS = 1200
# It runs this far beyond the outermost arc, and at least so far beyond the main one.
_MARGIN = 1.4
_LEAST_REACH = 2.2


def arc_profile(fit: SpectrumFit, screen: Screen, arcs: Sequence[Arc]) -> ArcProfile:
    """Return the data and the model along parabolas about a screen, out to beyond all ``arcs``."""
    eta = screen.eta * fit.likelihood.data.unit * u.s**3
    outermost = min(np.fmin(arc.eta, arc.eta_edge) for arc in arcs)
    furthest = max(_MARGIN * float(eta / outermost) ** 0.5, _LEAST_REACH)
    points = min(2 * round(_POINTS_PER_ARC * furthest), _MOST_POINTS) + 1
    places = np.linspace(-furthest, furthest, points)
    power, model = (
        along_parabolas(fit, screen, image, places)
        for image in (fit.likelihood.data.power, fit.spectrum)
    )
    return ArcProfile((places / np.sqrt(eta)).to(u.mHz / u.us**0.5), power, model)


def lit_delays(fit: SpectrumFit, screen: Screen) -> np.ndarray:
    """Return the delays from the edge of the core to where the arc fades into the noise."""
    data = fit.likelihood.data
    delays = np.arange(1, min(data.band.pixels, screen.eta * data.time.pixels**2) + 1)
    arms = np.sqrt(delays / screen.eta) * np.array([[-1], [1]])
    share = map_coordinates(fit.signal_share, _pixels(fit, screen, arms, delays), order=1).max(
        axis=0
    )
    last = delays[np.argmax(np.cumsum(share - 0.15))] if delays.size else 0
    fitted = np.flatnonzero(fit.likelihood.used.any(axis=1))
    last = min(max(last, fitted[0] + _FEWEST_DELAYS - 1), fitted[-1])
    return np.arange(max(2, int(last / 4), fitted[0]), int(last) + 1)


def lit_reach(fit: SpectrumFit, screen: Screen) -> float:
    """Return the Doppler rate at which the arc fades into the noise, in pixels."""
    return float(np.sqrt(lit_delays(fit, screen)[-1] / screen.eta))


def along_parabolas(
    fit: SpectrumFit, screen: Screen, image: np.ndarray, places: np.ndarray
) -> np.ndarray:
    """Return the mean of ``image`` where f_D/√τ is each of ``places`` times the screen's own."""
    delays = lit_delays(fit, screen)
    doppler = places[:, None] * np.sqrt(delays / screen.eta)
    pixels = _pixels(fit, screen, doppler, delays)
    # Each delay counts by the arc's brightness there, as far as that is known from the noise.
    level = np.median(fit.spectrum[delays], axis=1) + fit.spectrum[delays].mean(axis=1)
    # Where the pixels are not fitted, the model is free to have peaks that the data lack.
    image = np.where(fit.likelihood.used, image, np.nan)
    values = map_coordinates(image, pixels, order=1, cval=np.nan) / level
    inside = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return np.nansum(values, axis=1) / (inside @ (fit.noise / level))


def asymmetry(fit: SpectrumFit, screen: Screen) -> float:
    """Return (R − L)/(R + L) for the power above the noise at positive and negative f_D."""
    if fit.likelihood.data.pixels.arm != "both":
        return np.nan
    near = np.linspace(0.85, 1.1, 11)
    power = fit.likelihood.data.power
    arms = [along_parabolas(fit, screen, power, side * near) - 1 for side in (-1, 1)]
    left, right = (max(np.nansum(arm), 0) for arm in arms)
    return float((right - left) / (right + left)) if right + left > 0 else np.nan


def _pixels(
    fit: SpectrumFit, screen: Screen, doppler: np.ndarray, delays: np.ndarray
) -> list[np.ndarray]:
    """Move places on τ = η f_D² to the parabola through the origin about the screen's core."""
    core = screen.brightest
    arc = np.sqrt(delays / screen.eta)
    shifted = doppler / arc * np.hypot(arc, core) - core
    return list(np.broadcast_arrays(delays, shifted + fit.likelihood.data.time.pixels))
