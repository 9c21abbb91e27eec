"""From a handful of likely members to a group that the fit can start from."""

from dataclasses import dataclass

import numpy as np

from astro_cp._base.geometry import AU_PER_YEAR, Floats, lon_lat, triad
from astro_cp._model.group import CUT, RADIAL, Group, Model
from astro_cp._model.observations import Observations
from astro_cp._model.term import WARMEST_KM_S, Guess

#: Where no distance is known, speeds are worked in units that make a typical one this, in km/s.
NOMINAL_KM_S = 25.0


@dataclass(frozen=True)
class FixedValues:
    """What the user says of the group."""

    parallax: float | None = None
    dispersion: float | None = None


def first_guess(
    stars: Observations, likely: Observations, fixed: FixedValues, field_spread: float
) -> Group:
    """Return a round, rigid group. ``field_spread`` is that of proper motions, in mas/yr."""
    axes, radius = middle_and_radius(likely)
    motion = max(float(np.median(np.hypot(*likely.motion))), field_spread, 1e-3)
    nominal = AU_PER_YEAR * motion / NOMINAL_KM_S
    if likely.has_parallax.any():
        parallax, warmest = _typical_parallax(likely), WARMEST_KM_S
    else:
        parallax = fixed.parallax or nominal
        warmest = WARMEST_KM_S * (nominal / parallax)
    velocity = axes @ _typical_velocity(likely, parallax, axes[2], warmest / 2)
    weights = likely.parallax_weight[likely.has_parallax]
    error = np.median(weights) ** -0.5 if len(weights) else parallax
    without = RADIAL * (len(stars.radial_rows) == 0) + CUT * (stars.cut is None)
    model = Model(Guess(axes, velocity, radius, parallax, error, warmest), without, {})
    if fixed.dispersion is not None:
        model = model.holding(log_dispersion=np.log(max(fixed.dispersion, 1e-6)))
    if not stars.has_parallax.any():
        model = model.holding(log_parallax=np.log(parallax))
    return model.group({})


def middle_and_radius(stars: Observations) -> tuple[Floats, float]:
    """Return the axes at the stars' middle on the sky, and their median distance from it."""
    axes = np.array(triad(*lon_lat(np.median(stars.outwards, axis=1))))
    offsets = np.linalg.norm(stars.outwards - axes[2][:, None], axis=0)
    return axes, float(np.clip(np.median(offsets), 1e-5, 1))


def _typical_parallax(likely: Observations) -> float:
    weights = np.sqrt(likely.parallax_weight)
    median = np.quantile(likely.parallax, 0.5, weights=weights, method="inverted_cdf")
    return float(max(median, likely.parallax_weight.sum() ** -0.5))


def _typical_velocity(
    likely: Observations, parallax: float, line: Floats, scatter: float
) -> Floats:
    """Fit one velocity robustly. Along the line of sight it may rest on perspective alone."""
    precise = likely.parallax * np.sqrt(likely.parallax_weight) > 20
    scale = AU_PER_YEAR / np.where(precise, likely.parallax, parallax)
    measured = np.array([*(scale * likely.motion), likely.radial_velocity])
    radial_weight = likely.radial_weight / (1 + scatter**2 * likely.radial_weight)
    weights = np.array([*(1 / (scatter**2 + scale**2 * likely.noise[::2])), radial_weight])
    design = likely.axes.transpose(1, 0, 2).reshape(3, -1)
    measured, weights = measured.ravel(), weights.ravel()
    # Without this a compact group's velocity along the line of sight would be arbitrary.
    restraint = (np.outer(line, line) + 1e-6 * np.eye(3)) / (20 * scatter) ** 2
    robust = weights
    for _ in range(15):
        velocity = np.linalg.solve(
            design * robust @ design.T + restraint, design * robust @ measured
        )
        robust = weights / (1 + weights * (measured - velocity @ design) ** 2)
    return velocity.astype(float)
