"""NumPy archives with ``flux``, ``time`` (s), ``frequency`` (MHz), and ``mjd`` and ``source``."""

import zipfile
import zlib
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.errors import InputError
from thetatheta.core.sampling import snap_rounding

_REQUIRED = ("flux", "time", "frequency")
_OPTIONAL = ("mjd", "source", "simulated")


def read_npz(path: Path) -> DynamicSpectrum:
    """Read an archive. NaN is missing, and so is a whole channel or subintegration of zeros."""
    arrays = _load(path)
    mjd, source = _single(arrays, "mjd", "fiu"), _single(arrays, "source", "US")
    dyn = DynamicSpectrum(
        arrays["flux"],
        _axis(arrays, "time") * u.s,
        _axis(arrays, "frequency") * u.MHz,
        mjd,
        source.decode(errors="replace") if isinstance(source, bytes) else source,
        simulated=bool(_single(arrays, "simulated", "b")),
    )
    blank = (dyn.flux == 0) | np.isnan(dyn.flux)
    dyn.flux[blank.all(axis=1)] = np.nan
    dyn.flux[:, blank.all(axis=0)] = np.nan
    return dyn


def write_npz(dyn: DynamicSpectrum, path: Path) -> None:
    optional = {"mjd": dyn.mjd, "source": dyn.source, "simulated": dyn.simulated}
    arrays: dict[str, Any] = {name: value for name, value in optional.items() if value is not None}
    with path.open("wb") as file:
        np.savez(file, flux=dyn.flux, time=dyn.time.value, frequency=dyn.frequency.value, **arrays)


def _load(path: Path) -> dict[str, np.ndarray]:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            names = archive.files
            arrays = {name: archive[name] for name in _REQUIRED + _OPTIONAL if name in names}
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise InputError(f"the .npz archive is damaged or cut short ({error}).") from error
    except ValueError as error:
        if "allow_pickle" in str(error):
            raise InputError(
                "it holds pickled objects, which are never loaded. Save plain arrays, "
                "and leave out values that are None."
            ) from error
        raise InputError(f"an array cannot be read ({error}).") from error
    if absent := [name for name in _REQUIRED if name not in arrays]:
        raise InputError(
            f"no array named {', '.join(absent)}; it has {', '.join(names[:10]) or 'none'}. "
            "Save flux[time, frequency], time in s and frequency in MHz."
        )
    return arrays


def _axis(arrays: dict[str, np.ndarray], name: str) -> np.ndarray:
    axis = arrays[name]
    if axis.dtype.kind not in "fiu":
        raise InputError(f"{name} must hold real numbers, not {axis.dtype}.")
    if axis.dtype == np.float32 and axis.ndim == 1 and axis.size > 2 and np.isfinite(axis).all():
        precision = float(np.spacing(np.abs(axis).max()))
        return snap_rounding(axis.astype(float), precision, np.arange(axis.size))
    return axis.astype(float)


def _single(arrays: dict[str, np.ndarray], name: str, kinds: str) -> Any:
    if name not in arrays:
        return None
    array = arrays[name]
    if array.size != 1 or array.dtype.kind not in kinds:
        raise InputError(
            f"{name} must be a single value, not {array.dtype} of shape {array.shape}."
        )
    return array.item()
