"""Arrays that follow the CF conventions, as netCDF files and xarray's stores do."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from thetatheta.io.readers.arrays import Entry

_CODING = {"_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned"}


def cf_entry(
    shape: tuple[int, ...],
    load: Callable[..., Any],
    attributes: Mapping[str, Any],
    dimensions: tuple[str, ...] = (),
) -> Entry:
    """Return an entry that loads masked and unpacked, and with times as dates if it has them."""
    plain = {name: _plain(value) for name, value in attributes.items()}
    unit = plain.get("units", plain.get("unit"))
    dated = " since " in str(unit)

    def decoded(*place: Any) -> Any:
        """Load the array, or a part of it, and apply its attributes."""
        stored = values = load(*place)
        if dated or _CODING & plain.keys():
            import xarray

            kept = {k: v for k, v in plain.items() if k in _CODING | {"units", "calendar"}}
            variable = xarray.Variable([f"axis{i}" for i in range(np.ndim(stored))], stored, kept)
            values = xarray.decode_cf(
                xarray.Dataset({"v": variable}), decode_timedelta=False
            ).v.values
        # xarray leaves these to its users.
        low, high = plain.get("valid_range", (plain.get("valid_min"), plain.get("valid_max")))
        for limit, beyond in ((low, np.less), (high, np.greater)):
            if limit is not None and not dated:
                values = np.where(beyond(stored, limit), np.nan, values)
        return values

    return Entry(shape, decoded, None if unit is None else str(unit), dimensions)


def _plain(value: Any) -> Any:
    """Return an attribute as a single value or as text, where it is one."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.ravel()[0]
    return value.decode(errors="replace") if isinstance(value, bytes) else value
