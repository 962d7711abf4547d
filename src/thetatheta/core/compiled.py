"""Compile kernels with numba."""

import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core import event
from numba.core.caching import FunctionCache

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


class _OptionalCache(FunctionCache):
    """numba's cache on disk, which only saves time, and so may fail, as under a full quota."""

    def load_overload(self, *arguments: Any) -> Any:
        with suppress(OSError):
            return super().load_overload(*arguments)
        return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(OSError):
            super().save_overload(*arguments)


def kernel(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Compile without the GIL, and keep the result on disk if any place for it can be written."""
    # No kernel is called from C, and the wrapper for that would take time to compile.
    options |= {"nogil": True, "no_cfunc_wrapper": True}

    def compile_(function: Callable[..., Any]) -> Any:
        compiled = numba.njit(**options)(function)
        with suppress(RuntimeError, OSError):
            compiled._cache = _OptionalCache(function)
        return compiled

    return compile_


def inlined(function: Callable[..., Any]) -> Any:
    """Mark a small function that is compiled as part of each `kernel` that calls it."""
    return numba.njit(inline="always")(function)
