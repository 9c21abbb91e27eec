"""The one measure of how far a group stands above chance.

A group's *gain* is the log likelihood that a round, rigid group adds to a field that was fitted to
all the stars. It is the same for a single group, a part of one and a find of the blind search, and
does not depend on the model of motion that the group is then given.
"""

import numpy as np
from scipy.special import gammaln

from astro_cp._base.statistics import in_sigma
from astro_cp._inference.first_guess import Given
from astro_cp._inference.joint_fit import trial_fit
from astro_cp._model.mixture import Mixture
from astro_cp._results.fitted_group import FittedGroup

#: A group is claimed only if a field would mimic it less often than this.
FALSE_ALARM = 0.005
#: The least even number at which fields with no group stay below every chance that
#: `log_false_alarm` states. The benchmark ``significance`` derives it.
NULL_DEGREES = 6


def gain_of(trial: Mixture, rival: Mixture | None = None) -> float:
    """Return the gain of a `trial_fit`: Σ log((1 + w g / f) / (1 + w)), less its two best stars.

    Any pair of stars can be fitted perfectly, and many pairs are binaries. Stars with doubtful
    parallaxes count for nothing, since what they share may be only the cut that let them in.
    With a ``rival``, it is the gain over that fit and not over the field alone.
    """
    gains = trial.star_gains() - (0 if rival is None else rival.star_gains())
    gains = np.where(trial.stars.has_doubtful_parallax, 0, gains)
    return float(np.partition(gains, -2)[:-2].sum())


def gain_of_part(field: Mixture, mixture: Mixture, k: int, given: Given) -> float:
    """Return the gain of one of several groups, among the stars that the others have not taken."""
    is_member = mixture.members(k)
    is_taken = (mixture.probabilities > 0.5).any(axis=0) & ~is_member
    rows = np.flatnonzero(~is_taken)
    return gain_of(trial_fit(field.field_among(rows), np.flatnonzero(is_member[rows]), given))


def significance(gain: float, stars: int) -> float:
    """Return a gain in Gaussian sigma, for a group that might have been at any of the stars."""
    return in_sigma(log_false_alarm(gain, stars))


def with_significance(group: FittedGroup, stars: int) -> FittedGroup:
    """Return a record with the `significance` of its gain, if it has one."""
    if np.isnan(group.gain):
        return group
    return group.with_estimates(significance=significance(group.gain, stars))


def log_false_alarm(gain: float, trials: int, degrees: int = NULL_DEGREES) -> float:
    """Return the log of the chance that a field gives this gain at any of some trial places.

    At each place twice the gain is taken to be a χ², so that for 2m degrees of freedom

        chance = trials × exp(−gain) Σⱼ gainʲ / j!,  with j from 0 to m − 1.
    """
    gain = max(gain, 1e-9)
    orders = np.arange(degrees // 2)
    log_chance = np.logaddexp.reduce(orders * np.log(gain) - gammaln(orders + 1)) - gain
    return min(float(log_chance + np.log(trials)), 0.0)
