"""Fit a group round each seed that earlier fits have not covered."""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from itertools import starmap
from typing import Any

import numpy as np

from astro_cp._base.geometry import Floats, Indices, Mask
from astro_cp._base.parallel import completed
from astro_cp._discovery.scan import Level
from astro_cp._inference.first_guess import Given
from astro_cp._inference.joint_fit import fit_jointly, trial_fit
from astro_cp._inference.kinematics import solve
from astro_cp._inference.measurement import measured
from astro_cp._inference.significance import gain_of
from astro_cp._model.mixture import Mixture
from astro_cp._model.observations import Observations
from astro_cp._results.fitted_group import FittedGroup
from astro_cp._search.acceptance import LEAST_MEMBERS, Criteria, refusal
from astro_cp._search.neighbours import PairLikelihood
from astro_cp._search.seeds import covered_by

#: A candidate is fitted among this many of the nearest stars, or more if it fills them.
_LOCAL_STARS, _WIDENING, _FULL = 2000, 4, 0.25
#: It also needs more if this share of its members is in the farther half of those stars.
_CUT_OFF = 0.15
#: So many candidates are fitted at once. It is fixed, so that the executor changes nothing.
_WAVE = 16
#: The scan has paid for looking everywhere. The fit has only to agree, at this chance.
_CONFIRMATION = 1e-3
#: Starts that have not passed the scan are given up after so many failures in a row.
_PATIENCE = 2


@dataclass(frozen=True)
class Seed:
    """A star that a group may be round."""

    star: int
    neighbours: Indices
    score: float
    local_stars: int
    #: The stars to start from, for a seed that has not passed the scan.
    likely: Indices | None = None
    #: The fit must gain more than a field does at this one place, at this chance.
    chance: float = _CONFIRMATION


def in_catalogue(group: FittedGroup, rows: Indices) -> FittedGroup:
    """Return the record of a fit to a catalogue's ``rows``, with its stars as the catalogue's."""
    return replace(group, rows=rows[group.rows], fitted_among=rows)


def fit_locally(
    stars: Observations, rows: Indices, likely: Indices, outer: Mask, seed: Seed, kinematics: str
) -> tuple[FittedGroup | None, Indices | None]:
    """Return the group among ``stars``, if it holds up, and the stars that the fit explored.

    Return neither if it reaches so far among the ``outer`` stars that it needs more round it.
    """
    criteria = Criteria(seed.chance, trials=1)
    fit = trial_fit(Mixture.field_alone(stars), np.flatnonzero(np.isin(rows, likely)), Given())
    gain = gain_of(fit)
    reason = refusal(fit, gain, criteria)
    if reason is None:
        members = fit.members(0)
        if outer.any() and (outer[members].mean() > _CUT_OFF or members.mean() > _FULL):
            return None, None
        fit = fit_jointly(fit, "rigid")
        reason = refusal(fit, gain, criteria)
    # A warm stream of the field may hold cold groups, so it does not stand for their seeds.
    explored = rows[covered_by(fit) & fit.groups[0].is_cold]
    if reason is not None:
        return None, explored
    # Only now may it have a gradient, with which a warm stream of the field could pass for cold.
    fit, (solution,) = solve(fit_jointly(fit, kinematics), kinematics)
    # A stream of the disc is a crowd in velocity too, but one that blends with the field.
    criteria = replace(criteria, must_move=True, must_be_pure=seed.likely is not None)
    if refusal(fit, gain, criteria) is not None:
        return None, explored
    explored = np.union1d(explored, rows[fit.members(0)])
    return in_catalogue(measured(fit, 0, solution, gain), rows), explored


class Collection:
    """The candidates found so far in a catalogue, of which several may be one group."""

    def __init__(
        self,
        stars: Observations,
        whole: Level,
        pairs: PairLikelihood,
        executor: Executor | None,
        kinematics: str,
    ) -> None:
        self._stars = stars
        self._whole = whole
        self._pairs = pairs
        self._executor = executor
        self._kinematics = kinematics
        #: The stars from which a start would repeat an earlier fit.
        self.explored = np.zeros(len(stars), bool)
        self.groups: list[FittedGroup] = []

    def members(self) -> Mask:
        """Return which stars belong to any group."""
        members = np.zeros(len(self._stars), bool)
        for group in self.groups:
            members[group.members] = True
        return members

    def fit_above(
        self,
        threshold: float,
        scan: list[Level],
        rough: list[Floats],
        advance: Callable[[int], object],
    ) -> None:
        """Fit the seeds that pass the scan.

        The local peaks go first. Their groups cover most other seeds, which then need no score.
        """
        for peaks in (True, False):
            seeds = []
            for level, upper in zip(scan, rough, strict=True):
                passed = np.flatnonzero((upper > threshold) & ~self.explored[level.rows])
                is_peak = upper[passed] >= upper[level.near.nearest_few(passed)].max(axis=1)
                passed = passed[is_peak == peaks]
                scores = level.scores(self._pairs, passed, upper[passed])
                passed = passed[scores > threshold]
                scores = scores[scores > threshold]
                found = zip(level.rows[passed], level.neighbours(passed), scores, strict=True)
                seeds += [Seed(*seed, _LOCAL_STARS * level.thinning) for seed in found]
            self.fit(seeds, advance)

    def fit(self, seeds: list[Seed], advance: Callable[[int], object]) -> None:
        """Fit the seeds, best first, passing over those that an earlier fit has covered."""
        seeds = sorted(seeds, key=lambda seed: -seed.score)
        while seeds:
            wave, seeds = _next_wave(seeds, self._pairs, self.explored)
            outcomes = {}
            for index, outcome in completed(fit_locally, starmap(self._task, wave), self._executor):
                outcomes[index] = outcome
                advance(1)
            for index, (seed, likely) in enumerate(wave):
                candidate, covered = outcomes[index]
                if covered is None:
                    seeds.insert(0, replace(seed, local_stars=_WIDENING * seed.local_stars))
                    continue
                self.explored[likely] = self.explored[covered] = True
                if candidate is not None:
                    self.groups.append(candidate)

    def try_in_turn(self, seeds: Iterable[Seed], advance: Callable[[int], object]) -> None:
        """Fit seeds one by one, until a few in a row have added nothing."""
        failures = 0
        members = self.members().sum()
        for seed in (seed for seed in seeds if not self.explored[seed.star]):
            explored = self.explored.sum()
            self.fit([seed], advance)
            if self.explored.sum() > explored:
                before = members
                members = self.members().sum()
                failures = 0 if members >= before + LEAST_MEMBERS else failures + 1
            if failures == _PATIENCE:
                return

    def _task(self, seed: Seed, likely: Indices) -> tuple[Any, ...]:
        rows = np.arange(len(self._stars))
        outer = np.zeros(len(self._stars), bool)
        if seed.local_stars < len(rows) - 1:
            nearest = self._whole.near.nearest(np.array([seed.star]), seed.local_stars)[0]
            rows = np.union1d(nearest, likely)
            outer = np.isin(rows, nearest[len(nearest) // 2 :])
        return self._stars.take(rows), rows, likely, outer, seed, self._kinematics


def _next_wave(
    seeds: list[Seed], pairs: PairLikelihood, explored: Mask
) -> tuple[list[tuple[Seed, Indices]], list[Seed]]:
    """Return seeds that lie apart, with their likely members, and the seeds that must wait."""
    wave: list[tuple[Seed, Indices]] = []
    waiting = []
    taken = np.zeros(len(explored), bool)
    for seed in seeds:
        if explored[seed.star]:
            continue
        if len(wave) == _WAVE or taken[seed.neighbours].any():
            waiting.append(seed)
            continue
        likely = (
            pairs.likely_members(seed.star, seed.neighbours) if seed.likely is None else seed.likely
        )
        if explored[likely].mean() < 0.5:
            wave.append((seed, likely))
            taken[seed.neighbours] = True
    return wave, waiting
