"""What tells a group from a stream of the field, or from the field's distant background."""

import numpy as np
from scipy.optimize import minimize_scalar

from astro_cp._base.geometry import AU_PER_YEAR, Floats
from astro_cp._model.field_motion import COLDEST_KM_S
from astro_cp._model.mixture import Mixture

#: A group is pure if its median member has more than this probability.
_PURE = 0.9
#: Fewer stars may be the field's own outliers.
_LEAST_STANDING_OUT = 30
#: A compact group has this fraction of the field's radius, and a moving one this fraction of its
#: motion in scatter.
_COMPACT, _MOVING = 1 / 2, 1 / 3


def is_resolved(mixture: Mixture, k: int) -> bool:
    """Return whether the errors can show a group to be cold. Far enough away, any stars look so.

    The best measured quarter of the members must have errors below the field's least dispersion.
    """
    members = mixture.stars.take(np.flatnonzero(mixture.members(k)))
    if not members.has_parallax.any():
        return True
    error = np.quantile(members.motion_error, 0.25)
    return bool(AU_PER_YEAR * error / mixture.groups[k].parallax < COLDEST_KM_S)


def is_pure(mixture: Mixture, k: int) -> bool:
    """Return whether a group's members can be told from the field one by one."""
    return bool(np.median(mixture.probabilities[k, mixture.members(k)]) > _PURE)


def stands_out(mixture: Mixture, k: int) -> bool:
    """Return whether a group is so unlike the field that it need not be shown to be cold."""
    members = mixture.stars.take(np.flatnonzero(mixture.members(k)))
    if len(members) < _LEAST_STANDING_OUT or not is_pure(mixture, k):
        return False
    # Distant stars and quasars are unlike a nearby field too, but are everywhere and at rest.
    middle = np.median(members.outwards, axis=1)[:, None]
    radius = _median_length(members.outwards - middle)
    if radius < _COMPACT * _median_length(mixture.stars.outwards - middle):
        return True
    (gaps,) = mixture.groups[k].per_star(members, "gap")
    return _median_length(gaps) < _MOVING * _median_length(members.motion)


def gain_on_sky(mixture: Mixture, k: int) -> float:
    """Return the log likelihood that a group loses if its members may be anywhere in the table.

    With o a star's odds and w those from its place alone, it is Σ log((1 + o) / (1 + w)), less the
    same for the best w that is alike for all stars.
    """
    log_odds = mixture.log_odds(k)
    log_on_sky = mixture.log_odds_on_sky(k)
    gains = np.logaddexp(0, log_odds) - np.logaddexp(0, log_on_sky)
    ratios = np.exp(np.minimum(log_odds - log_on_sky, 200))
    even = minimize_scalar(lambda share: -np.log1p(share * (ratios - 1)).sum(), bounds=(0, 1))
    return float(gains.sum() + even.fun)


def radius_in_pc(mixture: Mixture, k: int) -> float:
    """Return the distance across the sky from the members' middle that holds half of them."""
    outwards = mixture.stars.outwards[:, mixture.members(k)]
    radius = _median_length(outwards - np.median(outwards, axis=1)[:, None])
    return 1000 * radius / mixture.groups[k].parallax


def _median_length(vectors: Floats) -> float:
    return float(np.median(np.linalg.norm(vectors, axis=0)))
