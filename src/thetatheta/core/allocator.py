"""Let a process reuse the memory that it frees."""

import ctypes
import platform

# glibc's numbers for the two settings.
_TRIM_THRESHOLD = -1
_MMAP_THRESHOLD = -3
# The second is the most that glibc allows.
_KEPT_BYTES = 128 * 2**20
_LARGEST_REUSED_BYTES = 32 * 2**20


def reuse_freed_memory() -> None:
    """Keep the memory of freed arrays for the next ones.

    A fit makes and frees thousands of arrays of a few MB. By default glibc hands each back to the
    system, which must then clear its pages again. This acts on the whole process, so it is for
    commands and workers, and not for the library's functions.
    """
    if platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL(None)
        libc.mallopt(_MMAP_THRESHOLD, _LARGEST_REUSED_BYTES)
        libc.mallopt(_TRIM_THRESHOLD, _KEPT_BYTES)
