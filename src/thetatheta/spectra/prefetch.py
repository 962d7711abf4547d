"""A hint to the processor, for kernels that read short pieces of rows that lie far apart."""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from thetatheta.core.compiled import kernel

_CACHE_LINE = 64


@intrinsic
def _prefetch_address(typing_context: Any, address: Any) -> Any:
    """Compile to the processor's instruction that starts to load an address."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer, flag = cgutils.voidptr_t, ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, flag, flag, flag])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        # For reading, into every level of the cache, as data.
        builder.call(hint, [builder.inttoptr(arguments[0], pointer), flag(0), flag(3), flag(1)])

    return numba.void(numba.uintp), emit


@kernel()
def prefetch_row(array: np.ndarray, row: int) -> None:
    """Start to load a contiguous row, if the array has it."""
    if row < len(array):
        start = array[row].ctypes.data
        for offset in range(0, array.shape[1] * array.itemsize + _CACHE_LINE - 1, _CACHE_LINE):
            _prefetch_address(start + np.uint64(offset))
