"""tempo and tempo2 parameter files."""

import math
from pathlib import Path

import astropy.units as u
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
}


class _Parameters:
    """The file's lines by key. The last of a repeated key counts, as in tempo2."""

    def __init__(self, text: str) -> None:
        self.lines: dict[str, tuple[int, list[str]]] = {}
        for number, line in enumerate(text.replace("−", "-").split("\n"), 1):
            key, *fields = line.partition("#")[0].split() or [""]
            if fields and key != "C":
                self.lines[_ALIASES.get(key.upper(), key.upper())] = number, fields

    def __contains__(self, key: str) -> bool:
        return key in self.lines

    def number(self, key: str, default: float | None = None, field: int = 0) -> float:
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
        """The uncertainty follows the value, after a fit flag of 0 or 1 if there is one."""
        fields = self.lines[key][1]
        if len(fields) == 1 or (len(fields) == 2 and fields[1] in ("0", "1")):
            return 0.0
        return abs(self.number(key, field=min(len(fields), 3) - 1))


def read_ephemeris(path: Path) -> Pulsar:
    """Read the position, proper motion, parallax and orbit. Other keys are passed over."""
    try:
        return _pulsar(_Parameters(read_text(path)))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror or error}).") from error
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _pulsar(par: _Parameters) -> Pulsar:
    if "RAJ" in par:
        ra, dec = math.radians(15 * par.number("RAJ")), math.radians(par.number("DECJ"))
        motion = _motion(par, "PMRA", "PMDEC")
    elif "ELONG" in par:
        ra, dec, turn = _from_ecliptic(*np.radians([par.number("ELONG"), par.number("ELAT")]))
        motion = _motion(par, "PMELONG", "PMELAT")
        motion = None if motion is None else turn @ motion
    else:
        raise InputError("no position (RAJ and DECJ, or ELONG and ELAT). Is it an ephemeris?")
    if abs(dec) > math.pi / 2:
        raise InputError("the declination is beyond 90°.")
    parallax = par.number("PX", 0)
    # A parallax that is negative or barely measured gives no distance.
    measured = parallax > 0 and parallax > 2 * par.error("PX")
    return Pulsar(
        tuple(par.lines[key][1][0] for key in ("PSRJ", "PSR", "PSRB") if key in par),
        math.degrees(ra) % 360 * u.deg,
        math.degrees(dec) * u.deg,
        None if motion is None else motion * u.mas / u.yr,
        1000 / parallax * u.pc if measured else None,
        (1000 * par.error("PX") / parallax**2 if measured else 0) * u.pc,
        _orbit(par) if "BINARY" in par or "A1" in par else None,
    )


def _motion(par: _Parameters, *keys: str) -> np.ndarray | None:
    return np.array([par.number(key, 0) for key in keys]) if any(k in par for k in keys) else None


def _from_ecliptic(longitude: float, latitude: float) -> tuple[float, float, np.ndarray]:
    """Return RA, Dec, and the matrix that turns an ecliptic proper motion to (east, north)."""
    cos, sin = math.cos(_OBLIQUITY), math.sin(_OBLIQUITY)
    axes = sky_axes(longitude, latitude) @ np.array([[1, 0, 0], [0, cos, sin], [0, -sin, cos]])
    ra, dec = math.atan2(axes[2, 1], axes[2, 0]), math.asin(axes[2, 2])
    return ra, dec, sky_axes(ra, dec)[:2] @ axes[:2].T


def _orbit(par: _Parameters) -> Orbit:
    period = 1 / par.number("FB0") / 86400 if "FB0" in par and "PB" not in par else par.number("PB")
    if "TASC" in par and ("T0" not in par or "EPS1" in par):
        sine, cosine = par.number("EPS1", 0), par.number("EPS2", 0)
        eccentricity, omega = math.hypot(sine, cosine), math.degrees(math.atan2(sine, cosine))
        periastron = par.number("TASC") + period * omega / 360
    else:
        eccentricity, omega, periastron = (
            par.number("ECC", 0),
            par.number("OM", 0),
            par.number("T0"),
        )
    if not (period > 0 and 0 <= eccentricity < 1 and par.number("A1") > 0):
        raise InputError("the orbit needs PB > 0, A1 > 0 and 0 ≤ ECC < 1.")
    return Orbit(
        period * u.day,
        par.number("A1") * u.s,
        periastron,
        eccentricity,
        omega * u.deg,
        par.number("OMDOT", 0) * u.deg / u.yr,
        *(par.number(key) * u.deg if key in par else None for key in ("KIN", "KOM")),
    )
