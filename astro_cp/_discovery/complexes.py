"""From the candidates to the groups that are listed: complexes, their parts, and their shares."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.special import expit

from astro_cp._base.geometry import Indices
from astro_cp._base.parallel import completed
from astro_cp._discovery.candidates import Candidate
from astro_cp._inference.first_guess import FixedValues
from astro_cp._inference.fitting import LEAST_MEMBERS, Mixture
from astro_cp._model.observations import Observations
from astro_cp._results.fitted_group import FittedGroup
from astro_cp._search.splitting import fitted_parts, has_strayed, likely_parts

#: Two groups are of one complex if both would claim this share of the smaller one's stars.
_CONTESTED = 0.05
#: One group stands for several if it keeps this share of their stars.
_WHOLE = 0.75


def complexes(
    stars: Observations,
    candidates: list[Candidate],
    kinematics: str,
    split_at: float | None,
    executor: Executor | None,
    advance: Callable[[int], object],
) -> list[list[Candidate]]:
    """Return each complex as its parts, split at that false-alarm chance, or without it whole."""
    found: list[list[Candidate]] = []
    tasks = {}
    claimed = _members(candidates)
    for number, linked in enumerate(_overlapping(candidates, len(stars))):
        found.append(reduce(_merged, linked, []))
        # A candidate that loses to its rivals can still hold stars of the complex that they lack.
        members = _members(linked)
        parts = likely_parts(stars, members, split_at) if split_at else []
        # Groups that were found apart need no dip: each has been shown to be real by itself.
        if len(parts := parts or [candidate.members for candidate in found[number]]) > 1:
            rows = np.unique(np.concatenate([candidate.fitted_among for candidate in linked]))
            # The parts would otherwise grow over other complexes, and list their groups again.
            rows = np.setdiff1d(rows, np.setdiff1d(claimed, members))
            tasks[number] = stars.take(rows), rows, parts, kinematics, split_at
    for index, refitted in completed(_refitted, tasks.values(), executor):
        number = list(tasks)[index]
        found[number] = refitted or found[number]
        advance(1)
    return found


def _members(groups: list[Candidate]) -> Indices:
    return np.unique(np.concatenate([np.zeros(0, int), *(group.members for group in groups)]))


def _overlapping(candidates: list[Candidate], stars: int) -> list[list[Candidate]]:
    count, labels = connected_components(contested([c.estimates for c in candidates], stars))
    return [[candidates[i] for i in np.flatnonzero(labels == label)] for label in range(count)]


def contested(groups: Sequence[FittedGroup], stars: int) -> Any:
    """Return which pairs of groups are of one complex, as a sparse matrix."""
    return _sharing(groups, [expit(group.log_odds) for group in groups], stars, _CONTESTED)


def alike(groups: Sequence[FittedGroup], stars: int) -> Any:
    """Return which pairs share most of the smaller one's members, as a sparse matrix."""
    return _sharing(groups, [group.log_odds > 0 for group in groups], stars, 0.5)


def _sharing(groups: Sequence[FittedGroup], claims: list[Any], stars: int, share: float) -> Any:
    sizes = np.array([np.count_nonzero(group.log_odds > 0) for group in groups])
    rows = np.concatenate([np.zeros(0, int), *(group.rows for group in groups)])
    starts = np.cumsum([0, *map(len, claims)])
    matrix = csr_array((np.concatenate([[], *claims]), rows, starts), (len(groups), stars))
    pairs = (matrix @ matrix.T).tocoo()
    pairs.data = pairs.data > share * np.minimum(sizes[pairs.row], sizes[pairs.col])
    pairs.eliminate_zeros()
    return pairs.tocsr()


def _merged(groups: list[Candidate], new: Candidate) -> list[Candidate]:
    """Add a candidate. Of two that share most of the smaller one's members, the better stays."""

    def same(old: Candidate) -> bool:
        shared = len(np.intersect1d(old.members, new.members, assume_unique=True))
        return 2 * shared > min(len(old.members), len(new.members))

    rivals: list[Candidate] = []
    others: list[Candidate] = []
    for old in groups:
        (rivals if same(old) else others).append(old)
    if sum(old.gain for old in rivals) >= new.gain:
        return groups
    best = replace(new, score=max(group.score for group in (new, *rivals)))
    return [*others, best]


def _refitted(
    stars: Observations,
    rows: Indices,
    parts: list[Indices],
    kinematics: str,
    split_at: float | None,
) -> list[Candidate]:
    """Fit the parts side by side, or else as one whole. Return nothing if both fail."""
    mixture, parts = Mixture(stars, FixedValues()), [np.searchsorted(rows, p) for p in parts]
    fits = fitted_parts(mixture, parts, kinematics, split_at) if split_at else []
    if not fits:
        members = np.unique(np.concatenate(parts))
        whole = mixture.finished_together([mixture.started(members)], kinematics)[0]
        fits = [whole] * bool(
            whole.members[members].mean() > _WHOLE and not has_strayed(whole, members)
        )
    return [Candidate.of(fit, stars, rows, 0.0) for fit in fits]


def ranked(groups: list[FittedGroup], stars: int) -> list[FittedGroup]:
    """Return the groups that hold their own, and number their complexes, the best first."""
    groups = shared_out(sorted(groups, key=lambda group: -group.estimates.significance), stars)
    order: dict[int | None, int] = {}
    return [
        group.with_estimates(complex=order.setdefault(group.estimates.complex, len(order)))
        for group in groups
    ]


def shared_out(groups: list[FittedGroup], stars: int) -> list[FittedGroup]:
    """Let the groups compete, so that each star's probabilities add up to at most one."""
    while True:
        total = np.zeros(stars)  # The log of 1 plus all the odds.
        for group in groups:
            total[group.rows] = np.logaddexp(total[group.rows], group.log_odds)
        shares = [np.minimum(group.log_odds - total[group.rows], -1e-15) for group in groups]
        sizes = [np.count_nonzero(share > np.log(0.5)) for share in shares]
        if min(sizes, default=LEAST_MEMBERS) >= LEAST_MEMBERS:
            return [
                replace(group, log_odds=share - np.log(-np.expm1(share)))
                for group, share in zip(groups, shares, strict=True)
            ]
        weakest = int(np.argmin(sizes))
        groups = groups[:weakest] + groups[weakest + 1 :]
