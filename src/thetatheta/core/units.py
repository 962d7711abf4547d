"""Checks of Quantities at the public boundary."""

from typing import Any

import astropy.units as u

from thetatheta.core.errors import InputError


def require_curvature(eta: Any) -> u.Quantity:
    """Return a usable η in s³. That of a fit which found no arc is NaN."""
    eta = require_unit(eta, u.s**3, "eta")
    if not (eta.isscalar and 0 < eta.value < float("inf")):
        raise InputError(f"eta must be one positive, finite curvature, not {eta}.")
    return eta


def require_unit(value: Any, unit: u.UnitBase, name: str) -> u.Quantity:
    """Return ``value`` in ``unit`` as float64, or say which unit it lacks."""
    try:
        return u.Quantity(value, dtype=float).to(unit)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{name} must be an astropy Quantity that converts to {unit}; multiply it by its unit."
        ) from error
