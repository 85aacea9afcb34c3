"""When a process of our own hands freed memory back to the system. This only matters, and only works, with glibc."""

import ctypes
import sys

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3
_LIBC = ctypes.CDLL(None) if sys.platform == "linux" else None


def keep_freed_memory() -> None:
    """Or each one-minute series goes back at once, and every page of the next one is a fault."""
    if set_option := getattr(_LIBC, "mallopt", None):
        set_option(_MMAP_THRESHOLD, 16 << 20)
        set_option(_TRIM_THRESHOLD, 64 << 20)


def release_freed_memory() -> None:
    """For the end of a large piece of work."""
    if trim := getattr(_LIBC, "malloc_trim", None):
        trim(0)
