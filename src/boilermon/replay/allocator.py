"""Tunes memory allocation, so that a replay does not request the same memory for every block."""

import ctypes
import gc
import platform

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from glibc's malloc.h
_OBJECTS_BETWEEN_COLLECTIONS = 100_000  # more than a block holds at once, as lists of its rows


def keep_freed_memory() -> None:
    """Keep freed memory for reuse, and collect garbage less often, in the whole process."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        mallopt(_M_TRIM_THRESHOLD, 256 << 20)


def release_freed_memory() -> None:
    """Return freed memory to the system. polars has its own allocator and cannot reuse numpy's."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).malloc_trim(0)
