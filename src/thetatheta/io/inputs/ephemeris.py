"""Timing ephemerides: the parameter files of tempo, tempo2 and PINT."""

import math
import os
from pathlib import Path

import astropy.units as u
import numpy as np

from thetatheta.core.arguments import checked
from thetatheta.core.errors import InputError
from thetatheta.core.geometry import sky_axes
from thetatheta.core.pulsar import Pulsar
from thetatheta.io.inputs.orbits import orbit_of
from thetatheta.io.inputs.parameters import Parameters
from thetatheta.io.text import read_text

_OBLIQUITY = math.radians(84381.406 / 3600)
_TO_EQUATOR = np.array(
    [
        [1, 0, 0],
        [0, math.cos(_OBLIQUITY), math.sin(_OBLIQUITY)],
        [0, -math.sin(_OBLIQUITY), math.cos(_OBLIQUITY)],
    ]
)


@checked
def read_ephemeris(path: str | os.PathLike[str]) -> Pulsar:
    """Read a pulsar's position, motion, distance and orbit from a tempo, tempo2 or PINT file.

    Parameters
    ----------
    path : path
        Keys that `fit_screen` does not need are passed over.

    Returns
    -------
    Pulsar

    Examples
    --------
    >>> with open("example.par", "w") as file:
    ...     for line in ["PSRJ J1020-5000", "RAJ 10:20:00", "DECJ -50:00:00", "PX 2"]:
    ...         print(line, file=file)
    >>> print(tt.read_ephemeris("example.par").distance)
    500.0 pc
    """
    try:
        return _pulsar(Parameters(read_text(Path(path))))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror or error}).") from error
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _pulsar(par: Parameters) -> Pulsar:
    """Return the position, motion, distance and orbit that the parameters give."""
    if "RAJ" in par:
        ra, dec = math.radians(15 * par.number("RAJ")), math.radians(par.number("DECJ"))
    elif "ELONG" in par:
        ra, dec = _from_ecliptic(*np.radians([par.number("ELONG"), par.number("ELAT")]))
    else:
        raise InputError("no position (RAJ and DECJ, or ELONG and ELAT). Is it an ephemeris?")
    if abs(dec) > math.pi / 2:
        raise InputError("the declination is beyond 90°.")
    motion = _motion(par, ra, dec)
    # The orbit's node counts from the north of the frame that the position is in.
    north = 0.0 if "RAJ" in par else math.degrees(math.atan2(*_to_equatorial(ra, dec)[:, 1]))
    parallax = par.number("PX", 0)
    # A parallax that is negative or barely measured gives no distance.
    measured = parallax > 0 and parallax > 2 * par.error("PX")
    return Pulsar(
        names=tuple(par.lines[key][1][0] for key in ("PSRJ", "PSR", "PSRB") if key in par),
        ra=math.degrees(ra) % 360 * u.deg,
        dec=math.degrees(dec) * u.deg,
        proper_motion=None if motion is None else motion * u.mas / u.yr,
        distance=1000 / parallax * u.pc if measured else None,
        distance_err=(1000 * par.error("PX") / parallax**2 if measured else 0) * u.pc,
        orbit=orbit_of(par, north) if "BINARY" in par or "A1" in par else None,
        notes=tuple(par.notes),
    )


def _motion(par: Parameters, ra: float, dec: float) -> np.ndarray | None:
    """Return the proper motion as (east, north), from either frame whatever the position's."""
    equatorial, ecliptic = ("PMRA", "PMDEC"), ("PMELONG", "PMELAT")
    if all(map(par.is_known, equatorial)):
        return np.array([par.number(key) for key in equatorial])
    if all(map(par.is_known, ecliptic)):
        return _to_equatorial(ra, dec) @ [par.number(key) for key in ecliptic]
    for keys in (equatorial, ecliptic):
        if any(key in par for key in keys):
            states = {
                key: "is 0 with no error" if key in par else "is absent"
                for key in keys
                if not par.is_known(key)
            }
            lacking = " and ".join(f"{key} {state}" for key, state in states.items())
            par.notes.append(f"{lacking}, so the proper motion is unknown.")
    return None


def _to_equatorial(ra: float, dec: float) -> np.ndarray:
    """Return the matrix that turns the ecliptic (east, north) at a position into the equatorial."""
    axes = sky_axes(ra, dec)
    x, y, z = axes[2] @ _TO_EQUATOR.T
    ecliptic = sky_axes(math.atan2(y, x), math.asin(z)) @ _TO_EQUATOR
    return axes[:2] @ ecliptic[:2].T


def _from_ecliptic(longitude: float, latitude: float) -> tuple[float, float]:
    """Return the right ascension and declination for ecliptic coordinates, in radians."""
    x, y, z = sky_axes(longitude, latitude)[2] @ _TO_EQUATOR
    return math.atan2(y, x), math.asin(z)
