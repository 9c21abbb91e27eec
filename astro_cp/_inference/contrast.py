"""What tells a group from a stream of the field, or from the field's distant background."""

import numpy as np
from scipy.optimize import minimize_scalar

from astro_cp._base.geometry import AU_PER_YEAR, Floats
from astro_cp._base.quantiles import median, quantile
from astro_cp._model.field_motion import COLDEST_KM_S
from astro_cp._model.mixture import Mixture

#: A group is pure if its median member has more than this probability.
_PURE = 0.9
#: Fewer stars may be the field's own outliers.
_LEAST_STANDING_OUT = 30
#: A compact group has this fraction of the field's radius, and a moving one this fraction of its
#: motion in scatter.
_COMPACT, _MOVING = 1 / 2, 1 / 3
#: Above this parallax, an association may well be as wide as a table.
_NEARBY_MAS = 1


def could_be_field(mixture: Mixture) -> bool:
    """Return whether a part of the field could move as a group does.

    It could if the errors would hide the field's least dispersion, even for the best measured
    quarter of the members. Unless the group is most of the table, it also could if that is distant.
    Beyond 1 kpc it could if the group was given a dispersion like the field's, or is not pure: the
    young stars of a spiral arm can be as cold as an association, and fill a narrow cone.
    """
    group = mixture.group
    is_member = mixture.is_member
    members = mixture.stars.take(np.flatnonzero(is_member))
    if not members.has_parallax.any():
        return False
    error = quantile(members.motion_error, 0.25)
    if AU_PER_YEAR * error / group.parallax >= COLDEST_KM_S:
        return True
    is_as_warm = group.dispersion_is_given and group.dispersion >= COLDEST_KM_S
    is_like_field = is_as_warm or not is_pure(mixture)
    is_far = group.is_distant or (is_like_field and group.parallax < _NEARBY_MAS)
    return bool(is_far and is_member.mean() < 0.5)


def is_pure(mixture: Mixture) -> bool:
    """Return whether a group's members can be told from the field one by one."""
    return bool(median(mixture.probabilities[mixture.is_member]) > _PURE)


def stands_out(mixture: Mixture) -> bool:
    """Return whether a group is so unlike the field that it need not be shown to be cold."""
    members = mixture.members
    if len(members) < _LEAST_STANDING_OUT or not is_pure(mixture):
        return False
    # Distant stars and quasars are unlike a nearby field too, but are everywhere and at rest.
    middle = median(members.outwards)[:, None]
    radius = _median_length(members.outwards - middle)
    if radius < _COMPACT * _median_length(mixture.stars.outwards - middle):
        return True
    (gaps,) = mixture.group.per_star(members, "gap")
    return _median_length(gaps) < _MOVING * _median_length(members.motion)


def gain_on_sky(mixture: Mixture) -> float:
    """Return the log likelihood that a group adds to stars that move as it does and are everywhere.

    Let w be a star's odds from its place, r the ratio of its densities in the group and the field,
    and e the share of all stars that move like the group wherever they are. With the best e in each
    case, it is the following less the same without the group, where w = 0:

        Σ log((1 + e (r − 1) + w r) / (1 + w)).
    """
    log_on_sky = mixture.log_odds_on_sky
    ratios = np.exp(np.minimum(mixture.log_odds - log_on_sky, 200))

    def best(odds: Floats) -> float:
        rates = 1 + odds * ratios
        peak = minimize_scalar(lambda e: -np.log(rates + e * (ratios - 1)).sum(), bounds=(0, 1))
        return float(-peak.fun - np.log1p(odds).sum())

    return best(np.exp(log_on_sky)) - best(np.zeros(len(ratios)))


def radius_in_pc(mixture: Mixture) -> float:
    """Return the distance across the sky from the members' middle that holds half of them."""
    outwards = mixture.stars.outwards[:, mixture.is_member]
    radius = _median_length(outwards - median(outwards)[:, None])
    return 1000 * radius / mixture.group.parallax


def _median_length(vectors: Floats) -> float:
    return float(median(np.linalg.norm(vectors, axis=0)))
