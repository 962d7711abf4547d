"""Compile kernels with numba."""

from collections.abc import Callable
from typing import Any

import numba


def kernel(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Compile without the GIL, and keep the result on disk if any place for it can be written."""

    def compile_(function: Callable[..., Any]) -> Any:
        try:
            return numba.njit(nogil=True, cache=True, **options)(function)
        except RuntimeError:
            return numba.njit(nogil=True, **options)(function)

    return compile_


def inlined(function: Callable[..., Any]) -> Any:
    """Mark a small function that is compiled as part of each `kernel` that calls it."""
    return numba.njit(inline="always")(function)
