"""Run independent tasks here, or on any executor."""

from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from itertools import islice
from typing import Any, TypeVar

from astro_cp._base.errors import InputError

_Outcome = TypeVar("_Outcome")
#: Tasks are handed over this many at a time, so that their inputs never pile up in memory.
_IN_FLIGHT = 256


def check_executor(executor: Any) -> None:
    """Refuse anything but None and a standard executor."""
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}. "
            "For Dask, pass client.get_executor()."
        )


def completed(
    work: Callable[..., _Outcome], tasks: Iterable[tuple[Any, ...]], executor: Executor | None
) -> Generator[tuple[int, _Outcome], None, None]:
    """Yield each task's index and outcome as it finishes. Closing this cancels the rest."""
    numbered = enumerate(tasks)
    if executor is None:
        yield from ((index, work(*task)) for index, task in numbered)
        return
    running: dict[Future[_Outcome], int] = {}
    try:
        while True:
            for index, task in islice(numbered, _IN_FLIGHT - len(running)):
                running[executor.submit(work, *task)] = index
            if not running:
                return
            finished = wait(running, return_when=FIRST_COMPLETED).done
            # Failures come last, so that they cost none of the work that succeeded.
            for future in sorted(finished, key=lambda f: f.cancelled() or bool(f.exception())):
                yield running.pop(future), future.result()
    finally:
        for future in running:
            future.cancel()
