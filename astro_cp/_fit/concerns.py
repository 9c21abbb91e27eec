"""Which of a group's numbers each flag concerns, and which flags a group has use for."""

from collections.abc import Mapping
from typing import Any

_SCALE = ("parallax", "distance", "velocity", "velocity_dispersion")
_LINE_OF_SIGHT = ("radial_velocity", "velocity", "convergent_point")
_SPREAD = ("members", "velocity_dispersion")
#: The attributes that each flag puts in doubt. Flags are listed in this order, the widest first.
CONCERNS = {
    "no_group": ("everything",),
    "substructure": ("everything",),
    "cut_by_tile": ("everything",),
    "few_members": ("every error",),
    "distance_unmeasured": _SCALE,
    "zero_point": _SCALE,
    "cut_in_motion": (*_SPREAD, "proper_motion"),
    "not_cold": _SPREAD,
    "many_outliers": _SPREAD,
    "radial_velocities_disagree": (*_LINE_OF_SIGHT, "expansion"),
    "poorly_constrained": ("convergent_point",),
    "perspective_only": _LINE_OF_SIGHT,
}
#: Beyond this, an expansion within its prior passes for any radial velocity that disc stars have.
_DISTANT_PC = 300
#: Within this, convergence changes a motion of 30 km/s by less than a cluster's dispersion.
_COMPACT_DEG = 1.0


def is_distant(distance: float, radius: float) -> bool:
    """Return whether a group is too far and small, in pc and degrees, to show its convergence."""
    return bool(distance > _DISTANT_PC and radius < _COMPACT_DEG)


def worded(flags: Mapping[str, str], numbers: Mapping[str, Any], distant: bool) -> dict[str, str]:
    """Return the flags in order, each saying what it concerns."""
    # A distant group's summary claims no more of its point than is measured, and the errors are
    # honest unless the model was forced to have no gradient.
    moot = ["poorly_constrained"] + ["perspective_only"] * numbers[
        "gradient_covariance"
    ].any().item()
    return {
        flag: flags[flag] + f" This concerns {', '.join(concerns)}." * (flag != "no_group")
        for flag, concerns in CONCERNS.items()
        if flag in flags and not (distant and flag in moot)
    }
