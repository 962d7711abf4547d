"""On which side of the velocity each image lies, from its phase at further telescopes.

One telescope gives an image's distance from the centre and its place along the velocity, which
leaves two places. At the end of the baseline b, an image at θ has its phase turned by 2π θ · b / λ.
So the two places predict different phases there. Both places depend on the effective velocity and
the screen's axis, so those are drawn from what the lags allow, and weighed by the same phases.
Units are km, s, Hz and radians.
"""

from collections.abc import Callable, Sequence

import astropy.units as u
import numpy as np
from scipy.special import logsumexp, softmax

from thetatheta.core.arguments import checked
from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.errors import InputError
from thetatheta.core.geometry import SPEED_OF_LIGHT
from thetatheta.core.sky_map import SkyMap
from thetatheta.core.station_fit import StationFit, slowness_in
from thetatheta.core.telescopes import from_centre
from thetatheta.core.wavefield import Wavefield
from thetatheta.spectra.cleaning.clean import ready_to_measure
from thetatheta.stations.image_phases import ImagePhases
from thetatheta.stations.night import are_apart
from thetatheta.stations.placing import on_sky, velocity_of_still_screen

_LIGHT = SPEED_OF_LIGHT.to_value(u.km / u.s)
# In km/s. No lag shows a 1-D screen's own motion across its axis, and this is a usual one.
_SCREEN_SPEED = 20.0
# So many velocities are tried in each round, and the best share of them leads the next.
_TRIALS = 1000
_ROUNDS = 15
_LEADING = 0.1
# The first round is this much wider than the prior, and each later one than the trials that lead
# it. Draws that are too narrow would never find what lies outside them.
_FIRST_WIDTH = 2
_WIDENING = 1.5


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
    if not (fit._pulsar and np.isfinite(fit.screen_velocity) and np.isfinite(fit.screen_angle)):
        raise InputError(f"the night must fix the screen's axis and its velocity. {fit.message}")
    assert field.images is not None and home.mjd is not None
    comparisons = []
    for other in others:
        baseline, lag, offset = _baseline_and_lag(field, home, other, fit)
        assert other.mjd is not None
        offset += (home.mjd - other.mjd) * 86400
        comparisons.append(ImagePhases.of(field, other, baseline, lag, offset))

    def log_likelihood(trials: np.ndarray) -> np.ndarray:
        """Return ln L of each image on each side, as [trial, side, image]."""
        places = _both_places(field, *_velocities(fit, trials))
        return np.sum([each.log_likelihood(places) for each in comparisons], axis=0)

    # All images share one velocity, so together they narrow its trials down.
    trials, weights = _posterior(lambda each: logsumexp(log_likelihood(each), axis=1).sum(axis=1))
    sides = np.tensordot(weights, softmax(log_likelihood(trials), axis=1), 1)
    velocity, slowness = _velocities(fit, trials)
    places = np.tensordot(weights, _both_places(field, velocity, slowness), 1)

    images, likelier = field.images.copy(), sides.argmax(axis=0)
    places, index = (places * u.rad).to(u.mas), np.arange(likelier.size)
    images["east"], images["north"] = places[likelier, index].T
    images["probability"] = sides.max(axis=0)
    images["mirror_east"], images["mirror_north"] = places[1 - likelier, index].T
    angle, error = _direction(velocity, weights)
    return SkyMap(images, angle, error, _direction(slowness, weights)[0], simulated=fit.simulated)


def _posterior(log_likelihood: Callable[[np.ndarray], np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return trials [trial, 3] and their weights, for three numbers whose prior is 0 ± 1.

    The phases fix them far better than that. So each round is drawn around the best of the last.
    """
    rng = np.random.default_rng(0)
    mean, root = np.zeros(3), _FIRST_WIDTH * np.eye(3)
    for _ in range(_ROUNDS):
        draws = rng.standard_normal((_TRIALS, 3))
        trials = mean + draws @ root.T
        log_density = log_likelihood(trials) - np.sum(trials**2, axis=1) / 2
        best = trials[np.argsort(-log_density)[: round(_LEADING * _TRIALS)]]
        log_weights = log_density + np.sum(draws**2, axis=1) / 2
        weights = softmax(log_weights)
        # The draws follow the posterior once enough of them have weight.
        if 1 / (weights @ weights) > _LEADING * _TRIALS:
            break
        mean, root = best.mean(axis=0), _WIDENING * np.linalg.cholesky(np.cov(best.T))
    return trials, weights


def _direction(vectors: np.ndarray, weights: np.ndarray) -> tuple[u.Quantity, u.Quantity]:
    """Return the mean line of vectors [trial, (east, north)], east of north, and its scatter."""
    turns = vectors[:, 1] + 1j * vectors[:, 0]
    mean = weights @ turns
    scatter = np.sqrt(weights @ np.angle(turns / mean) ** 2)
    return np.angle(mean, deg=True) % 180 * u.deg, np.degrees(scatter) * u.deg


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


def _velocities(fit: StationFit, trials: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return V_eff and the slowness, each as [trial, (east, north)].

    The ``trials`` are in σ: of the slowness's two components, and of the screen's sideways speed.
    """
    row, pulsar = fit.screens[0], fit._pulsar
    assert pulsar is not None
    value, error, angles = (each[0] for each in slowness_in(fit.screens))
    slowness = (value + error * trials[:, :2]) @ np.transpose([np.sin(angles), np.cos(angles)])
    size = np.linalg.norm(slowness, axis=1, keepdims=True)
    across = slowness[:, ::-1] * [1, -1] / size
    fraction = float(fit.screen_distance / pulsar.distance)
    sideways = across @ velocity_of_still_screen(pulsar, fraction, row["mjd"])
    sideways += trials[:, 2] * _SCREEN_SPEED / (1 - fraction)
    return slowness / size**2 + sideways[:, None] * across, slowness


def _both_places(field: Wavefield, velocity: np.ndarray, slowness: np.ndarray) -> np.ndarray:
    """Return [trial, side, image, (east, north)]."""
    assert field.images is not None and field.conjugate is not None
    wavelength = _LIGHT / field.conjugate.frequency.to_value(u.Hz)
    speed = np.linalg.norm(velocity, axis=1, keepdims=True)
    radius = field.images["theta"].to_value(u.Hz) * wavelength
    radius = radius * np.linalg.norm(slowness, axis=1, keepdims=True)
    along = -field.images["doppler"].to_value(u.Hz) * wavelength / speed
    aside = np.sqrt(np.clip(radius**2 - along**2, 0, None))
    forward = (velocity / speed)[:, None]
    left = forward[..., ::-1] * [1, -1]
    return np.stack([along[..., None] * forward + s * aside[..., None] * left for s in (1, -1)], 1)


def _baseline_and_lag(
    field: Wavefield, home: DynamicSpectrum, other: DynamicSpectrum, fit: StationFit
) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the baseline [time, (east, north)] and the fitted lag at the field's times, and how
    far the other telescope's clock is ahead."""
    slowness = _velocities(fit, np.zeros((1, 3)))[1][0]
    pulsar = fit._pulsar
    assert pulsar is not None and home.mjd is not None
    ends = np.asarray(home.telescope_xyz), np.asarray(other.telescope_xyz)

    def at(mjd: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        baseline = on_sky(pulsar, from_centre(ends[1] - ends[0], mjd)[0])
        return baseline, -baseline @ slowness

    baseline, lag = at(home.mjd + field.time.to_value(u.day))
    for pair, cross in enumerate(fit.crosses):
        rows = fit.lags[(fit.lags["pair"] == pair) & (fit.lags["arc"] == fit.screens["arc"][0])]
        for sign in (1, -1):
            is_pair = not any(map(are_apart, ends[::sign], np.asarray(cross.telescope_xyz)))
            if is_pair and len(rows) and not cross._is_visibility:
                # What the geometry leaves of the fitted lags is the clocks' offset.
                return baseline, lag, np.mean(sign * rows["model"].value - at(rows["mjd"].data)[1])
    raise InputError(f"the fit has no lag between {home.telescope} and {other.telescope}.")
