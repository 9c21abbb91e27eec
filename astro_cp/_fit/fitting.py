"""Fit one group: among field stars from a handful of likely members, or to a list of members."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import expit, gammaln, ndtri_exp

from astro_cp._base.geometry import Floats, Indices, Mask
from astro_cp._fit.first_guess import FixedValues, first_guess
from astro_cp._fit.kinematics import Solution, generalised, reconciled, solved
from astro_cp._fit.objective import COARSE, ROUGH, Objective
from astro_cp._model.field import Field
from astro_cp._model.group import ON_THE_SKY, RADIAL, Group
from astro_cp._model.observations import Observations

#: Fewer stars than this may be a multiple star.
LEAST_MEMBERS = 5
_SAMPLE_STARS = 2500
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
    #: Each star's log odds of membership.
    log_odds: Floats
    #: The log likelihood gained over a field that was fitted to all the stars.
    gain: float
    #: Only a finished fit has these.
    solution: Solution | None = None
    #: The stars with radial velocities that would be members on their astrometry alone.
    radial_members: Indices = field(default_factory=lambda: np.zeros(0, int))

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
        low, high = self.group.model.parameters["log_dispersion"].bounds
        return bool(low == high or self.group.values["log_dispersion"] < high - 1e-6)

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
        """Fit a round, rigid group roughly, against the field as it is."""
        spread = self.field.proper_motion.spread if self.field.proper_motion else 0.0
        group = first_guess(self.stars, self.stars.take(likely), self._fixed, spread)
        on_sky = np.exp(group.odds(self.stars)[0]).sum()
        group = group.changed(log_central_odds=np.log(min(len(likely) / on_sky, 10)))
        for _ in range(1 if len(self.stars) <= _SAMPLE_STARS else 3):
            group = self._objective(group, self._log_field).maximised(group, ROUGH)
        prior, density = group.odds(self.stars)
        log_odds = prior + density - self._log_field
        # Any pair of stars can be fitted perfectly, and many are binaries, so two do not count.
        gains = np.partition(np.logaddexp(0, log_odds) - np.logaddexp(0, prior), -2)
        return Fit(group, log_odds, float(gains[:-2].sum()))

    def finished(self, fit: Fit, kinematics: str) -> Fit:
        """Fit the field without the group and the group against that field, until both settle."""
        stars, field, log_odds = self.stars, self.field, fit.log_odds
        group = generalised(fit.group, stars.take(np.flatnonzero(fit.members)), kinematics)
        for _ in range(_MOST_ROUNDS):
            before = expit(log_odds).sum()
            field = Field.learn(stars, expit(-log_odds), field)
            log_field = field.log_density(stars)
            objective = self._objective(group, log_field)
            members = stars.take(self._radial_members(group, field, log_field))
            group = objective.maximised(reconciled(group, members, objective), COARSE)
            log_odds = np.add(*group.odds(stars)) - log_field
            if abs(expit(log_odds).sum() - before) < _SETTLED * before:
                break
        objective = self._objective(group, log_field, every_member=True)
        measurements = expit(log_odds) @ (2 + (stars.radial_weight > 0))
        solution = solved(objective, group, kinematics, measurements)
        group = solution.group
        log_odds = np.add(*group.odds(stars)) - log_field
        return Fit(
            group, log_odds, fit.gain, solution, self._radial_members(group, field, log_field)
        )

    def _radial_members(self, group: Group, field: Field, log_field: Floats) -> Indices:
        """Return the stars with radial velocities that are members on their astrometry alone."""
        rows = self.stars.radial_rows
        blind = replace(group.model, without=group.model.without + RADIAL).group(group.values)
        odds = np.add(*blind.odds(self.stars.take(rows)))
        return rows[odds > log_field[rows] - field.radial_density(self.stars)]

    def _objective(
        self, group: Group, log_field: Floats, *, every_member: bool = False
    ) -> Objective:
        """Return the objective on a weighted sample that favours the stars that matter."""
        if len(self.stars) <= _SAMPLE_STARS:
            return Objective(self.stars, log_field, np.ones(len(self.stars)))
        prior, density = group.changed(motion_tail=1 / 3, space_tail=1.0).odds(self.stars)
        possible, on_sky = np.minimum(100 * expit(prior + density - log_field), 1), expit(prior)
        if not every_member:
            possible *= min(1, _SAMPLE_STARS / (possible.sum() + 1e-9))
        # The other stars only tell how many field stars lie behind the group.
        behind = (on_sky / on_sky.sum() + 1 / len(on_sky)) * max(
            _SAMPLE_STARS / 3, possible.sum() / 4
        )
        inclusion = np.minimum(possible + behind, 1)
        rows = np.flatnonzero(self._chance < inclusion)
        return Objective(self.stars.take(rows), log_field[rows], 1 / inclusion[rows])


def fit_members(stars: Observations, fixed: FixedValues, kinematics: str) -> Fit:
    """Fit a list in which every star is a member."""
    model = first_guess(stars, stars, fixed, 0.0).model
    # With no field to tell it from, a group may be as warm as it likes.
    low, high = model.parameters["log_dispersion"].bounds
    bounds = {"log_dispersion": (low, high + np.log(100)), **model.bounds}
    group = replace(model, without=model.without + ON_THE_SKY, bounds=bounds).group({})
    objective = Objective(stars, None, np.ones(len(stars)))
    group = generalised(objective.maximised(group, ROUGH), stars, kinematics)
    group = objective.maximised(reconciled(group, stars.take(stars.radial_rows), objective), ROUGH)
    solution = solved(objective, group, kinematics, 2 * len(stars) + len(stars.radial_rows))
    return Fit(solution.group, np.full(len(stars), np.inf), np.nan, solution, stars.radial_rows)
