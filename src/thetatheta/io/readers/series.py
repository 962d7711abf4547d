"""Read the files of one observation, which are then joined in time."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
from astropy.io import fits

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.errors import InputError
from thetatheta.core.settings import Reading
from thetatheta.io.readers.fits import opened_fits
from thetatheta.io.readers.formats import naming, read_part
from thetatheta.io.readers.matching import Folded, matched_flux
from thetatheta.io.readers.parts import whole
from thetatheta.io.readers.plausible import with_plausible_axes
from thetatheta.io.readers.psrfits import folded_of
from thetatheta.io.readers.sniff import detect_format
from thetatheta.spectra.cleaning.clean import MIN_SAMPLES
from thetatheta.spectra.cleaning.reshaping import common_times


def read_series(paths: Sequence[Path], settings: Reading) -> list[DynamicSpectrum]:
    """Return each file's spectrum, or one for all if they are pieces of a single archive.

    dspsr can write a file for each subintegration. So few cannot give a template of their own.
    """
    lengths = [_subintegrations(path) for path in paths]
    if not 0 < min(lengths) < MIN_SAMPLES:
        return [read_part(path, settings, whole) for path in paths]
    # Each is opened for a moment only, because there may be more than can be open at once.
    pieces = []
    for path in paths:
        with _opened(path, settings) as folded:
            pieces.append(replace(folded, harmonics=lambda: iter(())))
    first = min(pieces, key=lambda each: each.mjd or 0)
    if len({each.bins for each in pieces}) > 1:
        raise InputError("the archives to be joined have different numbers of bins.")

    def harmonics() -> Iterator[np.ndarray]:
        for path in paths:
            with _opened(path, settings) as folded:
                yield from folded.harmonics()

    joined = replace(
        first,
        time=common_times(pieces, first),
        shifts=np.concatenate([each.shifts for each in pieces]),
        harmonics=harmonics,
        notes=tuple(dict.fromkeys(note for each in pieces for note in each.notes)),
    )
    return [with_plausible_axes(matched_flux(joined), settings)]


def _subintegrations(path: Path) -> int:
    """Return how many a PSRFITS archive has, or 0 for any other file."""
    with naming(path):
        if detect_format(path) != "fits":
            return 0
        with opened_fits(path) as hdus:
            is_archive = "SUBINT" in hdus and isinstance(hdus["SUBINT"], fits.BinTableHDU)
            return int(hdus["SUBINT"].header["NAXIS2"]) if is_archive else 0


@contextmanager
def _opened(path: Path, settings: Reading) -> Iterator[Folded]:
    with naming(path), opened_fits(path) as hdus:
        yield folded_of(hdus, settings, whole)
