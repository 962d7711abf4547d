"""Simulate one observation of the kinds of screen that a user asks for."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import astropy.units as u
import numpy as np

from thetatheta.core.arguments import checked
from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.errors import InputError
from thetatheta.core.pulsar import Pulsar
from thetatheta.core.telescopes import checked_telescopes
from thetatheta.core.truth import KOLMOGOROV_INDEX, SimulatedScreen, Truth
from thetatheta.core.units import require_curvature, require_unit
from thetatheta.simulate.example import RELATIVE_BANDWIDTH, even_channels, resolving_duration
from thetatheta.simulate.observation import observe
from thetatheta.simulate.screens import bulk_curvature, intensity_behind, intensity_on_path, realise
from thetatheta.simulate.station import Sightline

# Each kind's number of discrete images, which is 0 for turbulence, and its usual strength.
_KINDS = {"thin": (200, 0.2), "arclets": (60, 0.9), "weak": (0, 0.3), "strong": (0, 20.0)}
_FEWEST_SAMPLES = 8
_MOST_SAMPLES = 2**24

PerScreen = float | Sequence[float]


@checked
def simulate_observation(
    kind: str | Sequence[str] = "thin",
    *,
    eta: u.Quantity = 0.02 * u.s**3,
    strength: PerScreen | None = None,
    axial_ratio: PerScreen = np.inf,
    tilt: u.Quantity = 0 * u.deg,
    gradient: PerScreen = 0.0,
    spectral_index: PerScreen = KOLMOGOROV_INDEX,
    frequency: u.Quantity = 1400 * u.MHz,
    bandwidth: u.Quantity | None = None,
    duration: u.Quantity | None = None,
    shape: tuple[int, int] = (128, 256),
    noise: float = 0.05,
    pulse_variation: float = 0.1,
    interference: float = 0.0,
    zapped: float = 0.0,
    mjd: float | None = None,
    source: str | None = None,
    seed: int | None = None,
    telescope: str | None = None,
    telescope_xyz: u.Quantity | None = None,
    pulsar: Pulsar | None = None,
    screen_distance: u.Quantity | None = None,
    screen_angle: u.Quantity = 0 * u.deg,
    screen_velocity: u.Quantity = 0 * u.km / u.s,
) -> DynamicSpectrum:
    """Simulate an observation through one or more thin screens, whose truth is known.

    For several screens, give a list for any of the parameters from ``kind`` to
    ``spectral_index``. A single value then serves them all, and their patterns multiply.

    Parameters
    ----------
    kind : {"thin", "arclets", "weak", "strong"}
        ``"thin"`` is many faint images beside a bright direct ray, which give a thin arc.
        ``"arclets"`` is fewer and brighter images, which also interfere with each other.
        ``"weak"`` and ``"strong"`` are waves that pass through turbulent plasma.
    eta : Quantity
        The curvature of the arc's outline at ``frequency``: that of the axis for a 1-D screen, and
        that of the edge for any other.
    strength : float, optional
        For images, their share of the power: 0.2 for ``"thin"`` and 0.9 for ``"arclets"``. For
        turbulence, the Born variance: 0.3 for ``"weak"`` and 20 for ``"strong"``.
    axial_ratio : float
        The scattered image's long axis over its short one, from 1 (round) to infinity (1-D).
    tilt : Quantity
        The angle between that axis and the velocity, from 0 to below 90°.
    gradient : float
        How far a wedge of plasma moves the image, in a random direction. 1 is the angle whose
        delay is the largest that the channels can show, and 0.1 is a usual amount.
    spectral_index : float
        That of the turbulence, between 2 and 4. The default is Kolmogorov's.
    frequency : Quantity
        The middle of the band.
    bandwidth : Quantity, optional
        By default a tenth of ``frequency``.
    duration : Quantity, optional
        By default, long enough to resolve the arc.
    shape : (int, int)
        The numbers of subintegrations and of channels: at least 8, and at most 2²⁴ samples in all.
    noise : float
        The rms of the radiometer noise in each sample, over the mean flux.
    pulse_variation : float
        The fractional rms of the pulsar's brightness from one subintegration to the next.
    interference : float
        The share of the channels that hold interference.
    zapped : float
        The share of the samples that are missing, as whole channels and subintegrations.
    mjd : float, optional
        The date of mid-observation.
    source : str, optional
        The pulsar's name.
    seed : int, optional
        The same seed gives the same observation. By default each call gives another.
    telescope, telescope_xyz : optional
        Where it is observed, as in `DynamicSpectrum`. That needs ``pulsar``, ``screen_distance``,
        ``mjd`` and ``seed``. With the same seed, other telescopes see the same screens, pulses and
        interference, and have their own noise and gaps. The pulsar need not be above the horizon.
    pulsar : Pulsar, optional
        From `read_ephemeris`. Its motion and the Earth's then take the place of ``eta`` and
        ``tilt``.
    screen_distance, screen_angle, screen_velocity : Quantity, optional
        Each screen's distance, its axis east of north, and its velocity along that.

    Returns
    -------
    DynamicSpectrum
        It is marked as ``simulated``, and its ``truth`` has each screen's true values.
        Compare a measured arc with the true curvature of the same ``eta_kind``. A file from
        `write` keeps the mark, but not the truth.

    Examples
    --------
    >>> dyn = tt.simulate_observation(eta=0.05 * u.s**3, seed=1)
    >>> dyn.truth
    <Truth η = 0.05 s³ at 1400 MHz>

    Two screens, of which the second is turbulent, elongated and at an angle:

    >>> dyn = tt.simulate_observation(
    ...     ["thin", "weak"], eta=[0.05, 0.01] * u.s**3, axial_ratio=[np.inf, 3],
    ...     tilt=[0, 60] * u.deg, shape=(64, 64), seed=1,
    ... )
    >>> print(f"{dyn.truth.screens[1].eta_axis:.2f}")
    0.04 s3
    """
    if not (seed is None or (isinstance(seed, Integral) and seed >= 0)):
        raise InputError(f"seed must be a whole number from 0 upwards, or None, not {seed!r}.")
    rng = np.random.default_rng(seed)
    frequency = _positive(frequency, u.MHz, "frequency")
    telescope_name, place = checked_telescopes(telescope, telescope_xyz)
    sightlines = []
    if any(each is not None for each in (place, pulsar, screen_distance)):
        if place is None or pulsar is None or screen_distance is None or None in (mjd, seed):
            raise InputError("give telescope, pulsar, screen_distance, mjd and seed together.")
        sightlines = _sightlines(pulsar, mjd, screen_distance, screen_angle, screen_velocity)
        source = source or next(iter(pulsar.names), None)
    per_screen = _broadcast(
        kind=kind,
        eta=require_unit(eta, u.s**3, "eta").value,
        strength=strength,
        axial_ratio=axial_ratio,
        tilt=require_unit(tilt, u.deg, "tilt").value,
        gradient=gradient,
        spectral_index=spectral_index,
        sightline=sightlines[0] if len(sightlines) == 1 else sightlines or None,
    )
    sightlines = [values.pop("sightline") for values in per_screen]
    if place is not None:
        for values, sightline in zip(per_screen, sightlines, strict=True):
            values |= _as_seen(sightline, values["axial_ratio"], frequency)
    screens = tuple(_screen(**values, direction=rng.uniform(0, 360)) for values in per_screen)
    time, channels = _axes(screens, frequency, bandwidth, duration, shape)
    effects = {
        "noise": _within("noise", noise, 0, np.inf),
        "pulse_variation": _within("pulse_variation", pulse_variation, 0, np.inf),
        "interference": _within("interference", interference, 0, 1),
        "zapped": _within("zapped", zapped, 0, 1),
    }
    realised = [realise(screen, time, channels, rng) for screen in screens]
    own_rng = None
    if place is None:
        intensity = intensity_behind(realised, time, channels)
    else:
        intensity = _intensity_at(place.value, realised, sightlines, time, channels)
        own_rng = np.random.default_rng([seed or 0, *np.abs(place.value).astype(int)])
    dyn = observe(intensity, time, channels, rng, gaps=(), own_rng=own_rng, **effects)
    if mjd is not None:
        mjd = mjd - float(time.mean().to_value(u.day))
    truth = Truth(screens, frequency)
    return replace(
        dyn, mjd=mjd, source=source, truth=truth, telescope=telescope_name, telescope_xyz=place
    )


def _sightlines(
    pulsar: Pulsar, mjd: Any, distance: u.Quantity, angle: u.Quantity, velocity: u.Quantity
) -> list[Sightline]:
    """Return each screen's place before the pulsar."""
    geometry = _broadcast(
        screen_distance=require_unit(distance, u.pc, "screen_distance").value,
        screen_angle=require_unit(angle, u.deg, "screen_angle").value,
        screen_velocity=require_unit(velocity, u.km / u.s, "screen_velocity").value,
    )
    return [Sightline(pulsar, mjd, *each.values()) for each in geometry]


def _as_seen(sightline: Sightline, axial_ratio: float, frequency: u.Quantity) -> dict[str, float]:
    """Return the ``eta`` and the ``tilt`` that a screen has from the Earth's centre."""
    eta = sightline.eta_edge(frequency).value
    if axial_ratio == np.inf:
        eta /= np.cos(np.radians(sightline.tilt)) ** 2
    return {"eta": eta, "tilt": sightline.tilt}


def _intensity_at(
    place: np.ndarray,
    realised: list[Any],
    sightlines: list[Sightline],
    time: u.Quantity,
    channels: u.Quantity,
) -> np.ndarray:
    """Return the intensity that one telescope sees."""
    if place.ndim > 1:
        raise InputError("give one telescope at a time; visibilities are not simulated.")
    since = (time - time.mean()).value
    patterns = [
        intensity_on_path(screen, sightline.path(place, since), since[1] - since[0], channels)
        for screen, sightline in zip(realised, sightlines, strict=True)
    ]
    return np.prod(patterns, axis=0)


def _broadcast(**parameters: Any) -> list[dict[str, Any]]:
    """Return each screen's parameters, from single values and from lists of equal length."""
    lists = {name: list(value) for name, value in parameters.items() if np.ndim(value) > 0}
    lengths = {len(values) for values in lists.values()}
    if len(lengths) > 1 or 0 in lengths:
        counts = ", ".join(f"{len(values)} for {name}" for name, values in lists.items())
        raise InputError(f"give one value, or one for each screen, but there are {counts}.")
    return [
        parameters | {name: values[index] for name, values in lists.items()}
        for index in range(max(lengths, default=1))
    ]


def _screen(
    kind: str,
    eta: float,
    strength: float | None,
    axial_ratio: float,
    tilt: float,
    gradient: float,
    spectral_index: float,
    direction: float,
) -> SimulatedScreen:
    """Check one screen's parameters, which are in s³ and degrees, and return it."""
    if kind not in _KINDS:
        raise InputError(f"unknown kind {kind!r}; choose from {tuple(_KINDS)}.")
    images, usual_strength = _KINDS[kind]
    if strength is None:
        strength = usual_strength
    angle = _within("tilt", tilt, 0, 90) * u.deg
    eta_edge = require_curvature(eta * u.s**3)
    if axial_ratio == np.inf:
        eta_edge = eta_edge * np.cos(angle) ** 2
    else:
        _within("axial_ratio", axial_ratio, 1, np.inf)
    return SimulatedScreen(
        eta_edge=eta_edge,
        axial_ratio=float(axial_ratio),
        tilt=angle,
        strength=_within(
            f"the strength of a {kind!r} screen", strength, 0, 1 if images else np.inf
        ),
        spectral_index=_within("spectral_index", spectral_index, 2, 4),
        offset=_within("gradient", gradient, 0, 1),
        offset_direction=direction,
        images=images,
    )


def _axes(
    screens: Sequence[SimulatedScreen],
    frequency: u.Quantity,
    bandwidth: u.Quantity | None,
    duration: u.Quantity | None,
    shape: tuple[int, int],
) -> tuple[u.Quantity, u.Quantity]:
    """Return the centres of the subintegrations and of the channels."""
    is_pair = np.shape(shape) == (2,) and all(isinstance(size, Integral) for size in shape)
    if not (is_pair and min(shape) >= _FEWEST_SAMPLES):
        raise InputError(f"shape must be two whole numbers of at least 8, not {shape!r}.")
    times, channels = map(int, shape)
    if times * channels > _MOST_SAMPLES:
        raise InputError(f"shape {shape} is over the limit of {_MOST_SAMPLES} samples.")
    if bandwidth is None:
        bandwidth = RELATIVE_BANDWIDTH * frequency
    bandwidth = _positive(bandwidth, u.MHz, "bandwidth")
    if bandwidth >= 2 * frequency:
        raise InputError(f"a band of {bandwidth:g} around {frequency:g} would reach below 0.")
    if duration is None:
        curvatures = u.Quantity([bulk_curvature(screen) for screen in screens])
        typical = np.sqrt(curvatures.min() * curvatures.max())
        duration = resolving_duration(typical, bandwidth / channels, times)
    time = (np.arange(times) + 0.5) * _positive(duration, u.s, "duration") / times
    return time, even_channels(frequency, bandwidth, channels)


def _within(name: str, value: Any, least: float, limit: float) -> float:
    """Return a plain number, if it is at least ``least`` and below ``limit``."""
    if not (isinstance(value, Real) and least <= float(value) < limit):
        below = "finite" if np.isinf(limit) else f"below {limit:g}"
        raise InputError(f"{name} must be a number of at least {least:g} and {below}, not {value}.")
    return float(value)


def _positive(value: Any, unit: u.UnitBase, name: str) -> u.Quantity:
    value = require_unit(value, unit, name)
    if not (value.isscalar and 0 < value.value < np.inf):
        raise InputError(f"{name} must be one positive, finite value, not {value}.")
    return value
