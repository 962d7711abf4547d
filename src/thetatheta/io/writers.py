"""Write a dynamic spectrum for other tools."""

from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.io.readers.psrflux import write_psrflux


def write_npz(dyn: DynamicSpectrum, path: Path) -> None:
    optional = {"mjd": dyn.mjd, "source": dyn.source, "simulated": dyn.simulated}
    arrays: dict[str, Any] = {name: value for name, value in optional.items() if value is not None}
    with path.open("wb") as file:
        np.savez(file, flux=dyn.flux, time=dyn.time.value, frequency=dyn.frequency.value, **arrays)


def write_fits(dyn: DynamicSpectrum, path: Path) -> None:
    """Write an image with time along axis 1. An irregular axis is also listed in an extension."""
    from astropy.io import fits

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
    source = dyn.source and dyn.source.encode("unicode_escape").decode()
    about = {"MJDREF": dyn.mjd, "OBJECT": source, "SIMULATE": dyn.simulated or None}
    image.header.update({key: value for key, value in about.items() if value is not None})
    hdus.writeto(path)


WRITERS = {"psrflux": write_psrflux, "fits": write_fits, "npz": write_npz}
