"""FITS images with a time and a frequency axis; PSRFITS is passed on."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np
from astropy.io import fits
from astropy.utils.exceptions import AstropyWarning

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.errors import InputError
from thetatheta.core.settings import Reading
from thetatheta.io.readers.arrays import ERRORS, axis_unit, check_size, regular_axis
from thetatheta.io.readers.damage import damage_explained
from thetatheta.io.readers.fits_epoch import epoch_of_time_zero, in_utc
from thetatheta.io.readers.fits_header import Cards
from thetatheta.io.readers.parts import Part, copied, whole
from thetatheta.io.readers.psrfits import read_psrfits
from thetatheta.io.readers.telescope import at_telescope, telescope_in
from thetatheta.spectra.cleaning.zeros import without_zapped
from thetatheta.spectra.weights import noise_of_errors

_AXIS_TYPES = {
    "time": ("TIME", "UTC", "UT", "TAI", "TT", "TDB", "MJD"),
    "frequency": ("FREQ", "FREQUENCY"),
}
# AIPS names the frame of rest where the standard names a non-linear algorithm.
_FRAMES = ("OBS", "TOP", "GEO", "BAR", "HEL", "LSR")
_CTYPE = re.compile(r"(?P<name>[a-z]*)(?:-+(?P<code>\w+))?(?:\W+in\b)?[\W_]*(?P<unit>\w*)", re.I)
_SOURCES = ("OBJECT", "SOURCE", "SRC_NAME", "PSRNAME", "PULSAR", "PSR", "TARGET")


@contextmanager
def opened_fits(path: Path) -> Iterator[fits.HDUList]:
    """Open a FITS file, and explain any damage that shows while it is open."""
    with (
        damage_explained("the FITS file", TypeError, fits.VerifyError),
        warnings.catch_warnings(action="ignore", category=AstropyWarning),
        fits.open(path, ignore_missing_end=True) as hdus,
    ):
        yield hdus


def read_fits(path: Path, settings: Reading, part: Part = whole) -> DynamicSpectrum:
    """Read a FITS file, which may be an image or a PSRFITS archive."""
    with opened_fits(path) as hdus:
        if "SUBINT" in hdus:
            return read_psrfits(hdus, settings, part)
        if Cards(hdus[0].header).text("FITSTYPE") == "PSRFITS":
            raise InputError("this PSRFITS file has no SUBINT table; it may be cut short.")
        return _read_image(hdus, settings, part)


def _read_image(hdus: fits.HDUList, settings: Reading, part: Part) -> DynamicSpectrum:
    """Read the first image that has at least two axes."""
    image = next((hdu for hdu in hdus if hdu.is_image and len(hdu.shape) >= 2), None)
    if image is None:
        raise InputError("the FITS file holds neither an image nor a PSRFITS archive.")
    check_size(image.shape, settings)
    headers = [image.header]
    if image is not hdus[0] and image.header.get("INHERIT") is not False:
        headers.append(hdus[0].header)
    cards = Cards(*headers)
    # FITS counts axes from the fastest, so these numbers are in numpy's order.
    numbers = [len(image.shape) - index for index, size in enumerate(image.shape) if size > 1]
    planes: list[list[Any]] = [[0] for _ in image.shape]
    for number in [n for n in numbers if _ctype(cards, n)["name"].upper() == "STOKES"]:
        numbers.remove(number)
        planes[-number] = _intensity_planes(cards, number)
    if len(numbers) != 2:
        raise InputError(f"the image has shape {image.shape}; it needs two axes longer than 1.")
    number_of = dict(zip(_order(cards, numbers, settings), numbers, strict=True))

    if any(cards.number(f"{k}{i}_{j}") for k in ("PC", "CD") for i, j in (numbers, numbers[::-1])):
        raise InputError("the cards PCi_j or CDi_j mix the two axes; only separate axes are read.")
    time, frequency = (_axis(hdus, cards, number_of[k], k, settings) for k in _AXIS_TYPES)
    mjd, time = _dated(cards, number_of["time"], time)
    rows, channels = part(time, frequency)
    planes[-number_of["time"]], planes[-number_of["frequency"]] = [rows], [channels]
    flux, *further = (_plane(image, place) for place in product(*planes))
    for plane in further:
        flux = np.add(flux, plane, dtype=np.result_type(flux, np.float32))
    source = cards.first_given(*_SOURCES)
    if source not in (None, "OBJECT"):
        cards.notes.append(f"took {source} for the pulsar's name")
    telescope = telescope_in(cards)
    dyn = DynamicSpectrum(
        flux if number_of["time"] == numbers[0] else flux.T,
        time[rows],
        frequency[channels],
        mjd,
        source and cards.text(source),
        simulated=cards.is_true("SIMULATE"),
        notes=cards.assumptions(),
    )
    if ERRORS in hdus and hdus[ERRORS].is_image and hdus[ERRORS].shape == image.shape:
        errors = _plane(hdus[ERRORS], next(product(*planes)))
        errors = errors if number_of["time"] == numbers[0] else errors.T
        dyn = replace(dyn, noise=noise_of_errors(time[rows], frequency[channels], errors))
    return at_telescope(without_zapped(dyn), *telescope)


def _dated(cards: Cards, number: int, time: u.Quantity) -> tuple[float | None, u.Quantity]:
    """Return the MJD of time 0 in UTC, and the times since, for the time axis ``number``."""
    axis_type, first = _ctype(cards, number)["name"].upper(), float(time[0].to_value(u.day))
    mjd = 0 if axis_type == "MJD" else epoch_of_time_zero(cards, first)
    if mjd is None:
        return None, time
    if mjd == 0:
        # The times themselves are MJDs.
        mjd, time = first, time - time[0]
    return in_utc(cards, mjd, axis_type), time


def _plane(image: Any, place: tuple[Any, ...]) -> np.ndarray:
    """Return the part ``place`` of an image, and read no more than that."""
    if all(index == slice(None) for index in place if isinstance(index, slice)):
        return np.array(image.data[place])
    # astropy would scale or unpack a whole image in order to give part of its data.
    if isinstance(image, fits.CompImageHDU) or {"BSCALE", "BZERO", "BLANK"} & {*image.header}:
        return np.array(image.section[place])
    return copied(image.data[place])


def _ctype(cards: Cards, number: int) -> re.Match[str]:
    """Split a type such as "FREQ", "FREQ-LOG" or "Frequency (MHz)" into name, code and unit."""
    parts = _CTYPE.match(cards.text(f"CTYPE{number}"))
    assert parts, "every part is optional"
    return parts


def _intensity_planes(cards: Cards, number: int) -> list[int]:
    """Return the planes that add up to the total intensity (FITS 4.0, table 29)."""
    pixels = np.arange(1, int(cards.text(f"NAXIS{number}")) + 1) - (
        cards.number(f"CRPIX{number}") or 0
    )
    codes = (cards.number(f"CRVAL{number}") or 0) + (cards.number(f"CDELT{number}") or 1) * pixels
    for name, wanted in {"Stokes I": [1], "RR + LL": [-1, -2], "XX + YY": [-5, -6]}.items():
        if set(wanted) <= set(codes):
            cards.notes.append(f"took {name} of the polarisations")
            return [codes.tolist().index(code) for code in wanted]
    raise InputError(f"by the card CRVAL{number}, no plane holds the total intensity.")


def _order(cards: Cards, numbers: list[int], settings: Reading) -> list[str]:
    """Return which of "time" and "frequency" each of two numbered axes is."""
    names = [_ctype(cards, number)["name"].upper() for number in numbers]
    kinds = [next((k for k, known in _AXIS_TYPES.items() if n in known), None) for n in names]
    orders = [
        order
        for order in (["time", "frequency"], ["frequency", "time"])
        if all(kind in (None, axis) for kind, axis in zip(kinds, order, strict=True))
    ]
    if len(orders) == 1:
        return orders[0]
    if settings.axes is None:
        raise InputError(
            f"CTYPE{numbers[1]} and CTYPE{numbers[0]} do not say which axis is time. "
            "Set read.axes, in numpy's order."
        )
    return settings.axes.split(",")


def _axis(
    hdus: fits.HDUList, cards: Cards, number: int, kind: str, settings: Reading
) -> u.Quantity:
    """Return the times or the frequencies of the axis ``number``."""
    size, given_unit = int(cards.text(f"NAXIS{number}")), getattr(settings, f"{kind}_unit")
    # Our own files list irregular axes in an extension.
    if kind.upper() in hdus and hdus[kind.upper()].is_image:
        listed = hdus[kind.upper()]
        unit = axis_unit(given_unit or Cards(listed.header).text("BUNIT"), kind)
        return np.array(listed.data, float) * unit
    step = cards.number(f"CD{number}_{number}") or cards.number(f"CDELT{number}")
    if not step:
        try:
            return regular_axis(kind, size, settings)
        except InputError as error:
            raise InputError(f"the card CDELT{number} is absent or 0, so {error}") from None
    if (code := _ctype(cards, number)["code"]) and code.upper() not in _FRAMES:
        raise InputError(
            f"the card CTYPE{number} is {cards.text(f'CTYPE{number}')}; only linear axes are read."
        )
    step *= cards.number(f"PC{number}_{number}") or 1
    origin, pixel = cards.number(f"CRVAL{number}"), cards.number(f"CRPIX{number}")
    if kind == "frequency":
        if origin is None:
            raise InputError(f"the card CRVAL{number} is absent, so the band is unknown.")
        if pixel is None:
            cards.notes.append(f"CRPIX{number} is absent, so put CRVAL{number} at channel 0")
        if (key := cards.first_given("BW", "OBSBW")) and cards.text(key).startswith("-") != (
            step < 0
        ):
            cards.notes.append(f"ordered the channels by CDELT{number}, against the sign of {key}")
    values = (origin or 0) + step * (np.arange(1, size + 1) - (pixel or 0))
    return values * (axis_unit(given_unit, kind) if given_unit else _unit(cards, number, kind))


def _unit(cards: Cards, number: int, kind: str) -> u.UnitBase:
    """Return the axis's unit, from wherever the header gives it. All those places must agree."""
    ctype, standard = _ctype(cards, number), f"CUNIT{number}"
    places = {
        standard: cards.text(standard),
        f"CTYPE{number}": ctype["unit"],
        f"the comment of CDELT{number}": cards.commented_unit(f"CDELT{number}", f"CRVAL{number}"),
    }
    units = {}
    for place, text in places.items():
        try:
            units[place] = axis_unit(text, kind)
        except InputError as error:
            # Outside CUNIT, a word need not be meant as a unit.
            if text and place == standard:
                raise InputError(f"in the card {standard}, {error}") from None
    if len(set(units.values())) > 1:
        both = " but ".join(f"{unit} by {place}" for place, unit in units.items())
        raise InputError(f"the unit of {kind} is {both}. Set read.{kind}_unit.")
    if not units and ctype["name"].upper() == "MJD":
        return u.day
    if not units and kind == "time" and cards.text("TIMEUNIT"):
        return axis_unit(cards.text("TIMEUNIT"), kind)
    # Below 1 MHz no pulsar is seen, so there the default is not what was meant.
    if (
        not units
        and ctype["name"]
        and (kind == "time" or (cards.number(f"CRVAL{number}") or 0) > 1e6)
    ):
        default = u.s if kind == "time" else u.Hz
        cards.notes.append(f"{standard} is absent, so took the standard's default, {default}")
        return default
    if not units:
        raise InputError(f"the card {standard} gives no unit of {kind}. Set read.{kind}_unit.")
    place, unit = next(iter(units.items()))
    if place != standard:
        cards.notes.append(f"took the unit {unit} from {place}")
    return unit
