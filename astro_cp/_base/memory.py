"""Let the process reuse the memory of NumPy's temporary arrays."""

import ctypes
import platform
from functools import cache

#: The numbers of two settings of glibc's ``mallopt``.
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3
#: In bytes. A block of stars makes no larger array. A whole tile's would only clutter the heap.
_LARGEST_KEPT = 4 * 2**20
#: So much may lie unused at the top of the heap, which is more than one step of a fit needs.
_SPARE = 64 * 2**20


@cache
def keep_freed_memory() -> None:
    """Stop glibc from handing every freed array of over 128 kB back to the system.

    Fetching it again for each step of a fit can double the time. glibc raises its limits by itself
    only once a large array has been freed, and in Dask's workers never.
    """
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_MMAP_THRESHOLD, _LARGEST_KEPT)
        mallopt(_TRIM_THRESHOLD, _SPARE)
