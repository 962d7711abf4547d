"""The epoch that a FITS image's times count from (FITS 4.0, section 9.2.2)."""

import astropy.units as u

from thetatheta.core.errors import InputError
from thetatheta.core.times import tai_less_utc
from thetatheta.io.readers.fits_header import Cards

_AHEAD_OF_TAI = {"TAI": 0.0, "TT": 32.184, "TDB": 32.184, "GPS": -19.0}
_JD_AT_MJD_0 = 2400000.5
_STANDARD_STARTS = ("MJD-OBS", "MJD-BEG")
_OTHER_STARTS = ("MJD", "MJD_OBS", "MJDOBS", "MJDSTART", "MJD_STRT", "STARTMJD")
# Before 1900 or after 2130, a number is no MJD of an observation.
_MJD_RANGE = (15000, 100000)


def epoch_of_time_zero(cards: Cards, first_time_in_days: float) -> float | None:
    """Return the MJD of time 0: the reference epoch if there is one, and else the start."""
    reference = _reference(cards)
    # Writers put a reference of 0 by default, also above times that count from the start.
    if reference is not None and (reference or first_time_in_days > _MJD_RANGE[0]):
        offset = (cards.number("TIMEOFFS") or 0) * u.Unit(cards.text("TIMEUNIT") or "s")
        return reference + float(offset.to_value(u.day))
    return _start(cards)


def in_utc(cards: Cards, mjd: float, axis_type: str) -> float:
    """Return an MJD in UTC, from the scale that the axis's type or TIMESYS names."""
    scale = axis_type if axis_type in _AHEAD_OF_TAI else cards.text("TIMESYS").upper()
    if scale not in _AHEAD_OF_TAI:
        return mjd
    return mjd - float(tai_less_utc(mjd) + _AHEAD_OF_TAI[scale]) / 86400


def _reference(cards: Cards) -> float | None:
    """Return the MJD that the header gives as its reference, if it does."""
    for key, origin in {"MJDREF": 0, "JDREF": _JD_AT_MJD_0}.items():
        whole, fraction = cards.number(f"{key}I"), cards.number(f"{key}F")
        single = cards.number(key)
        if whole is not None and (fraction is not None or single is None):
            return whole - origin + (fraction or 0)
        if single is not None:
            return single - origin
    return _date(cards, "DATEREF", cards.text("DATEREF")) if cards.text("DATEREF") else None


def _start(cards: Cards) -> float | None:
    """Return the MJD at which the observation starts, if any card gives it."""
    for key in (*_STANDARD_STARTS, *_OTHER_STARTS):
        if mjd := cards.number(key):
            if not _MJD_RANGE[0] < mjd < _MJD_RANGE[1]:
                raise InputError(f"the card {key} holds {mjd:.10g}, which is no observation's MJD.")
            if key in _OTHER_STARTS:
                cards.notes.append(f"took {key} for the epoch of time 0")
            return mjd
    return _start_date(cards)


def _start_date(cards: Cards) -> float | None:
    """Return that MJD from a card with a calendar date."""
    if not (key := cards.first_given("DATE-BEG", "DATE-OBS")):
        return None
    date = cards.text(key).replace(" ", "T")
    if "T" not in date:
        if clock := cards.first_given("TIME-OBS", "UT", "UTC", "UTSTART"):
            date += f"T{cards.text(clock)}"
        else:
            cards.notes.append(f"{key} has no time of day, so took midnight")
    try:
        return _date(cards, key, date)
    except InputError as error:
        # The spectrum is of use without it.
        cards.notes.append(f"left the epoch unknown, because {str(error).rstrip('.')}")
        return None


def _date(cards: Cards, key: str, text: str) -> float:
    """Return the MJD of an ISO date, which stems from the card ``key``."""
    from astropy.time import Time

    try:
        # A scale without leap seconds, so that a day is 86400 s as in an MJD card.
        return float(Time(text.rstrip("Z"), format="isot", scale="tai").mjd)
    except ValueError:
        raise InputError(
            f"the card {key} holds {cards.text(key)!r}, which is no ISO date."
        ) from None
