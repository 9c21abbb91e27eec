"""The one test of whether a fit is a group, which says why if it is not."""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from astro_cp._inference.contrast import is_pure, is_resolved, radius_in_pc, stands_out
from astro_cp._inference.posterior import Posterior
from astro_cp._inference.scale import is_too_far_to_measure
from astro_cp._inference.significance import log_false_alarm
from astro_cp._model.mixture import Mixture
from astro_cp._model.term import WARMEST_KM_S

#: Fewer stars than this may be a multiple star.
LEAST_MEMBERS = 5
#: Half the members of an association lie within this many pc. A spiral arm is wider.
_WIDEST_PC = 50
_ALL_MEMBERS = "If the stars are all members, use field=False."


class Refusal(Enum):
    """Why a fit is no group. The values are what the user is told."""

    too_few = f"the best candidate has fewer than {LEAST_MEMBERS} members. {_ALL_MEMBERS}"
    unresolved = (
        "{members:,} stars move alike, but so far away that their errors would hide any "
        f"dispersion. {_ALL_MEMBERS}"
    )
    too_warm = (
        "{members:,} stars move alike, but with too large a dispersion for a group. "
        f"Pass velocity_dispersion= if you know it. {_ALL_MEMBERS}"
    )
    against_hints = (
        "a group of {members:,} stars does, {where}, but it disagrees with them. Try without them."
    )
    at_rest = (
        "{members:,} stars are at rest beside the Sun, as those with spurious parallaxes seem."
    )
    blends_in = (
        "{members:,} stars move alike, but blend with the field as a stream of the disc does."
    )
    not_significant = f"the best candidate reaches {{sigma:.1f}} sigma. {_ALL_MEMBERS}"


@dataclass(frozen=True)
class Criteria:
    """What a search asks of a group."""

    #: A field must give as large a gain less often than this, in so many trials.
    false_alarm: float
    trials: int
    #: A blind search meets two more impostors: see `Refusal.at_rest` and `blends_in`.
    is_blind: bool = False
    #: A crowd in velocity that has no place must be told from the field star by star.
    must_be_pure: bool = False

    def is_significant(self, gain: float) -> bool:
        """Return whether a gain is more than chance."""
        return bool(log_false_alarm(gain, self.trials) < np.log(self.false_alarm))


def refusal(fit: Mixture, gain: float, criteria: Criteria) -> Refusal | None:
    """Return the first reason why the one group of a mixture is none, or None if it is a group.

    A group must be colder than any component of the field, by measurement, unless its dispersion
    was given or it stands out from the field in other ways.
    """
    (group,) = fit.groups
    if np.count_nonzero(fit.members(0)) < LEAST_MEMBERS:
        return Refusal.too_few
    if not group.dispersion_is_given:
        if not is_resolved(fit, 0) and not stands_out(fit, 0):
            return Refusal.unresolved
        if group.is_at_dispersion_limit or not (group.is_cold or stands_out(fit, 0)):
            return Refusal.too_warm
    if criteria.is_blind and _is_at_rest(fit):
        return Refusal.at_rest
    if criteria.is_blind and _is_too_wide(fit):
        return Refusal.blends_in
    if criteria.must_be_pure and not is_pure(fit, 0):
        return Refusal.blends_in
    if not criteria.is_significant(gain):
        return Refusal.not_significant
    return None


def _is_too_wide(fit: Mixture) -> bool:
    """Return whether stars are spread too widely for a group. A galaxy has no measured width."""
    return radius_in_pc(fit, 0) > _WIDEST_PC and not is_too_far_to_measure(fit, 0)


def _is_at_rest(fit: Mixture) -> bool:
    """Return whether a group is slower than a dispersion may be, and a rigid fit can tell.

    Stars that scatter widely about zero have no direction to measure, so less is asked of them.
    """
    (group,) = fit.groups
    speed = np.linalg.norm(group.values["bulk"])
    if speed >= WARMEST_KM_S:
        return False
    bulk = group.model.index["bulk"]
    covariance = np.linalg.inv(Posterior(fit, 0).information(group)[bulk, bulk])
    error = np.sqrt(np.trace(covariance))
    return bool(speed + 2 * (error - group.dispersion) < WARMEST_KM_S)
