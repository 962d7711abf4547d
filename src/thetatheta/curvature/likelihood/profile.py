"""Power along parabolas, against f_D/√τ: the profile in which each arc is a peak on either arm."""

import numpy as np
from scipy.ndimage import map_coordinates

from thetatheta.curvature.likelihood.fit import SpectrumFit
from thetatheta.curvature.likelihood.screens import Screen


def lit_delays(fit: SpectrumFit, screen: Screen) -> np.ndarray:
    """Return the delays from the edge of the core to where the arc fades into the noise."""
    data = fit.likelihood.data
    delays = np.arange(1, min(data.band.pixels, screen.eta * data.time.pixels**2) + 1)
    arms = np.sqrt(delays / screen.eta) * np.array([[-1], [1]])
    share = map_coordinates(fit.signal_share, _pixels(fit, screen, arms, delays), order=1).max(
        axis=0
    )
    last = delays[np.argmax(np.cumsum(share - 0.15))] if delays.size else 0
    last = min(max(last, 6), data.band.pixels)
    return np.arange(max(2, int(last / 4)), int(last) + 1)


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
    values = map_coordinates(image, pixels, order=1, cval=np.nan) / level
    inside = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return np.nansum(values, axis=1) / (inside @ (fit.noise / level))


def asymmetry(fit: SpectrumFit, screen: Screen) -> float:
    """Return (R − L)/(R + L) for the power above the noise at positive and negative f_D."""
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
