"""Write a dynamic spectrum for other tools."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np

from thetatheta.core.arguments import checked
from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.errors import InputError
from thetatheta.io.atomic import new_file
from thetatheta.io.readers.arrays import ERRORS
from thetatheta.io.readers.psrflux import write_psrflux
from thetatheta.spectra.weights import stated_errors


def write_npz(dyn: DynamicSpectrum, path: Path) -> None:
    """Write the arrays that `read` looks for by default."""
    optional: dict[str, Any] = {"mjd": dyn.mjd, "source": dyn.source, "simulated": dyn.simulated}
    optional[ERRORS] = stated_errors(dyn)
    if dyn.telescope_xyz is not None:
        optional |= {"telescope": dyn.telescope, "telescope_xyz": dyn.telescope_xyz.value}
    arrays: dict[str, Any] = {name: value for name, value in optional.items() if value is not None}
    with path.open("wb") as file:
        np.savez(file, flux=dyn.flux, time=dyn.time.value, frequency=dyn.frequency.value, **arrays)


def write_fits(dyn: DynamicSpectrum, path: Path) -> None:
    """Write an image with time along axis 1. Extensions hold irregular axes, and the errors."""
    from astropy.io import fits

    if dyn.time.size < 2:
        raise InputError("a single subintegration is no image; write it as .npz or .dynspec.")
    image = fits.PrimaryHDU(np.ascontiguousarray(dyn.flux.T))
    hdus = fits.HDUList([image])
    for number, (name, axis) in enumerate(
        {"TIME": dyn.time.to(u.s), "FREQUENCY": dyn.frequency}.items(), 1
    ):
        step = np.ptp(axis.value) / (axis.size - 1)
        keys = {
            "CTYPE": name[:4],
            "CUNIT": str(axis.unit),
            "CRPIX": 1,
            "CRVAL": axis.value[0],
            "CDELT": step,
        }
        image.header.update({f"{key}{number}": value for key, value in keys.items()})
        if np.abs(np.diff(axis.value) - step).max() > 1e-7 * step:
            hdus.append(fits.ImageHDU(axis.value, fits.Header({"BUNIT": str(axis.unit)}), name))
    if (errors := stated_errors(dyn)) is not None:
        hdus.append(fits.ImageHDU(np.ascontiguousarray(errors.T), name=ERRORS))
    source = dyn.source and dyn.source.encode("unicode_escape").decode()
    about = {"MJDREF": dyn.mjd, "OBJECT": source, "SIMULATE": dyn.simulated or None}
    if dyn.telescope_xyz is not None:
        about["TELESCOP"] = dyn.telescope and str(dyn.telescope).encode("unicode_escape").decode()
        about |= zip(("OBSGEO-X", "OBSGEO-Y", "OBSGEO-Z"), dyn.telescope_xyz.value, strict=True)
    image.header.update({key: value for key, value in about.items() if value is not None})
    hdus.writeto(path)


WRITERS = {"psrflux": write_psrflux, "fits": write_fits, "npz": write_npz}
SUFFIXES = {".fits": "fits", ".fit": "fits", ".npz": "npz"} | dict.fromkeys(
    (".dynspec", ".ds", ".dyn", ".txt"), "psrflux"
)


@checked
def write(
    dyn: DynamicSpectrum,
    path: str | os.PathLike[str],
    format: str | None = None,
    *,
    overwrite: bool = False,
) -> None:
    """Write a dynamic spectrum to a file that `read`, the pipeline and other tools can open.

    The file holds the flux, any errors that it was read with, its axes, the date, the source, and
    whether it is simulated. FITS and ``.npz`` hold the telescope too. Samples that `clean` flagged
    or filled in are written as missing.

    Parameters
    ----------
    dyn : DynamicSpectrum
    path : path
        Its folder is made if it does not exist.
    format : {"psrflux", "fits", "npz"}, optional
        By default the extension decides: ``.dynspec``, ``.fits`` or ``.npz``. psrflux is text with
        seven digits, in which a flux of exactly 0 means missing. The others are exact.
    overwrite : bool
        Whether to replace a file that is there already.

    Examples
    --------
    >>> tt.write(tt.simulate_observation(seed=1), "simulated.fits")
    >>> tt.read("simulated.fits")
    <DynamicSpectrum 128 times × 256 channels, 1330.27–1469.73 MHz, simulated>
    """
    path = Path(path).expanduser()
    format = format or SUFFIXES.get(path.suffix.lower())
    if format not in WRITERS:
        raise InputError(
            f"{path}: end the name in .dynspec, .fits or .npz, "
            f"or give a format from {tuple(WRITERS)}."
        )
    if dyn.telescope_xyz is not None and dyn.telescope_xyz.ndim == 2:
        raise InputError(f"{path}: a visibility cannot be written, since its phase would be lost.")
    with new_file(path, overwrite) as partial:
        WRITERS[format](replace(dyn, flux=dyn.measured, mask=None), partial)
