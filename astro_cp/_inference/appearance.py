"""What tells a group from a stream of the field, or from its distant background."""

from typing import NamedTuple

import numpy as np

from astro_cp._base.geometry import AU_PER_YEAR, Floats
from astro_cp._model.field_motion import COLDEST_KM_S
from astro_cp._model.group import Group
from astro_cp._model.observations import Observations

#: The field explains the median member less often than one time in ten.
_PURE = np.log(9)
#: Fewer stars may be the field's own outliers.
_LEAST_STANDING_OUT = 30
#: A compact group has this part of the field's radius, and a moving one this part of its motion
#: in scatter.
_COMPACT, _MOVING = 1 / 2, 1 / 3
_STARS_COMPARED = 2000


class Appearance(NamedTuple):
    """How a fitted group looks among its stars."""

    #: Whether the errors can show it to be cold. Far enough away, any stars look so.
    is_resolved: bool = True
    #: Whether its members can be told from the field one by one.
    is_pure: bool = False
    #: Whether it is so unlike the field that it need not be shown to be cold.
    stands_out: bool = False

    @classmethod
    def of(cls, stars: Observations, group: Group, log_odds: Floats) -> "Appearance":
        """Judge a group by its members."""
        rows = np.flatnonzero(log_odds > 0)
        if not len(rows):
            return cls()
        members = stars.take(rows)
        error = np.sqrt(np.quantile(members.noise[0] + members.noise[2], 0.25) / 2)
        error_km_s = AU_PER_YEAR * error / np.exp(group.values["log_parallax"])
        is_resolved = not members.has_parallax.any() or error_km_s < COLDEST_KM_S
        is_pure = bool(np.median(log_odds[rows]) > _PURE)
        is_rich = len(rows) >= _LEAST_STANDING_OUT
        stands_out = is_pure and is_rich and _is_no_background(stars, members, group)
        return cls(bool(is_resolved), is_pure, stands_out)


def _is_no_background(stars: Observations, members: Observations, group: Group) -> bool:
    """Distant stars and quasars are unlike a nearby field too, but are everywhere and at rest."""
    middle = np.median(members.outwards, axis=1)[:, None]
    everyone = stars.outwards[:, :: 1 + len(stars) // _STARS_COMPARED]

    def size(vectors: Floats) -> float:
        return float(np.median(np.linalg.norm(vectors, axis=0)))

    is_compact = size(members.outwards - middle) < _COMPACT * size(everyone - middle)
    return is_compact or size(group.per_star(members, "gap")[0]) < _MOVING * size(members.motion)
