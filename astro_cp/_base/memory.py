"""Let the process reuse the memory of NumPy's temporary arrays."""

import ctypes
import platform
from functools import cache

#: The numbers of two settings of glibc's ``mallopt``.
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3
_LARGEST_KEPT = 32 * 2**20


@cache
def keep_freed_memory() -> None:
    """Stop glibc from handing every freed array of over 128 kB back to the system.

    Fetching it again for each step of a fit can double the time. glibc moves to these very limits
    by itself once a large array has been freed, but Dask turns that off in its workers.
    """
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_MMAP_THRESHOLD, _LARGEST_KEPT)
        mallopt(_TRIM_THRESHOLD, 2 * _LARGEST_KEPT)
