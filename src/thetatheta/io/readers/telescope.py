"""The telescope that a file names."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.errors import InputError
from thetatheta.core.observatories import known_place
from thetatheta.core.telescopes import checked_telescopes

if TYPE_CHECKING:
    from thetatheta.io.readers.fits_header import Cards

# PSRFITS's, and those of the FITS standard.
_PLACE_CARDS = ("ANT_", "OBSGEO-")


def at_telescope(dyn: DynamicSpectrum, names: Any, places: Any) -> DynamicSpectrum:
    """Return the spectrum with the telescopes that its file gives, or a note on why not.

    Most measurements need no telescope, so a fault here does not refuse the file.
    """
    try:
        names, places = checked_telescopes(names, places)
    except InputError as error:
        # Some programs write one telescope's place into the files of all.
        if names is not None and places is not None and _are_known(names):
            note = "passed over the telescope's place, which does not fit its name"
            return at_telescope(replace(dyn, notes=(*dyn.notes, note)), names, None)
        cause = str(error).partition(". ")[0].rstrip(".")
        return replace(dyn, notes=(*dyn.notes, f"{cause}, so it is passed over"))
    return replace(dyn, telescope=names, telescope_xyz=places)


def telescope_in(cards: "Cards") -> tuple[str | None, list[float] | None]:
    """Return the name and the place that a FITS header gives."""
    name, place = None, None
    try:
        name = cards.text("TELESCOP").strip("*") or None
        for prefix in _PLACE_CARDS:
            numbers = [cards.number(f"{prefix}{axis}") or 0.0 for axis in "XYZ"]
            if any(numbers):
                place = numbers
    except InputError as error:
        cards.notes.append(f"{str(error).rstrip('.')}, so it is passed over")
    return name, place


def _are_known(names: Any) -> bool:
    return all(known_place(str(name)) for name in np.ravel(names))
