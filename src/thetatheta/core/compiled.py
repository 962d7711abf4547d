"""Compile kernels with numba."""

import logging
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

NOTICE = "thetatheta is compiling its inner loops for this machine. That takes some seconds, once."


class _Announcer(event.Listener):
    """Says why there is a wait, the first time that one of our kernels is not found on disk."""

    has_spoken = False

    def on_start(self, compilation: event.Event) -> None:
        module = compilation.data["dispatcher"].py_func.__module__
        if str(module).startswith("thetatheta.") and not self.has_spoken:
            self.has_spoken = True
            logging.getLogger("thetatheta").warning(NOTICE)

    def on_end(self, compilation: event.Event) -> None:
        pass


event.register("numba:compile", _Announcer())


def kernel(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Compile without the GIL, and keep the result on disk if any place for it can be written."""
    # No kernel is called from C, and the wrapper for that would take time to compile.
    options |= {"nogil": True, "no_cfunc_wrapper": True}

    def compile_(function: Callable[..., Any]) -> Any:
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:
            return numba.njit(**options)(function)

    return compile_


def inlined(function: Callable[..., Any]) -> Any:
    """Mark a small function that is compiled as part of each `kernel` that calls it."""
    return numba.njit(inline="always")(function)
