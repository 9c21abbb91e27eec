"""From a group's record to the `MovingGroup` that the user gets."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from astropy.coordinates import ICRS
from scipy.special import expit

from astro_cp._base.frames import rotation_between
from astro_cp._inference.checks import (
    member_flags,
    parts_flag,
    vague_distance_flag,
    zero_point_flag,
)
from astro_cp._results.fitted_group import FittedGroup
from astro_cp._results.flags import Flag, with_concerns
from astro_cp._results.group import MovingGroup
from astro_cp._results.point import point_flags
from astro_cp._results.sparse_columns import SparseColumns
from astro_cp._search.preparation import Usable

_PREDICTED_RADIAL = ("astrometric_radial_velocity", "astrometric_radial_velocity_error")


def moving_group(
    data: Usable,
    fitted: FittedGroup,
    settings: Mapping[str, Any],
    parts: Sequence[FittedGroup] = (),
    *,
    is_part: bool = False,
) -> MovingGroup:
    """Return the result in the input's frame and order, with the flags of its final members."""
    columns = _columns(data, fitted, is_part)
    estimates = fitted.estimates.without_nominal_values()
    estimates = estimates.rotated(rotation_between(ICRS(), data.stars._frame))
    group = MovingGroup._assemble(data.stars, columns, estimates, settings, {})
    if group._lacks_radial_velocity:
        group._columns = columns.without(*_PREDICTED_RADIAL)
    group._parts = tuple(moving_group(data, part, settings, is_part=True) for part in parts)

    flags = vague_distance_flag(data.stars, estimates) | fitted.flags | parts_flag(len(parts))
    flags |= zero_point_flag(data.stars, estimates)
    if group.found:
        residuals = fitted.columns["residual"][fitted.log_odds > 0]
        is_limit = estimates.dispersion_limit is not None
        flags |= member_flags(residuals, np.nan if is_limit else fitted.estimates.dispersion)
        flags |= point_flags(estimates.covariance)
    if group._is_distant:
        # Its summary claims no more of its point than is measured, and the errors are honest
        # unless the model was forced to have no gradient.
        flags.pop(Flag.poorly_constrained, None)
        if estimates.allows_for_gradient:
            flags.pop(Flag.perspective_only, None)
    group._flags = with_concerns(flags)
    return group


def _columns(data: Usable, fitted: FittedGroup, is_part: bool) -> SparseColumns:
    """Return the table's columns, with NaN for the values that mean nothing."""
    fitted = fitted.take(np.argsort(data.rows[fitted.rows]))
    values = {"probability": expit(fitted.log_odds)}
    is_member = values["probability"] > 0.5
    for name, column in fitted.columns.items():
        if name == "residual":
            # A file has one column for all the parts, in which each star has its own part's.
            is_known = is_member | (not is_part)
        else:
            is_known = is_member & fitted.estimates.has_scale
        values[name] = np.where(is_known, column, np.nan)
    return SparseColumns(data.outside, data.rows[fitted.rows], values)
