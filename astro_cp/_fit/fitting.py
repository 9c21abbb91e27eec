"""Fit one group: among field stars from a handful of likely members, or to a list of members."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, gammaln, ndtri_exp

from astro_cp._base.geometry import Floats, Indices, Mask
from astro_cp._fit.first_guess import FixedValues, first_guess
from astro_cp._fit.objective import DISPERSION, Limits, Objective
from astro_cp._model.field import Field
from astro_cp._model.group import Group
from astro_cp._model.observations import Observations

#: Fewer stars than this may be a multiple star.
LEAST_MEMBERS = 5
_SAMPLE_STARS = 2500
_ROUGH, _FINE = 0.05, 0.002
_MOST_ROUNDS = 6
#: The fit has settled when the expected number of members changes by less than this fraction.
_SETTLED = 0.003
#: In fields with no group, twice the largest gain is below a χ² with this many degrees of
#: freedom, tried once for each star.
_NULL_DEGREES = 6


@dataclass(frozen=True)
class Fit:
    """A fitted group."""

    group: Group
    limits: Limits
    #: Each star's log odds of membership.
    log_odds: Floats
    #: The log likelihood gained over a field that was fitted to all the stars.
    gain: float
    #: Of the parameters. Only a finished fit has it.
    covariance: Floats | None = None

    @property
    def members(self) -> Mask:
        """Which stars are more likely members than not."""
        return self.log_odds > 0

    @property
    def explored(self) -> Mask:
        """Which stars are so nearly members that a start from them would repeat this fit."""
        return self.log_odds > -2

    @property
    def is_cold(self) -> bool:
        """Whether the dispersion was given, or stayed below its limit."""
        low, high = self.limits.low[DISPERSION], self.limits.high[DISPERSION]
        return bool(low == high or self.group.parameters.log_dispersion < high - 1e-6)

    @property
    def is_group(self) -> bool:
        """Whether there are enough members, and they are cold."""
        return bool(self.is_cold and np.count_nonzero(self.members) >= LEAST_MEMBERS)


def log_false_alarm(gain: float, trials: int) -> float:
    """Return the log of the chance that a field gives this gain at any of some trial places."""
    half = _NULL_DEGREES / 2
    gain = max(gain, 1e-9)
    orders = np.arange(half)
    # The χ² survival function for an even number of degrees, in logarithms to the far tail.
    log_tail = np.logaddexp.reduce(orders * np.log(gain) - gammaln(orders + 1)) - gain
    return min(float(log_tail + np.log(trials)), 0.0)


def in_sigma(log_chance: float) -> float:
    """Return the Gaussian deviation that is as unlikely, one-sided, or 0 for a likely event."""
    return max(0.0, float(-ndtri_exp(log_chance)))


class Mixture:
    """Stars, and the field that describes them if they hold no group."""

    def __init__(self, stars: Observations, fixed: FixedValues) -> None:
        self.stars, self._fixed = stars, fixed
        self.field = Field.learn(stars, np.ones(len(stars)))
        self._log_field = self.field.log_density(stars)
        self._chance = np.random.default_rng(0).uniform(size=len(stars))

    def tried(self, likely: Indices) -> Fit:
        """Fit roughly, against the field as it is."""
        spread = self.field.proper_motion.spread if self.field.proper_motion else 0.0
        group, limits = _start(self.stars, self.stars.take(likely), self._fixed, spread)
        on_sky = np.exp(group.odds(self.stars)[0]).sum()
        group = _with(group, log_odds=np.log(min(len(likely) / on_sky, 10)))
        for _ in range(1 if len(self.stars) <= _SAMPLE_STARS else 3):
            group = self._objective(group, limits, self._log_field).maximised(group, _ROUGH)
        prior, density = group.odds(self.stars)
        log_odds = prior + density - self._log_field
        # Any pair of stars can be fitted perfectly, and many are binaries, so two do not count.
        gains = np.partition(np.logaddexp(0, log_odds) - np.logaddexp(0, prior), -2)
        gain = gains[:-2].sum()
        return Fit(group, limits, log_odds, float(gain))

    def finished(self, fit: Fit) -> Fit:
        """Fit the field without the group and the group against that field, until both settle."""
        field, group, log_odds = self.field, fit.group, fit.log_odds
        for _ in range(_MOST_ROUNDS):
            before = expit(log_odds).sum()
            field = Field.learn(self.stars, expit(-log_odds), field)
            log_field = field.log_density(self.stars)
            group = self._objective(group, fit.limits, log_field).maximised(group, _ROUGH)
            log_odds = np.add(*group.odds(self.stars)) - log_field
            if abs(expit(log_odds).sum() - before) < _SETTLED * before:
                break
        objective = self._objective(group, fit.limits, log_field, every_member=True)
        group = objective.maximised(group, _FINE)
        log_odds = np.add(*group.odds(self.stars)) - log_field
        return replace(fit, group=group, log_odds=log_odds, covariance=objective.covariance(group))

    def _objective(
        self, group: Group, limits: Limits, log_field: Floats, *, every_member: bool = False
    ) -> Objective:
        """Return the objective on a weighted sample that favours the stars that matter."""
        if len(self.stars) <= _SAMPLE_STARS:
            return Objective(self.stars, log_field, np.ones(len(self.stars)), limits)
        prior, density = _with(group, motion_tail=1 / 3, space_tail=1.0).odds(self.stars)
        possible, on_sky = np.minimum(100 * expit(prior + density - log_field), 1), expit(prior)
        if not every_member:
            possible *= min(1, _SAMPLE_STARS / (possible.sum() + 1e-9))
        # The other stars only tell how many field stars lie behind the group.
        behind = (on_sky / on_sky.sum() + 1 / len(on_sky)) * max(
            _SAMPLE_STARS / 3, possible.sum() / 4
        )
        inclusion = np.minimum(possible + behind, 1)
        rows = np.flatnonzero(self._chance < inclusion)
        return Objective(self.stars.take(rows), log_field[rows], 1 / inclusion[rows], limits)


def fit_members(stars: Observations, fixed: FixedValues) -> Fit:
    """Fit a list in which every star is a member."""
    group, limits = _start(stars, stars, fixed, 0.0)
    if fixed.dispersion is None:
        limits.high[DISPERSION] += np.log(100)
    # With no field, the places on the sky say nothing.
    limits = limits.fixing(centre_east=0, centre_north=0, log_radius=20, log_odds=0)
    objective = Objective(stars, None, np.ones(len(stars)), limits)
    group = objective.maximised(objective.maximised(group, _ROUGH), _FINE)
    return Fit(group, limits, np.full(len(stars), np.inf), np.nan, objective.covariance(group))


def _start(
    stars: Observations, likely: Observations, fixed: FixedValues, field_spread: float
) -> tuple[Group, Limits]:
    """Return the first guess, with its distance held if no star can measure it."""
    group, limits = first_guess(likely, fixed, field_spread)
    if not stars.has_parallax.any():
        limits = limits.fixing(log_parallax=group.parameters.log_parallax)
    return group, limits


def _with(group: Group, **changes: float) -> Group:
    return Group(group.axes, group.parameters._replace(**changes))
