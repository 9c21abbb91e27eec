"""Compile loops over stars with Numba, when they are first used, and keep the result on disk.

A `formula` is a plain function of numbers and tuples, which can also be called from Python. A
`kernel` loops over arrays and calls formulas. Numba is imported only when a kernel is first called.
"""

import hashlib
import sys
import threading
from collections.abc import Callable, Iterator
from functools import cache, wraps
from types import FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numpy as np

_Function = TypeVar("_Function", bound=Callable[..., Any])
#: Sums may be taken in any order, which lets the processor work on several stars at once. NaN and
#: infinity keep their meaning, and a division by zero gives them as it does in NumPy.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz", "arcp"}}
_FORMULAS: set[Callable[..., Any]] = set()
_LOCK = threading.Lock()


def formula(function: _Function) -> _Function:
    """Let kernels and other formulas call a function."""
    _FORMULAS.add(function)
    return function


def kernel(function: _Function) -> _Function:
    """Return a function that runs compiled, and lets other threads run meanwhile.

    Each kind of argument needs its own compilation, so arrays that are strided or read-only are
    copied. One that is written to must be neither. What is done only if an argument is not None is
    compiled only when it first is not.
    """
    versions: dict[int, Any] = {}

    @wraps(function)
    def run(*arguments: Any) -> Any:
        plain = list(arguments)
        absent = 0
        for place, argument in enumerate(arguments):
            if argument is None:
                absent += 1
            elif isinstance(argument, np.ndarray) and not argument.flags.carray:
                plain[place] = argument.copy()
        # Two processes that add different versions to one cache at once could mix them up.
        if absent not in versions:
            with _LOCK:
                versions.setdefault(absent, _compiled(function, absent))
        return versions[absent](*plain)

    return cast(_Function, run)


def _compiled(function: Any, version: int) -> Any:
    import numba

    _listen_for_compiling()
    # Numba's cache would not notice a change to a formula or constant in another file.
    digest = hashlib.sha256(repr(list(_ingredients(function, set()))).encode()).hexdigest()
    function = FunctionType(function.__code__, function.__globals__)
    function.__qualname__ += f"_{version}_{digest[:8]}"
    try:
        return numba.njit(function, cache=True, nogil=True, no_cfunc_wrapper=True, **_OPTIONS)
    except RuntimeError:
        _say(
            "astro_cp has no folder to keep its compiled code in, so every run compiles it anew. "
            "Set NUMBA_CACHE_DIR to one that you can write to."
        )
        return numba.njit(function, nogil=True, no_cfunc_wrapper=True, **_OPTIONS)


def _ingredients(function: Any, seen: set[str]) -> Iterator[Any]:
    """Yield the code and the constants that a function depends on, and register its formulas."""
    code = function.__code__
    yield code.co_code, code.co_consts, code.co_names
    scopes = [function.__globals__]
    for name in code.co_names:
        for scope in scopes[:]:
            if name not in scope or (key := f"{scope['__name__']}.{name}") in seen:
                continue
            value = scope[name]
            if isinstance(value, ModuleType):
                if value.__name__.startswith("astro_cp."):
                    scopes.append(vars(value))
                continue
            seen.add(key)
            if isinstance(value, FunctionType) and value in _FORMULAS:
                _register(value)
                yield from _ingredients(value, seen)
            elif isinstance(value, np.ndarray):
                yield value.tolist()
            elif isinstance(value, int | float | tuple):
                yield value
            else:
                yield getattr(value, "_fields", None)


@cache
def _register(function: Callable[..., Any]) -> None:
    from numba.extending import register_jitable

    register_jitable(forceinline=True, no_cfunc_wrapper=True, **_OPTIONS)(function)


@cache
def _listen_for_compiling() -> None:
    from numba.core import event

    class Notice(event.Listener):
        def on_start(self, started: Any) -> None:
            # The user's own functions come here too, and need not be of any module.
            if str(started.data["dispatcher"].py_func.__module__).startswith("astro_cp."):
                _say("astro_cp is compiling its loops. Later runs will not have to wait for that.")

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", Notice())


@cache
def _say(message: str) -> None:
    """Print a message once in each process. It is no doubt about a result, so it is no warning."""
    print(message, file=sys.stderr)
