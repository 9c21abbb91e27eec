"""From a handful of likely members to a group that the fit can start from."""

from dataclasses import dataclass

import numpy as np

from astro_cp._base.geometry import AU_PER_YEAR, Floats, lon_lat, triad
from astro_cp._fit.objective import Limits
from astro_cp._model.group import Group, Parameters
from astro_cp._model.observations import Observations

#: A group is colder than this, in km/s. Anything warmer counts as structure in the field.
WARMEST_KM_S = 4.0
#: Where no distance is known, speeds are worked in units that make a typical one this, in km/s.
NOMINAL_KM_S = 25.0
_COLDEST_KM_S = 0.02
_NO_PRIOR = 1e3


@dataclass(frozen=True)
class FixedValues:
    """What the user says of the group."""

    parallax: float | None = None
    dispersion: float | None = None


def first_guess(
    likely: Observations, fixed: FixedValues, field_spread: float
) -> tuple[Group, Limits]:
    """Return a group and its limits. ``field_spread`` is that of proper motions, in mas/yr."""
    axes = np.array(triad(*lon_lat(np.median(likely.outwards, axis=1))))
    offsets = np.linalg.norm(likely.outwards - axes[2][:, None], axis=0)
    radius = float(np.clip(np.median(offsets), 1e-5, 1))
    motion = max(float(np.median(np.hypot(*likely.motion))), field_spread, 1e-3)
    nominal = AU_PER_YEAR * motion / NOMINAL_KM_S
    if likely.has_parallax.any():
        parallax, warmest = _typical_parallax(likely), WARMEST_KM_S
    else:
        parallax = fixed.parallax or nominal
        warmest = WARMEST_KM_S * (nominal / parallax)
    limits = Limits.of(
        east=(-np.inf, np.inf, 0, 10 * _NO_PRIOR),
        north=(-np.inf, np.inf, 0, 10 * _NO_PRIOR),
        radial=(-np.inf, np.inf, 0, 100 * warmest / WARMEST_KM_S),
        log_dispersion=(*np.log([warmest * _COLDEST_KM_S / WARMEST_KM_S, warmest, warmest / 4]), 2),
        # Tails can also soak up field stars, so this and space_tail admit them only on evidence.
        motion_tail=(0.005, 1 / 3, -0.3, 0.15),
        radial_tail=(0.005, 1, 0, 1),
        log_parallax=(*(np.log(parallax) + np.array([-3, 3, 0])), 1),
        log_depth=(np.log(1e-4), 0, np.log(radius), 2),
        space_tail=(0.01, 1, -1.5, 0.45),
        centre_east=(-5, 5, 0, 1),
        centre_north=(-5, 5, 0, 1),
        log_radius=(np.log(1e-5), np.log(10), np.log(radius), 3),
        log_odds=(-20, 15, 0, 10),
    )
    if fixed.dispersion is not None:
        limits = limits.fixing(log_dispersion=np.log(max(fixed.dispersion, 1e-6)))
    east, north, radial = axes @ _typical_velocity(likely, parallax, axes[2], warmest / 2)
    parameters = Parameters(
        east=east,
        north=north,
        radial=radial,
        log_dispersion=np.log(warmest / 4),
        motion_tail=0.15,
        radial_tail=0.5,
        log_parallax=np.log(parallax),
        log_depth=np.log(np.clip(radius, 0.01, 0.2)),
        space_tail=0.5,
        centre_east=0,
        centre_north=0,
        log_radius=np.log(radius),
        log_odds=0,
    )
    return Group(axes, parameters), limits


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
