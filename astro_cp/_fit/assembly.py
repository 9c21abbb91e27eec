"""From a fit to a `MovingGroup`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from astropy.coordinates import ICRS
from scipy.special import expit

from astro_cp._base.frames import rotation_between
from astro_cp._base.geometry import Floats, Indices, separation
from astro_cp._fit.estimates import solution, star_columns
from astro_cp._fit.first_guess import WARMEST_KM_S
from astro_cp._fit.fitting import Fit
from astro_cp._fit.preparation import Prepared
from astro_cp._fit.result import MovingGroup, SparseColumns, rotated_solution
from astro_cp._model.observations import Observations
from astro_cp._result.flags import point_flags

#: A smaller probability is given as 0, so that a group keeps rows only for the stars near it.
NEGLIGIBLE = 1e-6
_SCALED = ("velocity", "velocity_covariance", "dispersion", "dispersion_error", "distance")
_FEW_MEMBERS = 10
#: Oort's A, the rate at which Galactic rotation shears a group that is not bound.
_SHEAR_KM_S_PC = 0.015
_LARGEST_IGNORED_DEG = 2.0
_OUTLIER_SIGMA, _MOST_OUTLIERS = 5, 0.1


@dataclass(frozen=True)
class Estimates:
    """A fit cut down to the stars that might be members, in the ICRS."""

    #: Indices into the observations.
    stars: Indices
    log_odds: Floats
    columns: dict[str, Floats]
    solution: dict[str, Any]

    @classmethod
    def of(cls, fit: Fit, observations: Observations) -> "Estimates":
        """Derive the estimates from a finished fit."""
        stars = np.flatnonzero(expit(fit.log_odds) >= NEGLIGIBLE)
        columns = star_columns(fit, observations.take(stars))
        return cls(stars, fit.log_odds[stars], columns, solution(fit, observations))

    def with_significance(self, significance: float) -> "Estimates":
        """Return the estimates with the verdict of the search that led to them."""
        return replace(self, solution=self.solution | {"significance": significance})

    @classmethod
    def nothing(cls) -> "Estimates":
        """Return the estimates where there is no group."""
        shapes: dict[str, Any] = {"point": 3, "covariance": (2, 2), "velocity": 3, "center": 3}
        shapes |= {"velocity_covariance": (3, 3)} | dict.fromkeys(
            (*_SCALED[2:], "radial_velocities"), ()
        )
        numbers = {name: np.full(shape, np.nan)[()] for name, shape in shapes.items()}
        return cls(np.zeros(0, int), np.zeros(0), {}, numbers)


def assembled(
    data: Prepared,
    estimates: Estimates,
    settings: Mapping[str, Any],
    *,
    has_scale: bool = True,
    flags: Mapping[str, str] | None = None,
) -> MovingGroup:
    """Return the result in the input's frame and order."""
    probability = expit(estimates.log_odds)
    member, numbers = probability > 0.5, dict(estimates.solution)
    values = {"probability": probability}
    for name, column in estimates.columns.items():
        is_known = name == "residual" or member & has_scale
        values[name] = np.where(is_known, column, np.nan)
    if not has_scale:
        numbers |= {name: numbers[name] * np.nan for name in _SCALED}
    flags = dict(flags or {})
    if member.any():
        flags |= _member_flags(
            values["residual"][member], estimates.solution["dispersion"]
        ) | point_flags(numbers["covariance"])
        flags |= _perspective_flags(estimates.solution)
    order = np.argsort(data.rows[estimates.stars])
    columns = SparseColumns(
        data.complete, data.rows[estimates.stars][order], {k: v[order] for k, v in values.items()}
    )
    numbers = rotated_solution(numbers, rotation_between(ICRS(), data.stars._frame))
    return MovingGroup._assemble(data.stars, columns, numbers, settings, flags)


def _perspective_flags(numbers: Mapping[str, Any]) -> dict[str, str]:
    """Without radial velocities, expansion or shear passes for motion along the line of sight."""
    # The shift is free of the scale, so it holds for a nominal distance too.
    bias = _SHEAR_KM_S_PC * numbers["distance"]
    changed = numbers["velocity"] + bias * numbers["center"]
    shift = np.degrees(separation(numbers["velocity"], changed))
    formal = np.sqrt(np.trace(numbers["covariance"]))
    if numbers["radial_velocities"] or not shift > max(formal, _LARGEST_IGNORED_DEG):
        return {}
    return {
        "perspective_only": "The velocity along the line of sight rests on perspective alone. An "
        f"expansion or shear as large as the Galaxy's would move the point by {shift:.0f} deg, "
        "which the errors do not include. Add radial velocities."
    }


def _member_flags(residuals: Floats, dispersion: float) -> dict[str, str]:
    flags = {}
    if len(residuals) < _FEW_MEMBERS:
        flags["few_members"] = (
            f"The group has only {len(residuals)} members, so its errors are themselves uncertain."
        )
    if dispersion > WARMEST_KM_S:
        flags["not_cold"] = (
            "The dispersion is too large for one moving group. Field stars or several groups may "
            "be among the members."
        )
    outliers = np.count_nonzero(np.abs(residuals) > _OUTLIER_SIGMA)
    if outliers > _MOST_OUTLIERS * len(residuals):
        flags["many_outliers"] = (
            f"{outliers:,} of the {len(residuals):,} members move more than {_OUTLIER_SIGMA} sigma "
            "off the group's direction. Field stars or a second group may be among them."
        )
    return flags
