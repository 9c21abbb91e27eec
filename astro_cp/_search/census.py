"""The groups found so far in a table. Each holds its stars, and a new one is born among the rest.

The single fit, the blind search and a survey's tile all keep a census. They differ in where their
seeds come from, and in the regions among which those are tried.
"""

from collections.abc import Callable

import numpy as np

from astro_cp._base.geometry import Indices
from astro_cp._inference.first_guess import Given
from astro_cp._model.mixture import Mixture
from astro_cp._search.acceptance import LEAST_MEMBERS, Criteria
from astro_cp._search.candidates import Candidate
from astro_cp._search.regions import Region, Regions, are_among
from astro_cp._search.sharing import is_same_group
from astro_cp._search.verdicts import LOST_IN_FIT, Verdict

#: A group that needs more room is tried again among this many times more stars.
_WIDENING = 4


class Census:
    """Tries seeds, and keeps the candidates that hold up."""

    def __init__(
        self,
        regions: Regions,
        field_among: Callable[[Indices], Mixture],
        given: Given,
        advance: Callable[[int], object] = lambda _: None,
    ) -> None:
        """``field_among`` describes some rows of the table as if they held no group.

        ``advance`` is told of each trial.
        """
        self.regions = regions
        self._field_among = field_among
        self._given = given
        self._advance = advance
        self.entries: list[Candidate] = []
        #: What would be said of each candidate so far if it went no further, in order.
        self.verdicts: list[Verdict] = []
        #: The stars that no new group may have.
        self.taken = np.zeros(regions.stars, bool)
        #: The stars from which a start would repeat an earlier trial.
        self.explored = np.zeros(regions.stars, bool)
        #: The stars that any entry has covered, be it long replaced.
        self._ever_hidden = np.zeros(regions.stars, bool)

    def is_new(self, likely: Indices) -> bool:
        """Return whether most of some stars are in no group, and have not been tried."""
        return bool((self.explored[likely] | self.taken[likely]).mean() < 0.5)

    def forget_trials(self, *, only_in_groups: bool = False) -> None:
        """Let all seeds be tried again, or only those that groups hid and no longer hide."""
        self.explored = ~self._ever_hidden if only_in_groups else np.zeros_like(self.explored)
        for entry in self.entries:
            self.explored[entry.members_by_astrometry] = True

    def try_seed(
        self, likely: Indices, size: int, criteria: Criteria, give_up_below: float = -np.inf
    ) -> Candidate | None:
        """Try a group among about so many stars round its likely members, and keep it if it is one.

        Return the trial, or None if there were too few stars.
        """
        self.explored[likely] = True
        trial = self.tried(self.regions.around(likely, size), likely, criteria, give_up_below)
        if trial is None:
            return None
        if criteria.must_be_pure and trial.is_promising:
            # An association is pure only once its expansion and shear are allowed for. That comes
            # last, because with a gradient a warm stream of the field could pass for cold.
            trial = trial.in_full(likely)
        candidate = self.with_room(trial)
        self.admit(candidate)
        # A warm stream of the field may hold cold groups, so it does not stand for their seeds.
        if candidate.refusal is None or candidate.fit.group.is_cold:
            self.explored[candidate.covered] = True
        return candidate

    def tried(
        self, region: Region, likely: Indices, criteria: Criteria, give_up_below: float = -np.inf
    ) -> Candidate | None:
        """Fit a round, rigid group to the free stars of a region, if there are enough."""
        rows = region.rows[~self.taken[region.rows]]
        if len(rows) < 2 * LEAST_MEMBERS or not are_among(likely, rows).any():
            return None
        self._advance(1)
        field = self._field_among(rows)
        return Candidate.tried(field, region, rows, likely, self._given, criteria, give_up_below)

    def with_room(self, candidate: Candidate) -> Candidate:
        """Fit a candidate among ever more stars, for as long as its region cramps it."""
        while candidate.needs_room:
            region = self.regions.holding(candidate.members, _WIDENING * candidate.region.size)
            wider = self.tried(region, candidate.members, candidate.criteria)
            if wider is not None and candidate.is_in_full:
                wider = wider.in_full(candidate.members)
            # With more room it may have left for a stream of the field.
            if wider is None or not is_same_group(wider.members, candidate.members):
                break
            if not (wider.holds_stars or candidate.is_piece_of(wider)):
                break
            candidate = wider
        return candidate

    def admit(self, candidate: Candidate) -> None:
        """Enter a candidate if it may hold its stars, and note the verdict in any case."""
        self.note(candidate, candidate.refusal.name if candidate.refusal else LOST_IN_FIT)
        if candidate.holds_stars:
            self.entries.append(candidate)
            self.taken[candidate.members] = True
            self._ever_hidden[candidate.covered] = True
            # The stars that only their radial velocities reject must not seed the group again.
            self.explored[candidate.members_by_astrometry] = True

    def release(self, rows: Indices) -> None:
        """Free those of some stars that are in no entry."""
        self.taken[rows] = False
        for entry in self.entries:
            self.taken[entry.members] = True

    def note(self, candidate: Candidate, reason: str) -> None:
        """Record why a candidate would not be listed."""
        if len(candidate.members) >= LEAST_MEMBERS:
            own = candidate.fit.members
            self.verdicts.append(Verdict.on_stars(own, candidate.members, candidate.gain, reason))
