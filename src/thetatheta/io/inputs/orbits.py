"""A binary's orbit, from the parameters of any of the timing packages' models."""

import math

import astropy.units as u
import erfa
import numpy as np

from thetatheta.core.errors import InputError
from thetatheta.core.pulsar import Orbit
from thetatheta.io.inputs.parameters import Parameters

# GM☉/c³ in s.
_SOLAR_TIME = 4.925490947e-6
_DAYS_PER_YEAR = 365.25


def orbit_of(par: Parameters, north: float) -> Orbit:
    """Return the orbit in TDB, with the period from one periastron to the next.

    ``north`` is the position angle in degrees of the north of the file's own frame.
    """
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
    decay = _period_rate(par, period, eccentricity)
    if _is_in_tcb(par, period):
        period *= 1 - erfa.ELB
        epoch = float(np.sum(erfa.tcbtdb(erfa.DJM0, epoch)) - erfa.DJM0)
    sine, sine_err = _sine_of_inclination(par, period)
    inclination, inclination_err = _inclination(par)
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
        node=_node(par, north),
        period_rate=decay,
        inclination_err=inclination_err,
        node_err=par.error("KOM") if "KOM" in par else 0.0,
        sine=sine if 0 < sine <= 1 else None,
        sine_err=sine_err,
    )


def _assumes_relativity(par: Parameters) -> bool:
    """Return whether the model derives the orbit's changes and its inclination from the masses."""
    model = par.text("BINARY")
    return model == "DDGR" or (model == "T2" and par.is_known("MTOT"))


def _orbital_speed(par: Parameters, period: float) -> float:
    """Return the two stars' relative speed over that of light, for a ``period`` in days."""
    return (2 * math.pi * _SOLAR_TIME * abs(par.number("MTOT")) / (86400 * period)) ** (1 / 3)


def _periastron_advance(par: Parameters, period: float, eccentricity: float) -> float:
    """Return how fast the periastron turns, in degrees a day."""
    if not _assumes_relativity(par):
        return par.number("OMDOT", 0) / _DAYS_PER_YEAR
    relativistic = 360 / period * 3 * _orbital_speed(par, period) ** 2 / (1 - eccentricity**2)
    return relativistic + par.number("XOMDOT", 0) / _DAYS_PER_YEAR


def _period_rate(par: Parameters, period: float, eccentricity: float) -> float:
    """Return how fast the period grows, as a pure number."""

    def rate(key: str) -> float:
        # tempo takes a large one to be in units of 1e-12.
        value = par.number(key, 0)
        return value * 1e-12 if abs(value) > 1e-7 else value

    if _assumes_relativity(par) and par.is_known("M2") and par.is_known("MTOT"):
        # The loss to gravitational waves (Peters 1964, Physical Review 136, B1224).
        share, e2 = par.number("M2") / par.number("MTOT"), eccentricity**2
        circular = -192 * math.pi / 5 * _orbital_speed(par, period) ** 5 * share * (1 - share)
        own = circular * (1 + 73 / 24 * e2 + 37 / 96 * e2**2) / (1 - e2) ** 3.5
    elif par.is_known("PBDOT"):
        own = rate("PBDOT")
    else:
        own = -par.number("FB1", 0) * (86400 * period) ** 2
    return own + rate("XPBDOT")


def _sine_of_inclination(par: Parameters, period: float) -> tuple[float, float]:
    """Return sin i and its error from the Shapiro delay or the masses, or zeros if unknown."""
    if par.is_known("SHAPMAX"):
        gap = math.exp(-abs(par.number("SHAPMAX")))
        return 1 - gap, gap * par.error("SHAPMAX")
    # tempo2 writes "SINI KIN" where the one follows from the other.
    if par.text("SINI") == "KIN":
        return 0.0, 0.0
    if par.is_known("SINI"):
        return par.number("SINI"), par.error("SINI")
    if _assumes_relativity(par) and par.is_known("M2") and par.is_known("MTOT"):
        total, companion = par.number("MTOT"), par.number("M2")
        # The pulsar's distance from the centre of mass, in light-seconds.
        radius = companion / total * _orbital_speed(par, period) * 86400 * period / (2 * math.pi)
        sine = par.number("A1") / radius
        shares = par.error("M2") / companion, 2 / 3 * par.error("MTOT") / total
        return sine, sine * math.hypot(*shares)
    return _sine_from_harmonics(par)


def _sine_from_harmonics(par: Parameters) -> tuple[float, float]:
    """Return the same from the ratio ς of the Shapiro delay's successive harmonics.

    See Freire & Wex (2010, MNRAS 409, 199).
    """
    if par.is_known("STIG"):
        ratio, error = par.number("STIG"), par.error("STIG")
    elif par.is_known("H4") and par.number("H3", 0) > 0:
        ratio = par.number("H4") / par.number("H3")
        error = math.hypot(par.error("H4"), ratio * par.error("H3")) / par.number("H3")
    else:
        return 0.0, 0.0
    if not ratio > 2 * error:
        par.notes.append("The Shapiro delay is barely measured, so it gives no inclination.")
        return 0.0, 0.0

    def sine(ratio: float) -> float:
        return 2 * ratio / (1 + ratio * ratio)

    # Near edge-on the slope vanishes, so the error is that towards the lower side.
    ratio = min(ratio, 1)
    return sine(ratio), sine(ratio) - sine(max(ratio - error, 0))


def _inclination(par: Parameters) -> tuple[u.Quantity | None, float]:
    """Return the inclination in the IAU's convention, and its error in degrees."""
    if par.text("KIN") == "STIG":
        # tempo2 then takes the angle below 90°. Only a node that was fitted with it confirms that.
        sine, error = _sine_from_harmonics(par)
        if not (sine and par.is_known("KOM")):
            return None, 0.0
        angle = math.degrees(math.asin(sine))
        error = angle - math.degrees(math.asin(sine - error))
    elif par.is_known("KIN"):
        angle, error = par.number("KIN"), par.error("KIN")
    else:
        return None, 0.0
    # This model has Damour & Taylor's angles, whereas T2 has the IAU's.
    if par.text("BINARY") == "DDK":
        angle = 180 - angle
    return angle * u.deg, error


def _node(par: Parameters, north: float) -> u.Quantity | None:
    """Return the ascending node, east of the equatorial north."""
    if not par.is_known("KOM"):
        return None
    angle = 90 - par.number("KOM") if par.text("BINARY") == "DDK" else par.number("KOM")
    return (angle + north) % 360 * u.deg


def _is_in_tcb(par: Parameters, period: float) -> bool:
    """Return whether the ephemeris counts time in TCB, and not in TDB."""
    if "UNITS" in par:
        return par.text("UNITS") in ("TCB", "SI")
    # Only tempo2 writes version 5, and TCB is its default.
    is_tcb = par.text("EPHVER") == "5"
    # The two scales are 20 s apart, which matters in an orbit of hours.
    if period < 1:
        par.notes.append(f"UNITS is absent, so the orbit is taken in {'TCB' if is_tcb else 'TDB'}.")
    return is_tcb
