"""What all results of one observation have in common."""

import math
from dataclasses import dataclass, field

import astropy.units as u

from thetatheta.core.display import Printable
from thetatheta.core.numbers import plus_minus

_SYMBOLS = {
    "s2": " s²",
    "s3": " s³",
    "us": " µs",
    "deg": "°",
    "s / MHz": " s/MHz",
    "km / s": " km/s",
}


@dataclass(frozen=True, eq=False, repr=False)
class Result(Printable):
    """Something that was worked out from a dynamic spectrum.

    ``simulated`` is handed on from that, so that a figure of the result can say so.
    """

    simulated: bool = field(default=False, kw_only=True)


def in_words(value: u.Quantity, error: u.Quantity | None = None) -> str:
    """Return a quantity with its error and its unit, or nothing if it is NaN."""
    if math.isnan(value.value):
        return ""
    number = f"{value.value:.4g}"
    if error is not None:
        number = plus_minus(value.value, error.to_value(value.unit))
    return number + _unit_of(value)


def axis_in_words(axis: u.Quantity) -> str:
    """Return an axis's number of samples and its range."""
    return f"{axis.size}, from {axis[0].value:.6g} to {axis[-1].value:.6g}{_unit_of(axis)}"


def _unit_of(quantity: u.Quantity) -> str:
    return _SYMBOLS.get(str(quantity.unit), f" {quantity.unit}")
