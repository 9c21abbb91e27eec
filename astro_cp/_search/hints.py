"""Which stars could belong to the group that ``distance`` and ``start`` describe."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy.coordinates import ICRS

from astro_cp._base.errors import InputError
from astro_cp._base.frames import rotation_between
from astro_cp._base.geometry import AU_PER_YEAR, Floats, Mask
from astro_cp._base.units import KM_S, vector_in
from astro_cp._model.observations import Observations
from astro_cp._results.group import MovingGroup
from astro_cp._results.point import PointResult

#: A hint may be off by this fraction, and a velocity by this much more, in km/s.
_SLACK, _SLACK_KM_S = 0.25, 3.0


def checked_start(start: Any, frame: Any) -> tuple[Floats, bool] | None:
    """Return a start as an ICRS vector, and whether its length is a speed in km/s."""
    if start is None:
        return None
    if isinstance(start, PointResult):
        frame = start._stars._frame
        has_speed = isinstance(start, MovingGroup) and np.isfinite(start.speed)
        vector = start._estimates.velocity if has_speed else start._estimates.point
        if not np.isfinite(vector).all():
            raise InputError("start is a result in which no group was found: leave it out.")
    elif isinstance(start, u.Quantity | list | tuple | np.ndarray):
        vector, has_speed = vector_in(KM_S, start, "start"), True
    else:
        raise InputError(
            "start must be a velocity, such as [-6, 46, 6] * u.km / u.s, or an earlier result, "
            f"not {type(start).__name__}."
        )
    return rotation_between(frame, ICRS()) @ vector, bool(has_speed)


def eligible_stars(
    stars: Observations, parallax: float | None, start: tuple[Floats, bool] | None
) -> Mask:
    """Return which stars agree with the hints, loosely."""
    eligible, root_weight = np.ones(len(stars), bool), np.sqrt(stars.parallax_weight)
    if parallax is not None:
        eligible &= (np.abs(stars.parallax - parallax) - _SLACK * parallax) * root_weight < 2
    if start is None:
        return eligible
    vector, has_speed = start
    expected, noise = vector @ stars.axes[:2], 3 * np.sqrt(stars.noise[0] + stars.noise[2])
    size, length = np.hypot(*stars.motion), np.hypot(*expected)
    heading = expected / np.where(length > 0, length, 1)
    aligned = np.hypot(*(stars.motion - size * heading)) < _SLACK * size + noise
    if not has_speed:
        return eligible & aligned
    own = np.where(stars.has_parallax, stars.parallax, parallax or np.nan)
    own_error = np.divide(1, root_weight, out=np.zeros(len(stars)), where=stars.has_parallax)
    slack = np.abs(own) * (_SLACK_KM_S + _SLACK * length) + 2 * own_error * length
    gap = np.hypot(*(stars.motion - own * expected / AU_PER_YEAR))
    return eligible & np.where(np.isnan(own), aligned, gap < slack / AU_PER_YEAR + noise)
