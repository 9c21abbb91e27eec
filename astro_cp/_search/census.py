"""The groups found so far in a table. Each keeps its stars from all that are tried later.

The single fit, the blind search and a survey's tile all keep a census. They differ in where their
seeds come from, and in the regions among which those are tried.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from astro_cp._base.geometry import Indices
from astro_cp._inference.contrast import radius_in_pc
from astro_cp._inference.first_guess import Given
from astro_cp._model.mixture import Mixture
from astro_cp._search.acceptance import LEAST_MEMBERS, Criteria, Refusal
from astro_cp._search.candidates import MINOR, Candidate
from astro_cp._search.regions import Region, Regions
from astro_cp._search.sharing import is_same_group
from astro_cp._search.verdicts import LOST_IN_FIT, TAIL, UNCONFIRMED, Verdict

#: A group that needs more room is tried again among this many times more stars.
_WIDENING = 4
#: A group that is too wide may hold a compact one, which so many of its seeds may still find.
_MOST_WAITS = 4
#: One fit stands for another if it loses less log likelihood than this for each member. Beyond the
#: second loss, no gradient in velocity will make up for it.
_SMALL_LOSS, _HOPELESS_LOSS = 0.5, 3.0
#: A group that its region did not cut off can gain a halo, but no more than its own number again.
_MOST_GROWTH = 2


@dataclass(frozen=True, eq=False)
class Entry:
    """A candidate, with its region."""

    candidate: Candidate
    region: Region
    #: The entries from which it has grown, which it must not blur. A new one has none.
    cores: tuple["Entry", ...] = ()

    @property
    def members(self) -> Indices:
        """Its members, as rows of the table."""
        return self.candidate.members

    @cached_property
    def is_cut(self) -> bool:
        """Whether its region cuts it off."""
        return self.region.cuts(self.members)

    @property
    def kept(self) -> tuple["Entry", ...]:
        """What a fit that replaces it must not blur: the first that had room enough, or itself."""
        return self.cores if self.cores and not any(c.is_cut for c in self.cores) else (self,)

    @cached_property
    def loss(self) -> float:
        """Its worst `Candidate.loss_on` a core."""
        losses = (self.candidate.loss_on(c.candidate, by_motion=c.is_cut) for c in self.cores)
        return max(losses, default=0)

    @property
    def is_plausible(self) -> bool:
        """Whether it is a group, and has not run away along an association from a whole cluster."""
        if self.candidate.refusal is not None:
            return False
        if not self.cores or _densest(self.cores).is_cut:
            return True
        return len(self.members) <= _MOST_GROWTH * sum(len(core.members) for core in self.cores)

    @property
    def is_round_the_sun(self) -> bool:
        """Whether it is a sparse group near the Sun, whose outline reaches to many others."""
        return self.region.is_close_to_the_sun and self.region.is_sparse(self.members)

    def stands_for(self, pieces: list["Entry"]) -> bool:
        """Return whether it is a group that holds some pieces, and has blurred no core."""
        if not self.is_plausible or self.loss >= _SMALL_LOSS:
            return False
        return all(is_same_group(self.members, piece.members) for piece in pieces)


class Census:
    """Tries seeds, and lets the groups that it accepts grow."""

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
        self.entries: list[Entry] = []
        #: What would be said of each candidate so far if it went no further, in order.
        self.verdicts: list[Verdict] = []
        #: The members of all the entries.
        self.taken = np.zeros(regions.stars, bool)
        #: The stars from which a start would repeat an earlier trial.
        self.explored = np.zeros(regions.stars, bool)
        self._waits = np.zeros(regions.stars, int)
        self._growing: list[Entry] = []
        #: The cores of pairs that one fit has failed to stand for.
        self._distinct: set[frozenset[Entry]] = set()

    def is_new(self, likely: Indices) -> bool:
        """Return whether most of some stars are in no group, and have not been tried."""
        return bool((self.explored[likely] | self.taken[likely]).mean() < 0.5)

    def forget_trials(self) -> None:
        """Let seeds be tried again, unless they would only repeat a group in hand."""
        self.explored[:] = False
        for entry in self.entries:
            self._mark_binaries(entry)

    def open_rows(self, region: Region, own: Indices) -> Indices:
        """Return the stars of a region that are in no group, or are among a group's ``own``."""
        return region.rows[~self.taken[region.rows] | np.isin(region.rows, own)]

    def try_seed(
        self,
        likely: Indices,
        size: int,
        criteria: Criteria,
        *,
        widest_pc: float = np.inf,
        give_up_below: float = -np.inf,
    ) -> Candidate | None:
        """Try a group among about so many stars round its likely members, and keep it if it is one.

        Return the trial, or None if there were too few stars or the group must wait for its width.
        """
        self.explored[likely] = True
        region = self.regions.holding(likely, size)
        rows = region.rows[~self.taken[region.rows]]
        if len(rows) < 2 * LEAST_MEMBERS or not np.isin(likely, rows).any():
            return None
        candidate = self._tried(rows, likely, criteria, give_up_below)
        # Where most stars are members there is no field to learn, and a distant group that reaches
        # to the edge has nothing to stand out from.
        fills_it = not region.is_whole and 2 * len(candidate.members) > len(rows)
        is_everywhere = candidate.refusal is Refusal.everywhere
        if fills_it or (is_everywhere and region.cramps(candidate.members)):
            wider = _WIDENING * region.size
            return self.try_seed(likely, wider, criteria, widest_pc=widest_pc)
        if candidate.refusal is not None:
            self._note(candidate, candidate.refusal.name)
        elif radius_in_pc(candidate.fit, 0) > widest_pc:
            self._note(candidate, UNCONFIRMED)
            self._waits[candidate.covered] += 1
            self.explored[candidate.covered] |= self._waits[candidate.covered] >= _MOST_WAITS
            return None
        else:
            self._add(Entry(candidate, region))
        # A warm stream of the field may hold cold groups, so it does not stand for their seeds.
        if candidate.refusal is None or candidate.fit.groups[0].is_cold:
            self.explored[candidate.covered] = True
        return candidate

    def grow(self, largest: float = np.inf) -> None:
        """Let the new entries, the best first, join their neighbours or take more room.

        Those in regions of more than the ``largest`` number of stars wait for the next call.
        """
        while ready := [entry for entry in self._growing if entry.region.size <= largest]:
            entry = max(ready, key=lambda entry: entry.candidate.gain)
            self._growing.remove(entry)
            if not self._joins_a_neighbour(entry) and entry.region.cramps(entry.members):
                self._widen(entry)

    def _joins_a_neighbour(self, entry: Entry) -> bool:
        """Replace an entry and one that it touches by one fit, if that stands for both.

        A tail is given back to the field instead. Return whether the entry is gone.
        """
        for other in sorted(self.entries, key=lambda other: -other.candidate.gain):
            if other is entry or not entry.candidate.outline.touches(other.candidate.outline):
                continue
            minor, main = sorted([entry, other], key=lambda piece: piece.candidate.gain)
            if minor.candidate.is_tail_of(main.candidate):
                self._remove(minor)
                self._note(minor.candidate, TAIL)
                if minor is entry:
                    return True
                continue
            coincide = entry.candidate.outline.coincides_with(other.candidate.outline)
            cores = frozenset(entry.kept + other.kept)
            # A fit of such a pair needs much of the catalogue, and fails unless they coincide.
            is_far_flung = (entry.is_round_the_sun or other.is_round_the_sun) and not coincide
            if cores in self._distinct or is_far_flung:
                continue
            joined = self._refitted([entry, other], max(entry.region.size, other.region.size))
            if coincide:
                # One lies within the other, so neither is a core that could be blurred.
                joined = replace(joined, cores=())
            if self._replaces(joined, [entry, other]):
                return True
            self._distinct.add(cores)
        return False

    def _widen(self, entry: Entry) -> None:
        """Replace an entry by a fit among more stars, if that stands for it."""
        wider = self._refitted([entry], _WIDENING * entry.region.size)
        if wider.candidate.refusal is None:
            self._replaces(wider, [entry])
        elif entry.is_cut and wider.loss < _SMALL_LOSS:
            # Given room, it has turned out to be a piece of something that is no group.
            self._remove(entry)
            self._note(entry.candidate, wider.candidate.refusal.name)

    def _refitted(self, pieces: list[Entry], size: int) -> Entry:
        """Try one group on the members of some entries, and the free stars round them."""
        members = np.concatenate([piece.members for piece in pieces])
        region = self.regions.holding(members, size)
        best = max((piece.candidate for piece in pieces), key=lambda candidate: candidate.gain)
        candidate = self._tried(self.open_rows(region, members), members, best.criteria)
        return Entry(candidate, region, _main_cores([core for p in pieces for core in p.kept]))

    def _replaces(self, new: Entry, pieces: list[Entry]) -> bool:
        """Put an entry in place of its pieces if it stands for them, if need be with a gradient."""
        # With a gradient, one fit could also cover two clusters that are each whole.
        is_one = sum(not core.is_cut for core in new.cores) <= 1
        if is_one and new.is_plausible and new.loss < _HOPELESS_LOSS and not new.stands_for(pieces):
            members = np.concatenate([piece.members for piece in pieces])
            new = replace(new, candidate=new.candidate.with_gradient(members))
        if not new.stands_for(pieces):
            return False
        for piece in pieces:
            self._remove(piece)
        self._add(new)
        return True

    def _tried(
        self, rows: Indices, likely: Indices, criteria: Criteria, give_up_below: float = -np.inf
    ) -> Candidate:
        self._advance(1)
        field = self._field_among(rows)
        return Candidate.tried(field, rows, likely, self._given, criteria, give_up_below)

    def _add(self, entry: Entry) -> None:
        self.taken[entry.members] = True
        self._mark_binaries(entry)
        self.entries.append(entry)
        self._growing.append(entry)
        self._note(entry.candidate, LOST_IN_FIT)

    def _note(self, candidate: Candidate, reason: str) -> None:
        if len(candidate.members) >= LEAST_MEMBERS:
            self.verdicts.append(Verdict.on_trial(candidate, reason))

    def _mark_binaries(self, entry: Entry) -> None:
        """Keep the stars that only their radial velocities reject from seeding the group again."""
        self.explored[entry.candidate.members_by_astrometry] = True

    def _remove(self, entry: Entry) -> None:
        self.taken[entry.members] = False
        self.entries.remove(entry)
        if entry in self._growing:
            self._growing.remove(entry)


def _densest(entries: Sequence[Entry]) -> Entry:
    return max(entries, key=lambda entry: entry.candidate.gain / len(entry.members))


def _main_cores(cores: list[Entry]) -> tuple[Entry, ...]:
    """Leave out the minor ones, but never the densest, which may be a cluster in an association."""
    densest = _densest(cores)
    least_gain = MINOR * max(core.candidate.gain for core in cores)
    return tuple(core for core in cores if core is densest or core.candidate.gain >= least_gain)
