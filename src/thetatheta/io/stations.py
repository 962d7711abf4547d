"""From one night's spectra and an ephemeris to screens."""

import os
from collections.abc import Sequence
from typing import Any

import astropy.units as u
import numpy as np

from thetatheta.core.arguments import checked
from thetatheta.core.cross import CrossSpectrum
from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.errors import InputError
from thetatheta.core.pulsar import Pulsar
from thetatheta.core.station_fit import StationFit
from thetatheta.core.units import require_unit
from thetatheta.io.inputs.ephemerides import at_distance
from thetatheta.io.inputs.ephemeris import read_ephemeris
from thetatheta.spectra.cleaning.clean import ready_to_measure
from thetatheta.stations.cross import seen_arcs
from thetatheta.stations.night import are_apart, cross_all, fit_night, surest

_NO_TELESCOPE = (
    "item {} has no known telescope. Give it one with dataclasses.replace(dyn, telescope=...), or "
    "with telescope_xyz in m."
)


@checked
def fit_stations(
    observations: Sequence[DynamicSpectrum | CrossSpectrum],
    pulsar: Any,
    *,
    distance: u.Quantity | None = None,
    distance_err: u.Quantity | None = None,
) -> StationFit:
    """Find a screen's axis, velocity and distance from one night at several telescopes.

    The lags between the telescopes give the pattern's velocity, and the arc's curvature then gives
    the distance. That takes three telescopes, or two that the Earth turns for some hours.

    Parameters
    ----------
    observations : list of DynamicSpectrum or of CrossSpectrum
        Fluxes and visibilities that know their telescopes and dates. All that overlap are paired.
        To steer the cleaning or the arcs' fit, give your own results of `cross_spectrum`.
    pulsar : path, Pulsar or SkyCoord
        Its ephemeris. Its position alone is enough for the axis, V∥ and D_eff.
    distance, distance_err : Quantity, optional
        The pulsar's, in place of its parallax.

    Returns
    -------
    StationFit
        Read its ``message``: a value that the night does not fix is NaN.

    Examples
    --------
    >>> from dataclasses import replace
    >>> pulsar = replace(tt.read_ephemeris("pulsar.par"), orbit=None)
    >>> night = {"pulsar": pulsar, "mjd": 60000.6, "screen_distance": 100 * u.pc, "seed": 1}
    >>> night |= {"kind": "arclets", "frequency": 300 * u.MHz, "bandwidth": 2 * u.MHz}
    >>> night |= {"shape": (64, 128)}
    >>> names = ["parkes", "meerkat", "iar"]
    >>> spectra = [tt.simulate_observation(telescope=name, **night) for name in names]
    >>> fit = tt.fit_stations(spectra, pulsar)
    >>> print(abs(fit.screen_distance - 100 * u.pc) < 3 * fit.screen_distance_err)
    True
    """
    pulsar = _with_distance(_as_pulsar(pulsar), distance, distance_err)
    items = list(observations) if np.iterable(observations) else []
    if not (items and all(isinstance(each, DynamicSpectrum | CrossSpectrum) for each in items)):
        raise InputError("fit_stations takes a list of dynamic spectra or of cross-spectra.")
    _require_one_night(items, pulsar)
    crosses = [each for each in items if isinstance(each, CrossSpectrum)]
    spectra = [ready_to_measure(each) for each in items if isinstance(each, DynamicSpectrum)]
    crosses += cross_all(spectra, surest(list(map(seen_arcs, spectra))))
    return fit_night(crosses, pulsar)


def _as_pulsar(given: Any) -> Pulsar:
    if isinstance(given, str | os.PathLike):
        return read_ephemeris(given)
    if hasattr(given, "icrs") and given.isscalar:
        ra, dec = given.icrs.ra.deg * u.deg, given.icrs.dec.deg * u.deg
        return Pulsar((), ra, dec, None, None, 0 * u.pc, None)
    if not isinstance(given, Pulsar):
        raise InputError(
            f"pulsar must be a path, a Pulsar or a SkyCoord, not {type(given).__name__}."
        )
    return given


def _with_distance(pulsar: Pulsar, distance: Any, error: Any) -> Pulsar:
    if distance is None:
        if error is not None:
            raise InputError("distance_err needs a distance.")
        return pulsar
    distance = require_unit(distance, u.pc, "distance")
    error = 0 * u.pc if error is None else require_unit(error, u.pc, "distance_err")
    if not (distance > 0 and error >= 0):
        raise InputError("distance must be positive, and distance_err must not be negative.")
    return at_distance(pulsar, distance.value, error.value)


def _require_one_night(items: list[DynamicSpectrum | CrossSpectrum], pulsar: Pulsar) -> None:
    """Refuse what lacks a telescope or a date, or is of another pulsar or of another day."""
    dates = []
    for number, each in enumerate(items, 1):
        if each.telescope_xyz is None:
            raise InputError(_NO_TELESCOPE.format(number))
        if each.telescope_xyz.ndim == 2 and not are_apart(*each.telescope_xyz.value):
            raise InputError(f"item {number} has the same telescope at both ends.")
        if isinstance(each, CrossSpectrum):
            dates += list(each.lags["mjd"])
            continue
        dates.append(each.mid_mjd or np.nan)
        if each.source and not (pulsar.is_named(each.source) or pulsar.may_be(each.source)):
            raise InputError(f"item {number} is of {each.source}, which is not this pulsar.")
    if np.isnan(dates).any():
        raise InputError("every spectrum needs its mjd.")
    if dates and np.ptp(dates) > 1:
        raise InputError(f"these span {np.ptp(dates):.1f} days. Give one night at a time.")
