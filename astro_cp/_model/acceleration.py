"""Speed up expectation-maximisation, which creeps wherever the errors hide what is being fitted."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

_State = TypeVar("_State")


def accelerated(
    start: _State,
    step: Callable[[_State], tuple[_State, float]],
    beyond: Callable[[_State, _State, float], _State],
    steps: int,
) -> _State:
    """Take some steps, each from a little beyond where the last one ended.

    ``step`` returns a better state, and the log likelihood of the one that it was given.
    ``beyond(a, b, β)`` is b + β (b − a). After n steps β is n / (n + 3), which is Nesterov's
    momentum, and n starts anew whenever the likelihood falls (O'Donoghue & Candès 2015, Found.
    Comput. Math. 15, 715).
    """
    before = state = start
    last_value = -np.inf
    run = 0
    for _ in range(steps):
        after, value = step(beyond(before, state, run / (run + 3)) if run else state)
        run = run + 1 if value >= last_value else 0
        before, state, last_value = state, after, value
    return state


def shares_beyond(before: np.ndarray, after: np.ndarray, reach: float) -> np.ndarray:
    """Go beyond in the logarithms of shares, which add up to 1 along the first axis."""
    shares = after * (after / before) ** reach
    return shares / shares.sum(axis=0)
