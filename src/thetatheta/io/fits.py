"""FITS images with a time and a frequency axis; PSRFITS is passed on."""

import warnings
from pathlib import Path

import astropy.units as u
import numpy as np
from astropy.io import fits
from astropy.utils.exceptions import AstropyWarning

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.errors import InputError
from thetatheta.core.settings import Reading
from thetatheta.io.arrays import axis_unit, check_size, regular_axis, without_blanks
from thetatheta.io.psrfits import header_number, read_psrfits

_AXIS_TYPES = {
    "time": ("TIME", "UTC", "TAI", "TT", "TDB", "MJD"),
    "frequency": ("FREQ", "FREQUENCY"),
}


def read_fits(path: Path, settings: Reading) -> DynamicSpectrum:
    try:
        with (
            warnings.catch_warnings(action="ignore", category=AstropyWarning),
            fits.open(path) as hdus,
        ):
            if "SUBINT" in hdus:
                return read_psrfits(hdus, settings)
            if hdus[0].header.get("FITSTYPE", "").strip() == "PSRFITS":
                raise InputError("this PSRFITS file has no SUBINT table; it may be cut short.")
            return _read_image(hdus, settings)
    except (InputError, PermissionError):
        raise
    except (OSError, EOFError, TypeError, ValueError, fits.VerifyError) as error:
        raise InputError(f"the FITS file is damaged or cut short ({error}).") from error


def _read_image(hdus: fits.HDUList, settings: Reading) -> DynamicSpectrum:
    image = next((hdu for hdu in hdus if hdu.is_image and len(hdu.shape) >= 2), None)
    if image is None:
        raise InputError("the FITS file holds neither an image nor a PSRFITS archive.")
    check_size(image.shape, settings)
    header = image.header
    # FITS counts axes from the fastest, so these numbers are in numpy's order.
    numbers = [len(image.shape) - index for index, size in enumerate(image.shape) if size > 1]
    if len(numbers) != 2:
        raise InputError(f"the image has shape {image.shape}; it needs two axes longer than 1.")
    kinds = [_kind(str(header.get(f"CTYPE{number}", ""))) for number in numbers]
    orders = [
        o
        for o in (["time", "frequency"], ["frequency", "time"])
        if all(k in (None, a) for k, a in zip(kinds, o, strict=True))
    ]
    if len(orders) != 1 and settings.axes is None:
        raise InputError("CTYPE does not say which axis is time. Set read.axes, in numpy's order.")
    order = orders[0] if len(orders) == 1 else str(settings.axes).split(",")

    flux = np.array(np.squeeze(image.data))
    axes = {
        kind: _axis(hdus, header, number, kind, settings)
        for kind, number in zip(order, numbers, strict=True)
    }
    mjd = header_number(header, "MJDREF") or header_number(header, "MJD-OBS")
    if str(header.get(f"CTYPE{numbers[order.index('time')]}", "")).strip().upper() == "MJD":
        mjd, axes["time"] = float(axes["time"][0].to_value(u.day)), axes["time"] - axes["time"][0]
    dyn = DynamicSpectrum(
        flux if order[0] == "time" else flux.T,
        axes["time"],
        axes["frequency"],
        mjd,
        str(header.get("OBJECT", "")).strip() or None,
        simulated=header.get("SIMULATE") is True,
    )
    return without_blanks(dyn)


def _kind(ctype: str) -> str | None:
    name = ctype.strip().upper().partition("-")[0]
    return next((kind for kind, names in _AXIS_TYPES.items() if name in names), None)


def _axis(
    hdus: fits.HDUList, header: fits.Header, number: int, kind: str, settings: Reading
) -> u.Quantity:
    size, ctype = header[f"NAXIS{number}"], str(header.get(f"CTYPE{number}", "")).strip().upper()
    unit = getattr(settings, f"{kind}_unit")
    # Our own files list irregular axes in an extension.
    if kind.upper() in hdus and hdus[kind.upper()].is_image:
        listed = hdus[kind.upper()]
        return np.array(listed.data, float) * axis_unit(unit or listed.header.get("BUNIT"), kind)
    step = header_number(header, f"CD{number}_{number}") or header_number(header, f"CDELT{number}")
    if step is None:
        return regular_axis(kind, size, settings)
    if "-" in ctype:
        raise InputError(f"axis {number} is {ctype}; only linear axes are read.")
    step *= header.get(f"PC{number}_{number}", 1)
    values = header.get(f"CRVAL{number}", 0) + step * (
        np.arange(1, size + 1) - header.get(f"CRPIX{number}", 0)
    )
    return values * axis_unit(
        unit or header.get(f"CUNIT{number}") or ("d" if ctype == "MJD" else None), kind
    )
