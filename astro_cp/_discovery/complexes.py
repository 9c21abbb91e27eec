"""From the candidates to the groups that are listed: complexes, their parts, and their shares."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import reduce
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.special import expit

from astro_cp._base.geometry import Indices
from astro_cp._base.parallel import completed
from astro_cp._discovery.candidates import in_catalogue
from astro_cp._inference.first_guess import Given
from astro_cp._inference.joint_fit import fit_to_parts
from astro_cp._model.mixture import Mixture
from astro_cp._model.observations import Observations
from astro_cp._results.fitted_group import FittedGroup
from astro_cp._search.sharing import shared_out
from astro_cp._search.splitting import fitted_parts, has_strayed, likely_parts, measured_parts

#: Two groups are of one complex if both would claim this share of the smaller one's stars.
_CONTESTED = 0.05
#: One group stands for several if it keeps this share of their stars.
_WHOLE = 0.75


def complexes(
    stars: Observations,
    candidates: list[FittedGroup],
    kinematics: str,
    split_at: float | None,
    executor: Executor | None,
    advance: Callable[[int], object],
) -> list[list[FittedGroup]]:
    """Return each complex as its parts, split at that false-alarm chance, or without it whole."""
    found: list[list[FittedGroup]] = []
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


def _members(groups: list[FittedGroup]) -> Indices:
    return np.unique(np.concatenate([np.zeros(0, int), *(group.members for group in groups)]))


def _overlapping(candidates: list[FittedGroup], stars: int) -> list[list[FittedGroup]]:
    count, labels = connected_components(contested(candidates, stars))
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


def _merged(groups: list[FittedGroup], new: FittedGroup) -> list[FittedGroup]:
    """Add a candidate. Of two that share most of the smaller one's members, the better stays."""

    def same(old: FittedGroup) -> bool:
        shared = len(np.intersect1d(old.members, new.members, assume_unique=True))
        return 2 * shared > min(len(old.members), len(new.members))

    rivals: list[FittedGroup] = []
    others: list[FittedGroup] = []
    for old in groups:
        (rivals if same(old) else others).append(old)
    if sum(old.gain for old in rivals) >= new.gain:
        return groups
    return [*others, new]


def _refitted(
    stars: Observations,
    rows: Indices,
    parts: list[Indices],
    kinematics: str,
    split_at: float | None,
) -> list[FittedGroup]:
    """Fit the parts side by side, or else as one whole. Return nothing if both fail."""
    field = Mixture.field_alone(stars)
    parts = [np.searchsorted(rows, part) for part in parts]
    groups = fitted_parts(field, parts, Given(), kinematics, split_at) if split_at else []
    if not groups:
        members = np.unique(np.concatenate(parts))
        whole = fit_to_parts(field, [members], Given(), kinematics)
        if whole.members(0)[members].mean() > _WHOLE and not has_strayed(whole, members):
            groups = measured_parts(field, whole, Given(), kinematics)
    return [in_catalogue(group, rows) for group in groups]


def ranked(groups: list[FittedGroup], stars: int) -> list[FittedGroup]:
    """Return the groups that hold their own, and number their complexes, the best first."""
    groups = shared_out(sorted(groups, key=lambda group: -group.gain), stars)
    order: dict[int | None, int] = {}
    return [
        group.with_estimates(complex=order.setdefault(group.estimates.complex, len(order)))
        for group in groups
    ]
