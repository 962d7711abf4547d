"""On which side of the velocity each image lies, from the flux at further telescopes.

One telescope gives an image's distance from the centre and its place along the velocity, which
leaves two places. Once the lag is undone, images on the axis look alike from everywhere, and one at
the angle y off it has its phase turned by 2π y b / λ. So the two places predict different fluxes.
Units are km, s, Hz and radians.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import astropy.units as u
import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.special import logsumexp

from thetatheta.core.arguments import checked
from thetatheta.core.dynamic import DynamicSpectrum, not_measured
from thetatheta.core.errors import InputError
from thetatheta.core.geometry import SPEED_OF_LIGHT
from thetatheta.core.phasors import phasor
from thetatheta.core.sky_map import SkyMap
from thetatheta.core.station_fit import StationFit
from thetatheta.core.telescopes import from_centre
from thetatheta.core.wavefield import Wavefield
from thetatheta.holography.images import hann_taper
from thetatheta.spectra.cleaning.clean import ready_to_measure
from thetatheta.stations.night import are_apart
from thetatheta.stations.pair import nearest_samples
from thetatheta.stations.placing import on_sky, velocity_of_still_screen

_LIGHT = SPEED_OF_LIGHT.to_value(u.km / u.s)
# In km/s. No lag shows a 1-D screen's own motion across its axis, and this is a usual one.
_SCREEN_SPEED = 20.0
# Its trial values, in σ.
_TRIALS = np.linspace(-3, 3, 31)
# Of a larger field, the middle of the band is used.
_MOST_SAMPLES = 2**20


@checked
def locate_images(
    field: Wavefield, observations: Sequence[DynamicSpectrum], fit: StationFit
) -> SkyMap:
    """Put a field's images on the sky, each on its own side of the velocity.

    With one telescope, an image could as well be at its mirror solution. A baseline that reaches
    across the velocity tells the two apart.

    Parameters
    ----------
    field : Wavefield
        A trusted one, from `retrieve_wavefield` on the first of the ``observations``.
    observations : list of DynamicSpectrum
        That spectrum, and the fluxes of one or more other telescopes at the same time.
    fit : StationFit
        That of the night, with an ephemeris that gives the pulsar's distance and motion.

    Returns
    -------
    SkyMap

    Examples
    --------
    >>> from dataclasses import replace
    >>> pulsar = replace(tt.read_ephemeris("pulsar.par"), orbit=None)
    >>> night = {"pulsar": pulsar, "mjd": 60000.6, "screen_distance": 250 * u.pc, "seed": 2}
    >>> night |= {"kind": "arclets", "frequency": 300 * u.MHz, "bandwidth": 0.2 * u.MHz}
    >>> night |= {"shape": (64, 256), "screen_angle": 110 * u.deg}
    >>> names = ["parkes", "meerkat", "iar"]
    >>> spectra = [tt.simulate_observation(telescope=name, **night) for name in names]
    >>> fit = tt.fit_stations(spectra, pulsar)
    >>> sky = tt.locate_images(tt.retrieve_wavefield(spectra[0]), spectra, fit)
    >>> ax = sky.plot()
    """
    home, *others = _checked_spectra(field, observations)
    assert field.images is not None and field.conjugate is not None
    velocity, axis = _trial_velocities(fit)
    places = _both_places(field, velocity, fit.effective_velocity.value)
    across = np.array([axis[1], -axis[0]])

    log_odds = np.zeros(places.shape[:-1])
    for other in others:
        baseline, lag = _baseline_and_lag(field, home, other, fit, axis)
        # With the lag undone, the pattern has moved on, also across its axis.
        slant = velocity @ across / fit.effective_velocity.value
        reach = baseline @ across - np.outer(slant, baseline @ axis)
        assert home.mjd is not None and other.mjd is not None
        seen = _Comparison.of(field, other, (home.mjd - other.mjd) * 86400 + lag)
        for trial, its_reach in enumerate(reach):
            log_odds[trial] += seen.log_odds(places[trial] @ across, its_reach)

    # All images share one velocity, so together they narrow its trials down.
    of_trial = logsumexp(log_odds, axis=1).sum(axis=1) - _TRIALS**2 / 2
    weights = np.exp(of_trial - logsumexp(of_trial))
    sides = np.tensordot(weights, np.exp(log_odds - logsumexp(log_odds, 1, keepdims=True)), 1)
    places, likelier = np.tensordot(weights, places, 1), sides.argmax(axis=0)

    images, index = field.images.copy(), np.arange(likelier.size)
    places = (places * u.rad).to(u.mas)
    images["east"], images["north"] = places[likelier, index].T
    images["probability"] = sides.max(axis=0)
    images["mirror_east"], images["mirror_north"] = places[1 - likelier, index].T
    angles = np.degrees(np.unwrap(np.arctan2(*velocity.T)))
    angle = weights @ angles
    error = np.hypot(np.sqrt(weights @ (angles - angle) ** 2), fit.screen_angle_err.value)
    return SkyMap(
        images, angle % 180 * u.deg, error * u.deg, fit.screen_angle, simulated=fit.simulated
    )


def _checked_spectra(
    field: Wavefield, observations: Sequence[DynamicSpectrum]
) -> list[DynamicSpectrum]:
    """Return the spectra cleaned, or say why they cannot serve."""
    if not (field.trusted and field.images):
        raise InputError("only a trusted field that has images can be put on the sky.")
    fluxes = [
        each for each in observations if isinstance(each, DynamicSpectrum) and not each.visibility
    ]
    if len(fluxes) < max(len(observations), 2):
        raise InputError("observations must be the fluxes of two or more telescopes.")
    if any(each.telescope_xyz is None or each.mjd is None for each in fluxes):
        raise InputError("every spectrum needs its telescope and its mjd.")
    spectra = list(map(ready_to_measure, fluxes))
    if not np.isin(field.time.value, spectra[0].time.value).all():
        raise InputError("the field must be that of the first of the observations.")
    return spectra


def _trial_velocities(fit: StationFit) -> tuple[np.ndarray, np.ndarray]:
    """Return V_eff as [trial, (east, north)], and the unit vector of the screen's axis."""
    if not (fit._pulsar and np.isfinite(fit.screen_velocity) and np.isfinite(fit.screen_angle)):
        raise InputError(f"the night must fix the screen's axis and its velocity. {fit.message}")
    axis = np.array([np.sin(fit.screen_angle), np.cos(fit.screen_angle)])
    across = np.array([axis[1], -axis[0]])
    fraction = float(fit.screen_distance / fit._pulsar.distance)
    sideways = velocity_of_still_screen(fit._pulsar, fraction, fit.screens["mjd"][0]) @ across
    sideways += _TRIALS * _SCREEN_SPEED / (1 - fraction)
    return fit.effective_velocity.value * axis + np.outer(sideways, across), axis


def _both_places(field: Wavefield, velocity: np.ndarray, along_axis: float) -> np.ndarray:
    """Return [trial, side, image, (east, north)]."""
    assert field.images is not None and field.conjugate is not None
    wavelength = _LIGHT / field.conjugate.frequency.to_value(u.Hz)
    speed = np.linalg.norm(velocity, axis=1, keepdims=True)
    radius = field.images["theta"].to_value(u.Hz) * wavelength / along_axis
    along = -field.images["doppler"].to_value(u.Hz) * wavelength / speed
    aside = np.sqrt(np.clip(radius**2 - along**2, 0, None))
    forward = (velocity / speed)[:, None]
    left = forward[..., ::-1] * [1, -1]
    return np.stack([along[..., None] * forward + s * aside[..., None] * left for s in (1, -1)], 1)


def _baseline_and_lag(
    field: Wavefield,
    home: DynamicSpectrum,
    other: DynamicSpectrum,
    fit: StationFit,
    axis: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the baseline [time, (east, north)] at the field's times, and the lag by the clocks."""
    pulsar = fit._pulsar
    assert pulsar is not None and home.mjd is not None
    ends = np.asarray(home.telescope_xyz), np.asarray(other.telescope_xyz)

    def at(mjd: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        baseline = on_sky(pulsar, from_centre(ends[1] - ends[0], mjd)[0])
        return baseline, -baseline @ axis / fit.effective_velocity.value

    baseline, lag = at(home.mjd + field.time.to_value(u.day))
    for pair, cross in enumerate(fit.crosses):
        rows = fit.lags[(fit.lags["pair"] == pair) & (fit.lags["arc"] == fit.screens["arc"][0])]
        for sign in (1, -1):
            is_pair = not any(map(are_apart, ends[::sign], np.asarray(cross.telescope_xyz)))
            if is_pair and len(rows) and not cross._is_visibility:
                # What the geometry leaves of the measured lags is mostly the clocks' offset.
                return baseline, lag + np.mean(sign * rows["lag"].value - at(rows["mjd"].data)[1])
    raise InputError(f"the fit has no lag between {home.telescope} and {other.telescope}.")


@dataclass(frozen=True, eq=False)
class _Comparison:
    """How another telescope's flux departs from a field's |E|², as each image would make it.

    A change ΔA of an image's amplitude A adds 2 Re(E* ΔA w) to the flux, for its wave w. ``match``
    is [time, image]: the departure times E w*, summed over channels. ``power`` is the sum of |E|².
    """

    amplitude: np.ndarray
    match: np.ndarray
    power: np.ndarray
    variance: float
    frequency: float

    @classmethod
    def of(cls, field: Wavefield, other: DynamicSpectrum, later: np.ndarray) -> "_Comparison":
        """Compare each row of the field with the flux at its own time, plus so much ``later``."""
        assert field.images is not None and field.conjugate is not None
        margin = max(0, (field.frequency.size - _MOST_SAMPLES // field.time.size) // 2)
        kept = slice(margin, field.frequency.size - margin)
        time, channels = field.time.value, field.frequency.to_value(u.Hz)[kept]
        values = field.values[:, kept]
        flux, is_seen = _resampled(other, time + later, channels)
        if not is_seen.any():
            raise InputError(f"{other.telescope} has no data where the field is.")
        model = is_seen * np.abs(values) ** 2
        departure = is_seen * flux * np.sum(model**2) / np.sum(model * flux) - model

        reference = field.conjugate.frequency.to_value(u.Hz)
        doppler, delay = field.images["doppler"].to_value(u.Hz), field.images["delay"].to_value(u.s)
        taper = hann_taper(time, channels)
        amplitude, match = np.zeros((2, time.size, doppler.size), complex)
        for row, since in enumerate(time - time.mean()):
            cycles = np.outer(channels / reference * since, doppler)
            waves = phasor(-cycles - np.outer(channels - reference, delay))
            amplitude[row] = taper[row] * values[row] @ waves / taper.sum()
            match[row] = departure[row] * values[row] @ waves
        variance = float(np.average(departure**2, weights=model))
        return cls(amplitude.sum(axis=0), match, model.sum(axis=1), variance, channels.mean())

    def log_odds(self, off_axis: np.ndarray, reach: np.ndarray) -> np.ndarray:
        """Return ln L of images at these angles [side, image], against their being on the axis.

        ``reach`` is the baseline across the axis at each time.
        """
        cycles = -off_axis[:, None] * reach[:, None] * self.frequency / _LIGHT
        change = self.amplitude * (phasor(cycles) - 1)
        gain = 2 * (change.conj() * self.match).real - abs(change) ** 2 * self.power[:, None]
        return gain.sum(axis=1) / self.variance


def _resampled(
    dyn: DynamicSpectrum, time: np.ndarray, channels: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return a cleaned flux at other times and channels, and where it was measured there."""
    axes = dyn.time.value, dyn.frequency.to_value(u.Hz)
    (rows, in_time), (columns, in_band) = map(nearest_samples, axes, (time, channels))
    is_seen = ~not_measured(dyn)[np.ix_(rows, columns)] & np.outer(in_time, in_band)
    flux = np.nan_to_num(dyn.flux, nan=np.nanmean(dyn.flux))
    flux = make_interp_spline(axes[1], flux, 5, axis=1)(channels.clip(axes[1][0], axes[1][-1]))
    return make_interp_spline(axes[0], flux, 5)(time.clip(axes[0][0], axes[0][-1])), is_seen
