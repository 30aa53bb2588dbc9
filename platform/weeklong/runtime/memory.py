"""How the process reuses memory."""

import ctypes
import platform
from functools import cache


@cache
def keep_freed_memory() -> None:
    """Have glibc reuse the memory of freed arrays.

    By default it hands large blocks back to the system, and each step faults all their pages in again.
    """
    if platform.libc_ver()[0] == "glibc":
        trim_threshold, top_pad, mmap_threshold = -1, -2, -3
        for option, size in ((trim_threshold, 2**30), (top_pad, 2**26), (mmap_threshold, 2**30)):
            ctypes.CDLL(None).mallopt(option, size)
