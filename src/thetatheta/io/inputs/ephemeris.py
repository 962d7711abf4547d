"""tempo and tempo2 parameter files."""

import math
import os
from pathlib import Path

import astropy.units as u
import erfa
import numpy as np

from thetatheta.core.errors import InputError
from thetatheta.core.geometry import sky_axes
from thetatheta.core.pulsar import Orbit, Pulsar
from thetatheta.io.text import read_text

_OBLIQUITY = math.radians(84381.406 / 3600)
_ALIASES = {
    "RA": "RAJ",
    "DEC": "DECJ",
    "LAMBDA": "ELONG",
    "BETA": "ELAT",
    "PMLAMBDA": "PMELONG",
    "PMBETA": "PMELAT",
    "E": "ECC",
    "X": "A1",
}
_TO_EQUATOR = np.array(
    [
        [1, 0, 0],
        [0, math.cos(_OBLIQUITY), math.sin(_OBLIQUITY)],
        [0, -math.sin(_OBLIQUITY), math.cos(_OBLIQUITY)],
    ]
)
# GM☉/c³ in s.
_SOLAR_TIME = 4.925490947e-6
_DAYS_PER_YEAR = 365.25


class _Parameters:
    """The file's lines by key. The last of a repeated key counts, as in tempo2."""

    def __init__(self, text: str) -> None:
        self.notes: list[str] = []
        self.lines: dict[str, tuple[int, list[str]]] = {}
        for number, line in enumerate(text.replace("−", "-").split("\n"), 1):
            key, *fields = line.partition("#")[0].split() or [""]
            if fields and key != "C":
                self.lines[_ALIASES.get(key.upper(), key.upper())] = number, fields

    def __contains__(self, key: str) -> bool:
        return key in self.lines

    def text(self, key: str) -> str:
        """Return a key's value in capitals, or "" if it is absent."""
        return self.lines[key][1][0].upper() if key in self.lines else ""

    def number(self, key: str, default: float | None = None, field: int = 0) -> float:
        """Return one of a key's fields as a number. It may be sexagesimal, as in 04:37:15.9."""
        if key not in self.lines:
            if default is None:
                raise InputError(f"{key} is missing.")
            return default
        line, fields = self.lines[key]
        try:
            parts = [float(part) for part in fields[field].upper().replace("D", "E").split(":")]
        except ValueError:
            parts = [math.nan]
        if not all(map(math.isfinite, parts)):
            raise InputError(f"line {line}: {key} is {fields[field][:40]!r}, which is no number.")
        return math.copysign(sum(abs(part) / 60**i for i, part in enumerate(parts)), parts[0])

    def error(self, key: str) -> float:
        """Return a key's uncertainty, or 0. It follows the value and any fit flag of 0 or 1."""
        fields = self.lines[key][1]
        if len(fields) == 1 or (len(fields) == 2 and fields[1] in ("0", "1")):
            return 0.0
        return abs(self.number(key, field=min(len(fields), 3) - 1))


def read_ephemeris(path: str | os.PathLike[str]) -> Pulsar:
    """Read a pulsar's position, motion, distance and orbit from a tempo or tempo2 file.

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
        return _pulsar(_Parameters(read_text(Path(path))))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror or error}).") from error
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _pulsar(par: _Parameters) -> Pulsar:
    """Return the position, motion, distance and orbit that the parameters give."""
    if "RAJ" in par:
        ra, dec = math.radians(15 * par.number("RAJ")), math.radians(par.number("DECJ"))
    elif "ELONG" in par:
        ra, dec = _from_ecliptic(*np.radians([par.number("ELONG"), par.number("ELAT")]))
    else:
        raise InputError("no position (RAJ and DECJ, or ELONG and ELAT). Is it an ephemeris?")
    motion = _motion(par, ra, dec)
    if abs(dec) > math.pi / 2:
        raise InputError("the declination is beyond 90°.")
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
        orbit=_orbit(par) if "BINARY" in par or "A1" in par else None,
        notes=tuple(par.notes),
    )


def _motion(par: _Parameters, ra: float, dec: float) -> np.ndarray | None:
    """Return the proper motion as (east, north), from either frame whatever the position's."""
    frames = [("PMRA", "PMDEC"), ("PMELONG", "PMELAT")]
    for keys in frames:
        if all(key in par for key in keys):
            motion = np.array([par.number(key) for key in keys])
            if keys is frames[0]:
                return motion
            axes = sky_axes(ra, dec)
            x, y, z = axes[2] @ _TO_EQUATOR.T
            ecliptic = sky_axes(math.atan2(y, x), math.asin(z)) @ _TO_EQUATOR
            return axes[:2] @ ecliptic[:2].T @ motion
    for keys in frames:
        if any(key in par for key in keys):
            absent = next(key for key in keys if key not in par)
            par.notes.append(f"{absent} is absent, so the proper motion is not used.")
    return None


def _from_ecliptic(longitude: float, latitude: float) -> tuple[float, float]:
    """Return the right ascension and declination for ecliptic coordinates, in radians."""
    x, y, z = sky_axes(longitude, latitude)[2] @ _TO_EQUATOR
    return math.atan2(y, x), math.asin(z)


def _orbit(par: _Parameters) -> Orbit:
    """Return the orbit in TDB, with the period from one periastron to the next."""
    period = 1 / par.number("FB0") / 86400 if "FB0" in par and "PB" not in par else par.number("PB")
    from_node = "TASC" in par and ("T0" not in par or "EPS1" in par)
    if from_node:
        sine, cosine = par.number("EPS1", 0), par.number("EPS2", 0)
        eccentricity, omega = math.hypot(sine, cosine), math.degrees(math.atan2(sine, cosine))
    else:
        eccentricity, omega = par.number("ECC", 0), par.number("OM", 0)
    epoch = par.number("TASC" if from_node else "T0")
    if not (period > 0 and 0 <= eccentricity < 1 and par.number("A1") > 0):
        raise InputError("the orbit needs PB > 0, A1 > 0 and 0 ≤ ECC < 1.")
    advance = _periastron_advance(par, period, eccentricity)
    if from_node:
        # Such a period runs from node to node, and so holds the advance already.
        period = 1 / (1 / period - advance / 360)
        wait = period * omega / 360
        epoch, omega = epoch + wait, omega + advance * wait
    # tempo takes a large PBDOT to be in units of 1e-12.
    decay = par.number("PBDOT", -par.number("FB1", 0) * (86400 * period) ** 2)
    if abs(decay) > 1e-7:
        decay *= 1e-12
    if _is_in_tcb(par, period):
        period *= 1 - erfa.ELB
        epoch = float(np.sum(erfa.tcbtdb(erfa.DJM0, epoch)) - erfa.DJM0)
    inclination, node = _orientation(par)
    # tempo2 writes "SINI KIN" where the one follows from the other.
    sine = 0 if par.text("SINI") == "KIN" else par.number("SINI", 0)
    if any(key in par for key in ("PB_2", "A1_2")):
        par.notes.append("Only the first companion's orbit is used.")
    return Orbit(
        period=period * u.day,
        axis=par.number("A1") * u.s,
        periastron=epoch,
        eccentricity=eccentricity,
        omega=omega * u.deg,
        omega_rate=advance * _DAYS_PER_YEAR * u.deg / u.yr,
        inclination=inclination,
        node=node,
        period_rate=decay,
        inclination_err=par.error("KIN") if "KIN" in par else 0.0,
        node_err=par.error("KOM") if "KOM" in par else 0.0,
        sine=sine if 0 < sine <= 1 else None,
        sine_err=par.error("SINI") if sine else 0.0,
    )


def _periastron_advance(par: _Parameters, period: float, eccentricity: float) -> float:
    """Return how fast the periastron turns, in degrees a day, for a ``period`` in days."""
    stated = par.number("OMDOT", 0) / _DAYS_PER_YEAR
    if par.text("BINARY") != "DDGR":
        return stated
    # In this model it follows from general relativity. This is (the orbital speed / c)³.
    speed_cubed = 2 * math.pi * _SOLAR_TIME * abs(par.number("MTOT")) / (86400 * period)
    relativistic = 360 / period * 3 * speed_cubed ** (2 / 3) / (1 - eccentricity**2)
    return relativistic + par.number("XOMDOT", 0) / _DAYS_PER_YEAR


def _orientation(par: _Parameters) -> tuple[u.Quantity | None, u.Quantity | None]:
    """Return the orbit's inclination and ascending node in the IAU's convention, where given."""
    inclination, node = (par.number(key) * u.deg if key in par else None for key in ("KIN", "KOM"))
    # This model has Damour & Taylor's angles, whereas T2 has the IAU's.
    if par.text("BINARY") == "DDK":
        if inclination is not None:
            inclination = 180 * u.deg - inclination
        if node is not None:
            node = (90 * u.deg - node) % (360 * u.deg)
    return inclination, node


def _is_in_tcb(par: _Parameters, period: float) -> bool:
    """Return whether the ephemeris counts time in TCB, and not in TDB."""
    if "UNITS" in par:
        return par.text("UNITS") in ("TCB", "SI")
    # Only tempo2 writes version 5, and TCB is its default.
    is_tcb = par.text("EPHVER") == "5"
    # The two scales are 20 s apart, which matters in an orbit of hours.
    if period < 1:
        par.notes.append(f"UNITS is absent, so the orbit is taken in {'TCB' if is_tcb else 'TDB'}.")
    return is_tcb
