"""The one maximiser, for groups, ages and tails. It says whether it reached the maximum.

It runs SciPy's L-BFGS-B in steps that are scaled to the parameters' standard errors, so that one
tolerance suits any parameter in any unit. The errors come from the scatter of the stars' scores,
I = Σ s sᵀ, which estimates the curvature anywhere and is never negative (Berndt, Hall, Hall &
Hausman 1974, Ann. Econ. Soc. Meas. 3, 653). They go stale as the parameters move, so the climb is
made in stages, each scaled afresh.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.optimize import minimize

from astro_cp._base.geometry import Floats, Mask

# The slopes at which a climb stops. A slope of x for each standard error is x errors from the peak.
#: For a step on the way.
ROUGH = 0.2
#: For a value that is published.
FINE = 0.02
#: For a peak whose curvature is measured. A distant group's velocity follows its distance along a
#: narrow, curved ridge, where the least slope across the ridge passes for a curvature along it.
EXACT = 0.001
_STEPS_IN_A_STAGE, _MOST_STAGES = 14, 20
#: The cost of a step that overflows, from which the line search then draws back.
_WORST = 1e10
_Outcome = TypeVar("_Outcome")


class Maximum(NamedTuple):
    """Where a climb ended."""

    vector: Floats
    value: float
    #: Whether that is a maximum, to within `ROUGH` of a standard error in every direction.
    converged: bool


def maximise(
    value_and_slope: Callable[[Floats], tuple[float, Floats]],
    information: Callable[[Floats], Floats],
    start: Floats,
    bounds: tuple[Floats, Floats] | None = None,
    tolerance: float = ROUGH,
    give_up_below: float = -np.inf,
) -> Maximum:
    """Climb a log likelihood from ``start``, until its slope is below ``tolerance``.

    ``information`` gives a positive definite estimate of the curvature. ``bounds`` are the least
    and the greatest values, and equal ones hold a parameter. The climb is abandoned if a stage
    ends below ``give_up_below``.
    """
    low, high = bounds or (np.full(len(start), -np.inf), np.full(len(start), np.inf))
    vector = start
    value = -np.inf
    for _ in range(_MOST_STAGES):
        before = value
        vector, value, slope = _stage(
            value_and_slope, information(vector), vector, low, high, tolerance
        )
        is_stuck = not value > before
        if slope <= tolerance or is_stuck or value < give_up_below:
            break
    return Maximum(vector, value, slope <= max(tolerance, ROUGH))


def _stage(
    value_and_slope: Callable[[Floats], tuple[float, Floats]],
    information: Floats,
    start: Floats,
    low: Floats,
    high: Floats,
    tolerance: float,
) -> tuple[Floats, float, float]:
    """Take some steps. Return the vector, its value, and the steepest slope that is left."""
    if not np.isfinite(information).all():
        return start, -np.inf, np.inf
    free = np.flatnonzero(low < high)
    is_bounded = (np.isfinite(low) | np.isfinite(high))[free]
    steps = np.zeros((len(start), len(free)))
    steps[free] = _unit_steps(information[np.ix_(free, free)], is_bounded)
    limits = np.array([low - start, high - start])[:, free] / np.diag(steps[free])
    best = (start, -np.inf, np.inf)

    def cost(offset: Floats) -> tuple[float, Floats]:
        nonlocal best
        vector = np.clip(start + steps @ offset, low, high)
        with np.errstate(all="ignore"):
            value, slope = value_and_slope(vector)
            slope = slope @ steps
        if not np.isfinite(value + slope.sum()):
            return _WORST, np.zeros(len(offset))
        # The optimiser's own verdict will not do: it stops in the same way at a step that fails.
        if value >= best[1]:
            within_bounds = np.clip(offset + slope, *limits) - offset
            best = (vector, value, float(np.abs(within_bounds).max()))
        return -value, -slope

    minimize(
        cost,
        np.zeros(len(free)),
        jac=True,
        method="L-BFGS-B",
        bounds=limits.T,
        options={
            "gtol": tolerance,
            "ftol": 1e-14,
            "maxcor": _STEPS_IN_A_STAGE,
            "maxiter": _STEPS_IN_A_STAGE,
        },
    )
    return best


def remembering_last(evaluate: Callable[[Floats], _Outcome]) -> Callable[[Floats], _Outcome]:
    """Spare a repeated evaluation: `maximise` asks for the information where it has just been."""
    remembered = lru_cache(1)(lambda key: evaluate(np.frombuffer(key)))
    return lambda vector: remembered(vector.tobytes())


def root_of_inverse(information: Floats) -> Floats:
    """Return the symmetric root, on the scale of each parameter, of a matrix's inverse."""
    scale = np.diag(information) ** -0.5
    sizes, axes = np.linalg.eigh(information * np.outer(scale, scale))
    return scale[:, None] * (axes / np.sqrt(np.maximum(sizes, 1e-12)) @ axes.T)


def _unit_steps(information: Floats, is_bounded: Mask) -> Floats:
    """Return steps of about one standard error, as columns, as uncorrelated as the bounds allow.

    A bounded parameter moves only in its own step, so that its bounds stay simple. The others
    follow it along the ridge.
    """
    is_open = ~is_bounded
    root = root_of_inverse(information[np.ix_(is_open, is_open)])
    steps = np.zeros_like(information)
    steps[np.ix_(is_open, is_open)] = root
    steps[np.ix_(is_open, is_bounded)] = -root @ root.T @ information[np.ix_(is_open, is_bounded)]
    steps[is_bounded, is_bounded] = 1
    curvature = ((information @ steps) * steps).sum(axis=0)
    least = np.where(is_bounded, 1e-12 * np.diag(information), 1)
    return steps / np.sqrt(np.maximum(curvature, least))
