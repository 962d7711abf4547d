"""A spectrum's telescope, or the two of a visibility, and how the turning Earth carries them."""

from typing import Any

import astropy.units as u
import erfa
import numpy as np

from thetatheta.core.errors import InputError
from thetatheta.core.observatories import located
from thetatheta.core.times import terrestrial_time

Names = str | tuple[str, str] | None

# In radians per second.
_SPIN = 7.292115e-5


def checked_telescopes(names: Any, places: Any) -> tuple[Names, u.Quantity | None]:
    """Return the names, and the places as [xyz] or [telescope, xyz]. Either may be missing."""
    if names is None and places is None:
        return None, None
    try:
        places = None if places is None else u.Quantity(places, u.m, float).value
    except (TypeError, ValueError) as error:
        raise InputError("telescope_xyz must hold lengths, such as in m.") from error
    listed = None if names is None else [str(name) for name in np.ravel(names)]
    rows = None if places is None else np.atleast_2d(places).tolist()
    counts = {len(each) for each in (listed, rows) if each is not None}
    if counts not in ({1}, {2}) or np.ndim(places) > 2:
        raise InputError("telescope and telescope_xyz must be of one, or two for a visibility.")
    unknown = [None] * max(counts)
    found = list(map(located, listed or unknown, rows or unknown))
    if len(found) == 1:
        return listed[0] if listed else None, found[0] * u.m
    return (listed[0], listed[1]) if listed else None, found * u.m


def from_centre(place: np.ndarray, mjd: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return [date, xyz] in ICRS: where a place is from the Earth's centre, and its velocity.

    ``place`` is geocentric and in m, as [xyz] or [date, xyz]. The results are in km and km/s. UTC
    stands for UT1, which is wrong by under 0.4 km and needs no download.
    """
    to_ground = erfa.c2t00b(erfa.DJM0, terrestrial_time(mjd), erfa.DJM0, mjd, 0, 0)
    vectors = place / 1e3, np.cross([0, 0, _SPIN], place / 1e3)
    position, velocity = (np.einsum("...ij,...i->...j", to_ground, each) for each in vectors)
    return position, velocity


def names_of(names: Any, places: Any) -> list[str]:
    """Return the telescopes' names, or else their latitudes and longitudes."""
    if names:
        return [names] if isinstance(names, str) else list(names)
    return [] if places is None else list(map(_in_degrees, np.atleast_2d(np.asarray(places))))


def _in_degrees(place: np.ndarray) -> str:
    longitude, latitude, _ = erfa.gc2gd(1, place)
    return f"{np.degrees(latitude):.2f}° N {np.degrees(longitude):.2f}° E"
