"""The steps of a blind search, on a whole catalogue or on one tile of it."""

from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from astro_cp._base.geometry import Indices, Mask
from astro_cp._base.parallel import completed
from astro_cp._base.progress import UNSEEN, Share
from astro_cp._base.threads import in_threads
from astro_cp._inference.first_guess import Given
from astro_cp._model.field_catalogue import CatalogueField
from astro_cp._model.field_smooth import SmoothField
from astro_cp._model.observations import Observations
from astro_cp._results.fitted_group import FittedGroup
from astro_cp._results.rejected import Rejected
from astro_cp._search.acceptance import Criteria
from astro_cp._search.census import Census
from astro_cp._search.crowds import REACH_PC, crowds_in_phase_space
from astro_cp._search.finishing import Finished, Proposal, finished, listed
from astro_cp._search.neighbours import NEIGHBOURS
from astro_cp._search.regions import FEWEST_STARS, Regions
from astro_cp._search.regrouping import Regrouping
from astro_cp._search.scan import Scan
from astro_cp._search.seeds import crowds_in_velocity
from astro_cp._search.verdicts import UNTRIED, Verdict, rejections

LEAST_STARS = 50
#: A seed is tried among this many times more stars than the neighbours that it starts from.
_ROOM = 8
#: Seeds that do not stand out from their surroundings are given up after so many fail in a row.
_PATIENCE = 5


def searched(
    stars: Observations, settings: Mapping[str, Any], executor: Executor | None, progress: Share
) -> tuple[list[FittedGroup], list[Rejected]]:
    """Return the groups of a whole catalogue, the best first, and the rejected candidates."""
    finding, fitting = progress.divided(3, 1)
    proposals, verdicts = proposed(stars, np.ones(len(stars), bool), len(stars), settings, finding)
    # A fit's time goes roughly as the root of the number of its stars.
    costs = np.sqrt([len(each.rows) for each in proposals])
    outcomes = {}
    done: Iterable[tuple[int, list[Finished]]]
    if executor is None:
        done = enumerate(in_threads(lambda each: finished(each, settings), proposals))
    else:
        done = completed(finished, ((each, settings) for each in proposals), executor)
    for index, outcome in done:
        outcomes[index] = outcome
        fitting.reach(costs[list(outcomes)].sum() / costs.sum())
    found = [group for index in sorted(outcomes) for group in outcomes[index]]
    groups = listed(found, len(stars), Criteria(settings["false_alarm"], len(stars)))
    verdicts += [Verdict.on_fit(group.record) for group in found]
    return groups, rejections(verdicts, [group.members for group in groups], len(stars))


def proposed(
    stars: Observations,
    own: Mask,
    catalogue_size: int,
    settings: Mapping[str, Any],
    progress: Share = UNSEEN,
    *,
    is_whole_sky: bool = True,
) -> tuple[list[Proposal], list[Verdict]]:
    """Return the groups round the ``own`` stars, and the verdicts on all candidates.

    Chance is reckoned for a catalogue of ``catalogue_size``. Groups with no place, which show only
    in velocity, are sought if the stars cover the whole of that catalogue's sky.
    """
    # The steps take about these shares of the time on the real sky.
    scanning, compact, wider, first, again, last = progress.divided(2, 4, 3, 6, 1, 1)
    criteria = Criteria(settings["false_alarm"], catalogue_size, is_blind=True)
    births = _Births(stars, own, criteria, scanning)
    census = births.census
    births.of_compact_groups(compact)
    # A seed that has failed among so few stars may hold up among more.
    census.forget_trials()
    births.of_wider_groups(wider)
    if not births.has_streams:
        births.of_groups_that_fill_their_surroundings()
    if is_whole_sky:
        births.of_groups_with_no_place()
    regrouping = Regrouping(census, stars, criteria, split=settings["split"])
    regrouping.settle(first)
    # The groups have changed their borders, and so uncovered some seeds.
    census.forget_trials(only_in_groups=True)
    births.of_compact_groups(again)
    regrouping.settle(last)
    groups = [entry for entry in census.entries if entry.refusal is None]
    proposals = [Proposal.of(each, stars, regrouping.is_ambiguous(each)) for each in groups]
    return proposals, census.verdicts


class _Births:
    """Feeds a census with seeds. They only propose: each is judged by the gain of its trial."""

    def __init__(self, stars: Observations, own: Mask, criteria: Criteria, progress: Share) -> None:
        smooth = SmoothField.learn(stars, np.ones(len(stars)))
        self._stars = stars
        self._criteria = criteria
        self._scan = Scan(stars, smooth, own, progress)
        # A rich group's velocity would make a stream in the field.
        field = CatalogueField(stars, smooth, self._scan.rough[0] <= criteria.beyond_chance)
        self.has_streams = field.streams is not None
        # A small region has too few stars to learn a field from, unless it is lent streams.
        least = FEWEST_STARS if self.has_streams else _ROOM * NEIGHBOURS
        self.census = Census(Regions(stars, self._scan.levels[0].near, least), field.among, Given())

    def of_compact_groups(self, progress: Share) -> None:
        """Try each seed with its closest neighbours, down to the best score that chance gives."""
        least_score = np.log(self._criteria.trials)
        neighbours = FEWEST_STARS // _ROOM
        for likely in self._scan.seeds(0, least_score, neighbours, self.census, progress):
            self.census.try_seed(likely, FEWEST_STARS, self._criteria)

    def of_wider_groups(self, progress: Share) -> None:
        """Try the seeds of each level of the scan."""
        levels = self._scan.levels
        least_score = self._criteria.beyond_chance
        shares = progress.divided(*(1 / level.thinning for level in levels))
        for number, (level, share) in enumerate(zip(levels, shares, strict=True)):
            for likely in self._scan.seeds(number, least_score, NEIGHBOURS, self.census, share):
                self.census.try_seed(likely, _ROOM * NEIGHBOURS * level.thinning, self._criteria)

    def of_groups_that_fill_their_surroundings(self) -> None:
        """Try the stars whose neighbours move alike, however common that is round about.

        In a list of members it always is. Where the field has streams, they would be most of these.
        """
        seeds = self._scan.rough_seeds(self._criteria.beyond_chance, self.census)
        self._try_in_turn(seeds, _ROOM * NEIGHBOURS)

    def of_groups_with_no_place(self) -> None:
        """Try crowds in velocity: near the Sun, and then all over a table that shows no streams."""
        free = np.flatnonzero(~self.census.taken)
        crowds = crowds_in_phase_space(self._stars.take(free), self._criteria.beyond_chance)
        size = np.count_nonzero(self._stars.parallax > 1000 / REACH_PC)
        self._try_in_turn((free[likely] for likely in crowds), int(size))
        if not self.has_streams:
            for radial in (True, False):
                self._try_in_turn(self._crowds_in_velocity(radial=radial), len(self._stars))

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
        for star in np.argsort(-scores)[: np.count_nonzero(scores > self._criteria.beyond_chance)]:
            yield free[crowd_round(star)]

    def _try_in_turn(self, seeds: Iterable[Indices], size: int) -> None:
        """Try the new ones of some seeds, until a few in a row fail. The next is then noted."""
        # A stream of the disc gives such seeds too, but blends with the field.
        criteria = replace(self._criteria, must_be_pure=True)
        failures = 0
        for likely in filter(self.census.is_new, seeds):
            if failures == _PATIENCE:
                own = self._stars.take(likely)
                self.census.verdicts.append(Verdict.on_stars(own, likely, 0, UNTRIED))
                return
            trial = self.census.try_seed(likely, size, criteria)
            failures = 0 if trial and trial.refusal is None else failures + 1
