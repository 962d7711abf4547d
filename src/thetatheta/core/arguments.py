"""Check the arguments of public functions, and turn numpy's numbers into Python's."""

import inspect
import os
import types
import typing
from collections.abc import Callable, Mapping, Sequence
from dataclasses import is_dataclass
from functools import wraps
from numbers import Integral, Real
from typing import Any, TypeVar, cast

from thetatheta.core.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])

_PLAIN_NAMES: dict[Any, str] = {
    float: "a number",
    int: "a whole number",
    str: "text",
    os.PathLike: "a path",
    bool: "True or False",
    Sequence: "a list",
    Mapping: "a mapping",
    types.NoneType: "None",
}
# Where each of our classes comes from.
_ORIGINS = {
    "DynamicSpectrum": "from `read`, or from `DynamicSpectrum(flux, time, frequency)`",
    "SecondarySpectrum": "from `secondary_spectrum`",
    "ThetaTheta": "from `theta_theta`",
    "CurvatureFit": "from `measure_curvature`",
}


def checked(function: Function) -> Function:
    """Make a function refuse an argument that is not of the kind that its annotation names.

    What a Quantity, a list or a table holds is left to the function, which knows what it needs.
    """
    signature = inspect.signature(function)

    @wraps(function)
    def checking(*arguments: Any, **keywords: Any) -> Any:
        bound = signature.bind(*arguments, **keywords)
        for name, value in bound.arguments.items():
            annotation = signature.parameters[name].annotation
            bound.arguments[name] = _as_annotated(value, annotation, f"{function.__name__}: {name}")
        return function(*bound.args, **bound.kwargs)

    return cast(Function, checking)


def require_columns(table: Any, names: Sequence[str], what: str) -> None:
    """Refuse a table that lacks any of these columns, or that is none."""
    present = table.keys() if hasattr(table, "keys") else ()
    if not all(name in present for name in names):
        raise InputError(f"{what} must be a table with the columns {', '.join(names)}.")


def plain(value: Any) -> Any:
    """Return numpy's numbers and arrays as Python's, also within lists and mappings."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if _is_numpys(value) else value


def is_date(value: Any) -> bool:
    """Return whether this is an astropy ``Time``, without the wait for importing that."""
    return hasattr(value, "sidereal_time")


def _is_numpys(value: Any) -> bool:
    """Return whether this is a number or an array with no unit, without importing numpy."""
    return hasattr(value, "tolist") and getattr(value, "unit", None) is None


def _as_annotated(value: Any, annotation: Any, name: str) -> Any:
    """Return a value as one of the kinds in an annotation, or refuse it."""
    is_union = typing.get_origin(annotation) in (types.UnionType, typing.Union)
    kinds = typing.get_args(annotation) if is_union else (annotation,)
    if _is_numpys(value) and getattr(value, "ndim", 1) == 0:
        value = value.tolist()
    if is_date(value) and "mjd" in name:
        value = float(value.utc.mjd)
    if int in kinds and isinstance(value, float) and value.is_integer():
        value = int(value)
    if any(_may_be(value, typing.get_origin(kind) or kind) for kind in kinds):
        return value
    wanted = " or ".join(dict.fromkeys(map(_in_words, kinds)))
    raise InputError(f"{name} must be {wanted}, not {type(value).__name__}.")


def _may_be(value: Any, kind: Any) -> bool:
    """Return whether a value is of a kind, or that kind is not checked here."""
    if kind is float:
        return isinstance(value, Real) or getattr(value, "unit", None) == ""
    if kind is int:
        return isinstance(value, Integral)
    if kind is bool or kind is typing.Literal:
        return not (_is_numpys(value) or is_dataclass(value))
    if kind is Sequence or getattr(kind, "__name__", "") == "Quantity":
        return not (is_dataclass(value) or isinstance(value, Mapping))
    if kind in (str, os.PathLike, types.NoneType, Mapping) or is_dataclass(kind):
        return isinstance(value, cast(type, kind))
    return True


def _in_words(kind: Any) -> str:
    """Return what an error message calls a kind of argument."""
    if typing.get_origin(kind) is typing.Literal:
        return " or ".join(map(repr, typing.get_args(kind)))
    kind = typing.get_origin(kind) or kind
    return _PLAIN_NAMES.get(kind) or f"a {kind.__name__} {_ORIGINS.get(kind.__name__, '')}".strip()
