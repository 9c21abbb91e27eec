"""Progress bars."""

import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from itertools import accumulate, pairwise
from typing import Any, NamedTuple, TypeVar

from astro_cp._base.errors import InputError

_QUIET_SECONDS = 2
_TICKS = 1000
_Item = TypeVar("_Item")


class Share(NamedTuple):
    """One step's part of a bar, from one fraction of the whole work to another."""

    show: Callable[[float], object]
    start: float = 0
    end: float = 1

    def reach(self, fraction: float) -> None:
        """Show that this fraction of the step is done."""
        self.show(self.start + fraction * (self.end - self.start))

    def divided(self, *sizes: float) -> list["Share"]:
        """Return the shares of smaller steps, whose times are in proportion to these sizes."""
        scale = (self.end - self.start) / sum(sizes)
        edges = accumulate((scale * size for size in sizes), initial=self.start)
        return [Share(self.show, start, end) for start, end in pairwise(edges)]

    def through(self, items: Collection[_Item]) -> Iterator[_Item]:
        """Yield the items, which make up the step."""
        for done, item in enumerate(items, 1):
            yield item
            self.reach(done / len(items))


UNSEEN = Share(lambda _: None)


@contextmanager
def progress_bar(
    progress: bool | None, description: str, unit: str, total: int | None = None, **style: Any
) -> Iterator[Callable[[int], object]]:
    """Yield a function that counts finished work.

    With ``progress=None`` the bar appears only on a terminal, and only once the work is slow.
    ``style`` is passed on to tqdm.
    """
    if progress not in (None, True, False):
        raise InputError(f"progress must be True, False or None, but is {progress!r}.")
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    if not (on_terminal if progress is None else progress):
        yield lambda _: None
        return
    from tqdm import tqdm

    usual: dict[str, Any] = {
        "delay": 0 if progress else _QUIET_SECONDS,
        "leave": False,
        "unit_scale": (total or 0) > 10**5,
        "smoothing": 0,
    }
    with tqdm(desc=description, unit=f" {unit}", total=total, **usual | style) as bar:
        yield bar.update


@contextmanager
def progress_in_shares(progress: bool | None, description: str) -> Iterator[Share]:
    """Yield the whole of a bar that shows per cent and the time left, for work of several kinds."""
    layout = "{l_bar}{bar}| {elapsed} so far, about {remaining} left"
    with progress_bar(progress, description, "", _TICKS, bar_format=layout, miniters=1) as advance:
        shown = 0

        def show(fraction: float) -> None:
            nonlocal shown
            advance(int(_TICKS * fraction) - shown)
            shown = int(_TICKS * fraction)

        yield Share(show)
