"""Merge and split the groups of a census, so that they do not depend on the order of their births.

The members of groups that contest one another's stars are pooled, and the pool is divided anew. So
the births only say which stars move together, and not where one group ends.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from astro_cp._base.geometry import Indices
from astro_cp._base.progress import Share
from astro_cp._base.threads import in_threads
from astro_cp._model.observations import Observations
from astro_cp._search.acceptance import WIDEST_PC, Criteria
from astro_cp._search.candidates import Candidate
from astro_cp._search.census import Census
from astro_cp._search.complexes import chains
from astro_cp._search.regions import are_among
from astro_cp._search.sharing import is_same_group
from astro_cp._search.splitting import Part, is_wider_than, parts_of
from astro_cp._search.verdicts import TAIL

#: A part is a group in hand if they have this share of their stars in common.
_UNCHANGED = 0.85
#: The rounds take about these shares of the time.
_ROUNDS = (6, 3, 1)


class Regrouping:
    """Keeps track of which entries of a census have been regrouped, and how surely."""

    def __init__(
        self, census: Census, stars: Observations, criteria: Criteria, *, split: bool
    ) -> None:
        """If complexes are not to be ``split``, all groups that touch are pooled and kept whole."""
        self._census = census
        self._stars = stars
        self._criteria = criteria
        self._split = split
        self._link = cache(Candidate.contests if split else Candidate.adjoins)
        self._checked: set[Candidate] = set()
        self._ambiguous: set[Candidate] = set()
        #: The entries that have been merged with a neighbour, but that its fit has left out.
        self._left_over: set[Candidate] = set()

    def settle(self, progress: Share) -> None:
        """Regroup each pool that has a new entry, in a few rounds."""
        for share in progress.divided(*_ROUNDS):
            entries = [entry for entry in self._census.entries if entry not in self._left_over]
            pools = [p for p in _pools(entries, self._link) if not self._checked.issuperset(p)]
            self._checked.update(entries)
            divided = list(in_threads(self._parts_of, pools))
            for pool, parts in zip(share.through(pools), divided, strict=True):
                self._regroup(pool, parts)

    def is_ambiguous(self, entry: Candidate) -> bool:
        """Return whether a group was only just split or left whole, or has not come to rest."""
        return entry in self._ambiguous or entry not in self._checked | self._left_over

    def _parts_of(self, pool: list[Candidate]) -> list[Part]:
        members = np.unique(np.concatenate([entry.members for entry in pool]))
        parts = [Part(members)]
        if self._split:
            parts = parts_of(self._stars, parts[0], self._criteria)
        if pool[0].refusal is not None:
            # What is too wide keeps its stars, but for those of any groups within it.
            parts = [part for part in parts if _is_within(part, members, self._stars)]
        return parts

    def _regroup(self, pool: list[Candidate], parts: list[Part]) -> None:
        fits = _in_place_of(pool, parts, self._census)
        self._ambiguous -= set(pool)
        self._ambiguous |= {fit for fit, part in fits if part.is_ambiguous}
        if len(pool) > 1:
            self._left_over |= _born_again(pool, [fit for fit, _ in fits], self._census)


def _pools(
    entries: list[Candidate], link: Callable[[Candidate, Candidate], bool]
) -> list[list[Candidate]]:
    """Return the sets of groups that are linked. An entry that is too wide links none."""
    groups = [entry for entry in entries if entry.refusal is None]

    def are_linked(i: int, j: int) -> bool:
        return link(groups[i], groups[j])

    sets = chains([group.outline for group in groups], are_linked)
    pools = [[groups[k] for k in np.flatnonzero(sets == number)] for number in np.unique(sets)]
    return pools + [[entry] for entry in entries if entry.refusal is not None]


def _in_place_of(
    pool: list[Candidate], parts: list[Part], census: Census
) -> list[tuple[Candidate, Part]]:
    """Replace some entries by a fit to each part of their members."""
    sources = [max(pool, key=lambda e: are_among(part.rows, e.members).sum()) for part in parts]
    # An entry that is no part's source has been merged, and a new fit must be offered its stars.
    merged = [entry for entry in pool if entry not in sources]
    same = [
        source
        for source, part in zip(sources, parts, strict=True)
        if sources.count(source) == 1
        and _is_unchanged(source.members, part.rows)
        and not any(is_same_group(entry.members, part.rows) for entry in merged)
    ]
    kept = [source for source in same if source.is_complete]
    census.entries = [entry for entry in census.entries if entry not in pool or entry in kept]
    fits = []
    for source, part in zip(sources, parts, strict=True):
        fit: Candidate | None = source
        if source not in kept:
            # The other parts still hold their stars, so this one cannot stray to a neighbour.
            census.release(part.rows)
            if len(pool) > 1 or source not in same:
                # The bulk of a group keeps all the room that it had, and with that its tails.
                is_bulk = len(part.rows) >= _UNCHANGED * len(source.members)
                size = source.region.size if is_bulk else 0
                region = census.regions.with_room_for(part.rows, size)
                fit = census.tried(region, part.rows, source.criteria)
            if fit is not None:
                fit = fit.in_full(part.rows)
                census.admit(fit)
        if fit is not None:
            fits.append((fit, part))
    return fits


def _born_again(pool: list[Candidate], fits: list[Candidate], census: Census) -> set[Candidate]:
    """Try the old entries whose stars the new fits have left out, and return those that hold up.

    Such a group is too poor to show a peak of its own, but moves unlike its neighbour.
    """
    census.release(np.concatenate([entry.members for entry in pool]))
    born = set()
    for old in sorted(pool, key=lambda entry: -entry.gain):
        if census.taken[old.members].mean() > 0.5:
            continue
        new = census.tried(old.region, old.members, old.criteria)
        if new is None:
            continue
        if old.criteria.must_be_pure and new.is_promising:
            new = new.in_full(old.members)
        if new.holds_stars and any(new.is_tail_of(main) for main in fits):
            census.note(new, TAIL)
        else:
            census.admit(new)
            born.add(new)
    return born


def _is_within(part: Part, members: Indices, stars: Observations) -> bool:
    """Return whether a part is only some of the members, and is narrow enough to be a group."""
    return len(part.rows) < len(members) and not is_wider_than(WIDEST_PC, stars.take(part.rows))


def _is_unchanged(members: Indices, rows: Indices) -> bool:
    return bool(np.isin(members, rows).sum() >= _UNCHANGED * max(len(members), len(rows)))
