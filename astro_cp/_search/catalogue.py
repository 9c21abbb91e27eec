"""The steps of a blind search, on a whole catalogue or on one tile of it.

It works from the smallest up. Compact groups are found first and keep their stars. Wider ones, and
those round the Sun, are then sought in what is left.
"""

from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from astro_cp._base.geometry import Indices, Mask
from astro_cp._base.parallel import completed
from astro_cp._base.progress import UNSEEN, Share
from astro_cp._inference.first_guess import Given
from astro_cp._model.field import Field
from astro_cp._model.mixture import Mixture
from astro_cp._model.observations import Observations
from astro_cp._results.fitted_group import FittedGroup
from astro_cp._results.rejected import Rejected
from astro_cp._search.acceptance import COMPACT_PC, Criteria
from astro_cp._search.census import Census
from astro_cp._search.chance import calibrate
from astro_cp._search.crowds import crowds_in_phase_space
from astro_cp._search.finishing import Neighbours, finished, in_complexes, in_sets
from astro_cp._search.neighbours import NEIGHBOURS
from astro_cp._search.regions import Regions
from astro_cp._search.scan import Scan
from astro_cp._search.seeds import crowds_in_velocity
from astro_cp._search.sharing import ranked
from astro_cp._search.verdicts import Verdict, rejections

LEAST_STARS = 50
#: A seed that has passed the scan has paid for looking everywhere. Its trial has only to agree.
_CONFIRMED = Criteria(false_alarm=1e-3, trials=1, is_blind=True)
#: A catalogue has one chance peak, on average, above the score that has this false-alarm chance.
_ONCE = 1 - 1 / np.e
#: A seed is tried among this many times more stars than the neighbours that it starts from.
_ROOM = 8
#: Compact groups start from so many neighbours.
_FEW_NEIGHBOURS = 32
#: A small region has too few stars to learn a field from, unless the catalogue lends it streams.
_WITHOUT_STREAMS = _ROOM * NEIGHBOURS
#: An association round the Sun is tried among at least this many stars.
_ROUND_THE_SUN = 8000
#: Seeds that have not passed the scan are given up after so many failures in a row.
_PATIENCE = 5


def searched(
    stars: Observations, settings: Mapping[str, Any], executor: Executor | None, progress: Share
) -> tuple[list[FittedGroup], list[Rejected]]:
    """Return the groups of a whole catalogue, the best first, and the rejected candidates."""
    finding, fitting = progress.divided(1, 1)
    sets, verdicts = proposed(stars, np.ones(len(stars), bool), len(stars), settings, finding)
    # A fit's time goes roughly as the root of the number of its stars.
    costs = np.array([len(each.parts) * len(each.rows) ** 0.5 for each in sets])
    outcomes = {}
    for index, outcome in completed(finished, ((each, settings) for each in sets), executor):
        outcomes[index] = outcome
        fitting.reach(costs[list(outcomes)].sum() / costs.sum())
    found = [group for index in sorted(outcomes) for group in outcomes[index]]
    records = [group.record for group in found]
    groups = ranked(in_complexes(records, [g.outline for g in found], len(stars)), len(stars))
    verdicts += [Verdict.on_fit(record) for record in records]
    return groups, rejections(verdicts, [group.members for group in groups], len(stars))


def proposed(
    stars: Observations,
    own: Mask,
    catalogue_size: int,
    settings: Mapping[str, Any],
    progress: Share = UNSEEN,
    *,
    is_whole_sky: bool = True,
) -> tuple[list[Neighbours], list[Verdict]]:
    """Return the candidates round the ``own`` stars, and the verdicts on all that were tried.

    The candidates come in the sets that are to be fitted together.
    Chance is reckoned for a catalogue of ``catalogue_size``. Groups with no place, which show only
    in velocity, are sought if the stars cover the whole of that catalogue's sky.
    """
    # The steps take about these shares of the time on the real sky.
    scanning, compact, wider, rest = progress.divided(3, 4, 2, 1)
    search = _Search(stars, own, catalogue_size, settings["false_alarm"], scanning)
    search.compact_groups(compact)
    search.wider_groups(wider)
    if search.streams is None:
        search.groups_that_fill_their_surroundings()
    if is_whole_sky:
        search.groups_with_no_place()
    search.census.grow()
    rest.reach(1)
    sets = in_sets(search.census, stars, search.streams, split=settings["split"])
    return list(sets), search.census.verdicts


class _Search:
    """Feeds a census with seeds."""

    def __init__(
        self,
        stars: Observations,
        own: Mask,
        catalogue_size: int,
        false_alarm: float,
        progress: Share,
    ) -> None:
        scanning, shuffling = progress.divided(3, 2)
        field = Field.learn(stars, np.ones(len(stars)))
        self._stars = stars
        self._scan = Scan(stars, field, own, scanning)
        #: A seed that has not passed the scan must be significant by its trial alone.
        self._unaided = Criteria(false_alarm, catalogue_size, is_blind=True)
        # A likelihood ratio exceeds x with a chance of at most 1/x.
        self._beyond_chance = float(np.log(catalogue_size / false_alarm))
        # A rich group's velocity would make chance peaks in a shuffle, and a stream in the field.
        crowded = self._scan.rough[0] > self._beyond_chance
        null = calibrate(stars, self._scan, crowded, catalogue_size, shuffling)
        self._passing = null.threshold(false_alarm)
        self.streams = streams = field.streams_of(stars.take(np.flatnonzero(~crowded)))
        # A trial alone is to be trusted only against a field that has the disc's streams.
        self._promising = null.threshold(max(_ONCE, false_alarm) if self.streams else false_alarm)
        self.census = Census(
            Regions(stars, self._scan.levels[0].near, 0 if self.streams else _WITHOUT_STREAMS),
            # Through self this would be a cycle, and keep a tile's stars in memory beside the next.
            lambda rows: Mixture.field_alone(stars.take(rows), streams),
            Given(),
        )

    def compact_groups(self, progress: Share) -> None:
        """Try each seed with its closest neighbours, so that no association takes its clusters."""
        size = _ROOM * _FEW_NEIGHBOURS
        seeds = self._scan.seeds(0, self._promising, _FEW_NEIGHBOURS, self.census, progress)
        for likely, score in seeds:
            criteria = _CONFIRMED if score > self._passing else self._unaided
            self.census.try_seed(likely, size, criteria, widest_pc=COMPACT_PC)
        # A seed that has failed among so few stars may hold up among more.
        self.census.forget_trials()

    def wider_groups(self, progress: Share) -> None:
        """Try the seeds of each level of the scan, once the groups so far have had as much room."""
        levels = self._scan.levels
        shares = progress.divided(*(1 / level.thinning for level in levels))
        for number, (level, share) in enumerate(zip(levels, shares, strict=True)):
            size = _ROOM * NEIGHBOURS * level.thinning
            self.census.grow(largest=size / 2)
            for likely, _ in self._scan.seeds(
                number, self._passing, NEIGHBOURS, self.census, share
            ):
                self.census.try_seed(likely, size, _CONFIRMED)
        self.census.grow()

    def groups_that_fill_their_surroundings(self) -> None:
        """Try the stars whose neighbours move alike, however common that is round about.

        In a list of members it always is. Where the field has streams, they would be most of these.
        """
        seeds = self._scan.rough_seeds(self._beyond_chance, self.census)
        self._try_in_turn(seeds, _ROOM * NEIGHBOURS)
        self.census.grow()

    def groups_with_no_place(self) -> None:
        """Try crowds in velocity: near the Sun, and then all over a table that shows no streams."""
        free = np.flatnonzero(~self.census.taken)
        crowds = crowds_in_phase_space(self._stars.take(free), self._beyond_chance)
        self._try_in_turn((free[likely] for likely in crowds), _ROUND_THE_SUN)
        if self.streams is None:
            for radial in (True, False):
                crowds = self._crowds_in_velocity(radial=radial)
                self._try_in_turn(crowds, len(self._stars))

    def _crowds_in_velocity(self, *, radial: bool) -> Iterator[Indices]:
        free = np.flatnonzero(~self.census.taken)
        if len(free) < LEAST_STARS:
            return
        scores, crowd_round = crowds_in_velocity(
            self._stars.take(free),
            self._scan.pairs.parallax[free],
            np.arange(len(free)),
            radial=radial,
        )
        for star in np.argsort(-scores)[: np.count_nonzero(scores > self._beyond_chance)]:
            yield free[crowd_round(star)]

    def _try_in_turn(self, seeds: Iterable[Indices], size: int) -> None:
        """Try the new ones of some seeds, until a few in a row have failed."""
        # A stream of the disc gives such seeds too, but blends with the field.
        criteria = replace(self._unaided, must_be_pure=True)
        failures = 0
        for likely in filter(self.census.is_new, seeds):
            trial = self.census.try_seed(likely, size, criteria)
            failures = 0 if trial and trial.refusal is None else failures + 1
            if failures == _PATIENCE:
                return
