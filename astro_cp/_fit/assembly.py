"""From a fit to a `MovingGroup`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from astropy.coordinates import ICRS
from scipy.special import expit

from astro_cp._base.frames import rotation_between
from astro_cp._base.geometry import Floats, Indices
from astro_cp._fit.checks import fit_flags, member_flags, parts_flag, zero_point_flag
from astro_cp._fit.concerns import worded
from astro_cp._fit.estimates import group_numbers
from astro_cp._fit.fitting import Fit
from astro_cp._fit.preparation import Usable
from astro_cp._fit.result import MovingGroup
from astro_cp._fit.sparse_columns import SparseColumns
from astro_cp._fit.star_columns import star_columns
from astro_cp._fit.stored_numbers import rotated_numbers, unknown_numbers, without_scale
from astro_cp._model.observations import Observations
from astro_cp._result.flags import point_flags

#: A smaller probability is given as 0, so that a group keeps rows only for the stars near it.
NEGLIGIBLE = 1e-6


@dataclass(frozen=True)
class Estimates:
    """A fit cut down to the stars that might be members, in the ICRS."""

    #: Indices into the observations.
    stars: Indices
    log_odds: Floats
    columns: dict[str, Floats]
    numbers: dict[str, Any]
    flags: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, fit: Fit, observations: Observations) -> "Estimates":
        """Derive the estimates from a finished fit."""
        assert fit.solution is not None
        stars = np.flatnonzero(expit(fit.log_odds) >= NEGLIGIBLE)
        columns = star_columns(fit.solution, observations.take(stars))
        numbers = group_numbers(fit, observations)
        flags = fit_flags(fit, observations, numbers)
        return cls(stars, fit.log_odds[stars], columns, numbers, flags)

    @classmethod
    def nothing(cls, reason: str) -> "Estimates":
        """Return the estimates where there is no group."""
        return cls(np.zeros(0, int), np.zeros(0), {}, unknown_numbers(), {"no_group": reason})

    def take(self, chosen: Any) -> "Estimates":
        """Return the estimates with only some of the stars."""
        columns = {name: values[chosen] for name, values in self.columns.items()}
        return replace(
            self, stars=self.stars[chosen], log_odds=self.log_odds[chosen], columns=columns
        )

    def with_numbers(self, **numbers: float) -> "Estimates":
        """Return the estimates with the verdicts of the search that led to them."""
        return replace(self, numbers=self.numbers | numbers)


def assembled(
    data: Usable,
    estimates: Estimates,
    settings: Mapping[str, Any],
    parts: Sequence[Estimates] = (),
    *,
    has_scale: bool = True,
    is_part: bool = False,
) -> MovingGroup:
    """Return the result in the input's frame and order."""
    probability = expit(estimates.log_odds)
    member, numbers, flags = probability > 0.5, estimates.numbers, estimates.flags
    values = {"probability": probability}
    for name, column in estimates.columns.items():
        is_known = member | (not is_part) if name == "residual" else member & has_scale
        values[name] = np.where(is_known, column, np.nan)
    if member.any():
        scatter = member_flags(values["residual"][member], numbers["dispersion"])
        flags = scatter | point_flags(numbers["covariance"]) | flags
    order = np.argsort(data.rows[estimates.stars])
    columns = SparseColumns(
        data.outside, data.rows[estimates.stars][order], {k: v[order] for k, v in values.items()}
    )
    numbers = numbers if has_scale else without_scale(numbers)
    numbers = rotated_numbers(numbers, rotation_between(ICRS(), data.stars._frame))
    flags = parts_flag(len(parts)) | zero_point_flag(data.stars, numbers) | flags
    group = MovingGroup._assemble(data.stars, columns, numbers, settings, {})
    group._flags = worded(flags, numbers, group._is_distant)
    group._parts = tuple(
        assembled(data, part, settings, has_scale=has_scale, is_part=True) for part in parts
    )
    return group
