"""The one maximiser, for groups, ages and tails. It says whether it reached the maximum.

With g the slope and B an estimate of the curvature, each step is Newton's, B⁻¹ g, as far as the
bounds allow. The peak is then √(gᵀ B⁻¹ g) standard errors away, so one tolerance suits any
parameter in any unit.

B starts as the scatter of the stars' scores, Σ s sᵀ, which estimates the curvature anywhere and is
never negative (Berndt, Hall, Hall & Hausman 1974, Ann. Econ. Soc. Meas. 3, 653). Each step improves
it by the damped BFGS update (Nocedal & Wright 2006, Numerical Optimization, procedure 18.2). It
goes stale as the parameters move, so the climb is made in stages, each with a fresh one. Steps are
kept shorter than the last that failed, as in a trust region.

SciPy's bounded methods cannot start from a curvature, and take up to twice as many steps.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.linalg.lapack import dposv

from astro_cp._base.geometry import Floats

# How near to the peak a climb stops, in standard errors.
#: For a step on the way.
ROUGH = 0.4
#: For a value that is published.
FINE = 0.04
#: For a peak whose curvature is measured. A distant group's velocity follows its distance along a
#: narrow, curved ridge, where the least slope across the ridge passes for a curvature along it.
EXACT = 0.0002
_STEPS_IN_A_STAGE, _MOST_STAGES = 40, 10
#: A climb may be given up after so many steps, by when it has made most of its gain.
_STEPS_OF_GRACE = 14
#: A stage that gains this much log likelihood has left the place where B was first estimated.
_FAR = 20
#: One step may lower the curvature along it to this share, and no further.
_DAMPING = 0.2
_Outcome = TypeVar("_Outcome")
_Function = Callable[[Floats], tuple[float, Floats]]


class Maximum(NamedTuple):
    """Where a climb ended."""

    vector: Floats
    value: float
    #: Whether that is within `ROUGH` of a maximum.
    converged: bool
    #: B, from which a climb of a similar function can start.
    curvature: Floats


class _Point(NamedTuple):
    vector: Floats
    value: float
    slope: Floats


def maximise(
    value_and_slope: _Function,
    information: Callable[[Floats], Floats],
    start: Floats,
    bounds: tuple[Floats, Floats] | None = None,
    tolerance: float = ROUGH,
    give_up_below: float = -np.inf,
    curvature: Floats | None = None,
) -> Maximum:
    """Climb a log likelihood from ``start``, to within ``tolerance`` of its peak.

    ``information`` gives a positive definite estimate of the curvature, for which an earlier
    climb's ``curvature`` may stand in at first. ``bounds`` are the least and the greatest values,
    and equal ones hold a parameter. The climb is abandoned if it is not on its way to the value
    ``give_up_below``.
    """
    bounds = bounds or (np.full(len(start), -np.inf), np.full(len(start), np.inf))
    is_fresh = curvature is None
    # A step that overflows is only one that is too long.
    with np.errstate(all="ignore"):
        point = _Point(start, *value_and_slope(start))
        curvature = information(start) if curvature is None else curvature
        for _ in range(_MOST_STAGES):
            before = point.value
            point, learnt, distance = _stage(
                value_and_slope, point, curvature, bounds, tolerance, give_up_below
            )
            gain = point.value - before
            has_arrived = distance <= tolerance and gain < _FAR
            is_stuck = is_fresh and not gain > 0
            if has_arrived or is_stuck or point.value < give_up_below:
                break
            curvature = information(point.vector)
            is_fresh = True
    if not np.isfinite(point.value):
        return Maximum(start, -np.inf, False, learnt)
    return Maximum(point.vector, point.value, distance <= max(tolerance, ROUGH), learnt)


def _stage(
    value_and_slope: _Function,
    point: _Point,
    curvature: Floats,
    bounds: tuple[Floats, Floats],
    tolerance: float,
    give_up_below: float,
) -> tuple[_Point, Floats, float]:
    """Take some steps. Return the best point, the curvature, and the distance left to the peak."""
    # Rounding must not make it negative where two parameters are all but the same.
    curvature = curvature + np.diag(1e-12 * curvature.diagonal())
    longest = np.inf
    step, distance = _newton_step(point, curvature, bounds)
    for taken in range(_STEPS_IN_A_STAGE):
        is_hopeless = taken >= _STEPS_OF_GRACE and point.value < give_up_below
        if is_hopeless or not distance > tolerance:
            break
        length = min(distance, longest)
        vector = (point.vector + step * length / distance).clip(*bounds)
        new = _Point(vector, *value_and_slope(vector))
        if not np.isfinite(new.value + new.slope.sum()):
            longest = length / 10
            continue
        # Even a step that goes down shows the curvature along it.
        step = vector - point.vector
        curvature = _updated(curvature, step, point.slope - new.slope)
        gain = new.value - point.value
        hoped = float(point.slope @ step)
        if gain > 0:
            point = new
            longest = max(longest, 2 * length) if gain > hoped / 4 else length
        else:
            # To the peak of the parabola that has this loss, and the slope at the start.
            longest = length * max(hoped / (hoped - gain) / 2, 0.2)
        if longest < tolerance / 100:
            # A slope that promises a gain, where none can be had, is no arrival.
            return point, curvature, distance
        step, distance = _newton_step(point, curvature, bounds)
    return point, curvature, distance


def _newton_step(
    point: _Point, curvature: Floats, bounds: tuple[Floats, Floats]
) -> tuple[Floats, float]:
    """Return the step to the peak of a parabola within the bounds, and its length in errors.

    The step is followed until a parameter meets its bound. That one is then held, and the others
    go on.
    """
    low = bounds[0] - point.vector
    high = bounds[1] - point.vector
    step = np.zeros(len(low))
    free = np.where(point.slope > 0, high, low).nonzero()[0]
    while len(free):
        slope = point.slope - curvature @ step
        # LAPACK's Cholesky solver, since NumPy's checks would take several times as long.
        _, ahead, has_failed = dposv(curvature.take(free, 0).take(free, 1), slope[free])
        if has_failed:
            return step, np.nan
        room = np.abs((np.where(ahead > 0, high[free], low[free]) - step[free]) / ahead)
        room[ahead == 0] = np.inf
        first = room.argmin()
        if not room[first] < 1:
            step[free] += ahead
            break
        step[free] += room[first] * ahead
        free = free[free != free[first]]
    return step, float(np.sqrt(abs(point.slope @ step)))


def _updated(curvature: Floats, step: Floats, change: Floats) -> Floats:
    """Return the curvature B after a step s that has lowered the slope by y.

    It is B + y yᵀ / (sᵀ y) − B s sᵀ B / (sᵀ B s). Where the function bends the wrong way, y is
    first mixed with B s, which keeps B positive.
    """
    expected = curvature @ step
    expected_bend = step @ expected
    bend = step @ change
    if bend < _DAMPING * expected_bend:
        trust = (1 - _DAMPING) * expected_bend / (expected_bend - bend)
        change = trust * change + (1 - trust) * expected
        bend = _DAMPING * expected_bend
    learnt = change[:, None] * change / bend
    return curvature + learnt - expected[:, None] * expected / expected_bend


def remembering_last(evaluate: Callable[[Floats], _Outcome]) -> Callable[[Floats], _Outcome]:
    """Spare a repeated evaluation: `maximise` asks for the information where it has just been."""
    remembered = lru_cache(1)(lambda key: evaluate(np.frombuffer(key)))
    return lambda vector: remembered(vector.tobytes())
