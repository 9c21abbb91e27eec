"""Fit one group: among field stars from a handful of likely members, or to a list of members."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import expit, gammaln, ndtri_exp

from astro_cp._base.geometry import Floats, Indices, Mask
from astro_cp._inference.appearance import Appearance
from astro_cp._inference.first_guess import FixedValues, first_guess
from astro_cp._inference.kinematics import Solution, generalised, reconciled, solved
from astro_cp._inference.objective import COARSE, ROUGH, Objective
from astro_cp._model.field import Field
from astro_cp._model.group import ON_THE_SKY, RADIAL, Group
from astro_cp._model.observations import Observations
from astro_cp._model.side_by_side import SideBySide

#: Fewer stars than this may be a multiple star.
LEAST_MEMBERS = 5
_SAMPLE_STARS = 2500
_MOST_ROUNDS = 6
#: The fit has settled when the expected number of members changes by less than this fraction.
_SETTLED = 0.003
#: In fields with no group, twice the largest gain is below a χ² with this many degrees of
#: freedom, tried once for each star.
_NULL_DEGREES = 6
#: A group that stands out may be this many times warmer than others.
_WARMER = 10


@dataclass(frozen=True)
class Fit:
    """A fitted group."""

    group: Group
    #: Each star's log odds of membership.
    log_odds: Floats
    #: The log likelihood gained over a field that was fitted to all the stars.
    gain: float
    appearance: Appearance = field(default_factory=Appearance)
    #: Only a finished fit has these.
    solution: Solution | None = None
    #: The stars with radial velocities that would be members on their astrometry alone.
    radial_members: Indices = field(default_factory=lambda: np.zeros(0, int))
    #: Beside other groups, the log odds against the field alone.
    log_odds_alone: Floats | None = None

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
        """Whether the dispersion was given, or is below that of any part of the field."""
        return (
            _is_given(self.group) or self.group.dispersion < 0.9999 * self.group.model.guess.warmest
        )

    @property
    def is_group(self) -> bool:
        """Whether there are enough members, and they are no mere stream or quirk of the field."""
        is_distinct = (
            _is_given(self.group)
            or (self.is_cold and self.appearance.is_resolved)
            or (self.appearance.stands_out and not _at_limit(self.group))
        )
        return bool(is_distinct and np.count_nonzero(self.members) >= LEAST_MEMBERS)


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

    def tried(self, likely: Indices, hopeless: float = -np.inf) -> Fit:
        """Fit a round, rigid group roughly, against the field as it is, if it is not hopeless."""
        fit = self._climbed(self._guess(likely), hopeless)
        return self._climbed(_warmer(fit.group)) if self._may_be_warmer(fit) else fit

    def started(self, likely: Indices) -> Fit:
        """Fit a group roughly to these very stars, as a start that cannot stray to a neighbour."""
        group, members = _warmer(self._guess(likely)), self.stars.take(likely)
        alone = replace(group.model, without=group.model.without + ON_THE_SKY).group({})
        alone = Objective(members, None, np.ones(len(likely))).maximised(alone, COARSE)
        log_odds = np.where(np.isin(np.arange(len(self.stars)), likely), np.inf, -np.inf)
        return Fit(group.changed(**alone.values), log_odds, np.nan)

    def settled(self, fit: Fit) -> Fit:
        """Fit a round, rigid group and the field in turn, and stop short of its errors."""
        groups, _, log_field = self._settled([fit], "rigid", drifting=False)
        group, log_odds = groups.fitted[0], groups.log_odds(0, log_field)
        found = Fit(group, log_odds, fit.gain, Appearance.of(self.stars, group, log_odds))
        return (
            self.settled(replace(fit, group=_warmer(fit.group)))
            if self._may_be_warmer(found)
            else found
        )

    def finished(self, fit: Fit, kinematics: str) -> Fit:
        """Fit the field without the group and the group against that field, until both settle."""
        finished = self.finished_together([fit], kinematics)[0]
        if self._may_be_warmer(finished):
            return self.finished(replace(fit, group=_warmer(fit.group)), kinematics)
        return replace(finished, gain=fit.gain)

    def finished_together(self, fits: Sequence[Fit], kinematics: str) -> list[Fit]:
        """Fit the field and each group in turn, against all the rest, and find their errors."""
        groups, field, log_field = self._settled(fits, kinematics, drifting=True)
        components, solutions = 2 + (self.stars.radial_weight > 0), []
        for k, group in enumerate(groups.fitted):
            objective = self._objective(group, *groups.behind(k, log_field), every_member=True)
            measurements = expit(groups.log_odds(k, log_field)) @ components
            solutions.append(solved(objective, group, kinematics, measurements))
            groups.update(k, solutions[k].group)
        log_odds = [groups.log_odds(k, log_field) for k in range(len(fits))]
        of_others = expit(log_odds).sum(axis=0) - expit(log_odds)
        return [
            Fit(
                solution.group,
                log_odds[k],
                float(self._gains(*groups.odds[k]) @ (1 - of_others[k])),
                Appearance.of(self.stars, solution.group, log_odds[k]),
                solution,
                self._radial_members(solution.group, field, *groups.behind(k, log_field)),
                groups.odds[k].sum(axis=0) - log_field,
            )
            for k, solution in enumerate(solutions)
        ]

    def _settled(
        self, fits: Sequence[Fit], kinematics: str, *, drifting: bool
    ) -> tuple[SideBySide, Field, Floats]:
        stars, field = self.stars, self.field
        starts = [
            generalised(f.group, stars.take(np.flatnonzero(f.members)), kinematics) for f in fits
        ]
        groups, shares = SideBySide(starts, stars), expit([fit.log_odds for fit in fits])
        for _ in range(_MOST_ROUNDS):
            before = shares.sum(axis=1)
            field = Field.learn(
                stars, np.maximum(1 - shares.sum(axis=0), 0), field, drifting=drifting
            )
            log_field = field.log_density(stars)
            for k, group in enumerate(groups.fitted):
                behind = groups.behind(k, log_field)
                objective = self._objective(group, *behind)
                members = stars.take(self._radial_members(group, field, *behind))
                groups.update(k, objective.maximised(reconciled(group, members, objective), COARSE))
            shares = expit([groups.log_odds(k, log_field) for k in range(len(fits))])
            if np.abs(shares.sum(axis=1) - before).mean() < _SETTLED * before.sum():
                break
        return groups, field, log_field

    def _guess(self, likely: Indices) -> Group:
        spread = self.field.proper_motion.spread if self.field.proper_motion else 0.0
        group = first_guess(self.stars, self.stars.take(likely), self._fixed, spread)
        on_sky = np.exp(group.odds(self.stars)[0]).sum()
        return group.changed(log_central_odds=np.log(min(len(likely) / on_sky, 10)))

    def _climbed(self, group: Group, hopeless: float = -np.inf) -> Fit:
        for _ in range(1 if len(self.stars) <= _SAMPLE_STARS else 3):
            objective = self._objective(group, self._log_field)
            if objective.value(group := objective.maximised(group, ROUGH, hopeless)) < hopeless:
                break
        prior, density = group.odds(self.stars)
        log_odds = prior + density - self._log_field
        # Any pair of stars can be fitted perfectly, and many are binaries, so two do not count.
        gain = np.partition(self._gains(prior, density), -2)[:-2].sum()
        return Fit(group, log_odds, float(gain), Appearance.of(self.stars, group, log_odds))

    def _gains(self, prior: Floats, density: Floats) -> Floats:
        return np.logaddexp(0, prior + density - self._log_field) - np.logaddexp(0, prior)

    def _may_be_warmer(self, fit: Fit) -> bool:
        """Without parallaxes the limit is a share of the group's motion, which suits any group."""
        is_first_limit = "log_dispersion" not in fit.group.model.bounds
        has_scale = bool(self.stars.has_parallax[fit.members].any())
        return is_first_limit and has_scale and _at_limit(fit.group) and fit.appearance.stands_out

    def _radial_members(
        self, group: Group, field: Field, log_field: Floats, log_rest: Floats
    ) -> Indices:
        """Return the stars with radial velocities that are members on their astrometry alone."""
        rows = self.stars.radial_rows
        blind = replace(group.model, without=group.model.without + RADIAL).group(group.values)
        odds = np.add(*blind.odds(self.stars.take(rows)))
        return rows[odds > (log_field + log_rest)[rows] - field.radial.log_density(self.stars)]

    def _objective(
        self,
        group: Group,
        log_field: Floats,
        log_rest: Floats | float = 0.0,
        *,
        every_member: bool = False,
    ) -> Objective:
        """Return the objective on a weighted sample that favours the stars that matter."""
        if len(self.stars) <= _SAMPLE_STARS:
            return Objective(self.stars, log_field, np.ones(len(self.stars)), log_rest)
        prior, density = group.changed(motion_wings=1 / 3, space_wings=1.0).odds(self.stars)
        log_rest = np.broadcast_to(log_rest, len(prior))
        prior -= log_rest
        possible, on_sky = np.minimum(100 * expit(prior + density - log_field), 1), expit(prior)
        if not every_member:
            possible *= min(1, _SAMPLE_STARS / (possible.sum() + 1e-9))
        # The other stars only tell how many field stars lie behind the group.
        behind = (on_sky / on_sky.sum() + 1 / len(on_sky)) * max(
            _SAMPLE_STARS / 3, possible.sum() / 4
        )
        inclusion = np.minimum(possible + behind, 1)
        rows = np.flatnonzero(self._chance < inclusion)
        return Objective(
            self.stars.take(rows), log_field[rows], 1 / inclusion[rows], log_rest[rows]
        )


def _is_given(group: Group) -> bool:
    return bool(np.equal(*group.model.parameters["log_dispersion"].bounds))


def _at_limit(group: Group) -> bool:
    limit = group.model.parameters["log_dispersion"].bounds[1]
    return not _is_given(group) and group.values["log_dispersion"] > limit - 1e-6


def _warmer(group: Group, factor: float = _WARMER) -> Group:
    """Return the group with a higher limit on its dispersion, unless that is given."""
    low, high = group.model.parameters["log_dispersion"].bounds
    bounds = {"log_dispersion": (low, high + np.log(factor)), **group.model.bounds}
    return replace(group.model, bounds=bounds).group(group.values)


def fit_members(stars: Observations, fixed: FixedValues, kinematics: str) -> Fit:
    """Fit a list in which every star is a member."""
    # With no field to tell it from, a group may be as warm as it likes.
    model = _warmer(first_guess(stars, stars, fixed, 0.0), 100).model
    group = replace(model, without=model.without + ON_THE_SKY).group({})
    objective = Objective(stars, None, np.ones(len(stars)))
    group = generalised(objective.maximised(group, ROUGH), stars, kinematics)
    group = objective.maximised(reconciled(group, stars.take(stars.radial_rows), objective), ROUGH)
    solution = solved(objective, group, kinematics, 2 * len(stars) + len(stars.radial_rows))
    return Fit(
        solution.group,
        np.full(len(stars), np.inf),
        np.nan,
        Appearance(),
        solution,
        stars.radial_rows,
    )
