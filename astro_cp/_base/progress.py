"""Progress bars."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from astro_cp._base.errors import InputError

_QUIET_SECONDS = 2


@contextmanager
def progress_bar(
    progress: bool | None, description: str, unit: str, total: int | None = None
) -> Iterator[Callable[[int], object]]:
    """Yield a function that counts finished work.

    With ``progress=None`` the bar appears only on a terminal, and only once the work is slow.
    """
    if progress not in (None, True, False):
        raise InputError(f"progress must be True, False or None, but is {progress!r}.")
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    if not (on_terminal if progress is None else progress):
        yield lambda _: None
        return
    from tqdm import tqdm

    delay = 0 if progress else _QUIET_SECONDS
    style: Any = {"leave": False, "unit_scale": (total or 0) > 10**5, "smoothing": 0}
    with tqdm(desc=description, unit=f" {unit}", total=total, delay=delay, **style) as bar:
        yield bar.update
