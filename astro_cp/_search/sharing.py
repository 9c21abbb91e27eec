"""Groups that claim the same stars: whether they are one group, and else how they share them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from astro_cp._base.geometry import Indices
from astro_cp._results.fitted_group import FittedGroup
from astro_cp._search.acceptance import LEAST_MEMBERS


def same_groups(members: Sequence[Indices]) -> Any:
    """Return which pairs of sets of stars are the same group, as a sparse matrix.

    They are if they share more than half of the smaller one.
    """
    sizes = np.array([len(rows) for rows in members])
    # The numbers of a survey's stars have wide gaps, for which the matrix need have no columns.
    rows = np.unique(np.concatenate(members), return_inverse=True)[1]
    starts = np.append(0, np.cumsum(sizes))
    matrix = csr_array((np.ones(len(rows)), rows, starts), (len(sizes), rows.max(initial=0) + 1))
    pairs = (matrix @ matrix.T).tocoo()
    pairs.data = 2 * pairs.data > np.minimum(sizes[pairs.row], sizes[pairs.col])
    pairs.eliminate_zeros()
    return pairs.tocsr()


def is_same_group(first: Indices, second: Indices) -> bool:
    """Return `same_groups` for one pair."""
    return 2 * len(np.intersect1d(first, second)) > min(len(first), len(second))


def ranked(groups: list[FittedGroup], stars: int) -> list[FittedGroup]:
    """Return the groups that hold their own, and number their complexes, the best first."""
    groups = shared_out(sorted(groups, key=lambda group: -group.gain), stars)
    order: dict[int | None, int] = {}
    return [
        group.with_estimates(complex=order.setdefault(group.estimates.complex, len(order)))
        for group in groups
    ]


def shared_out(groups: list[FittedGroup], stars: int) -> list[FittedGroup]:
    """Let the groups compete, and drop any that is left with too few members.

    A star with the odds oₖ against the field gets the probability oₖ / (1 + Σ o) in group k.
    """
    while True:
        log_total = np.zeros(stars)
        for group in groups:
            log_total[group.rows] = np.logaddexp(log_total[group.rows], group.log_odds)
        shares = [np.minimum(group.log_odds - log_total[group.rows], -1e-15) for group in groups]
        sizes = [np.count_nonzero(share > np.log(0.5)) for share in shares]
        if min(sizes, default=LEAST_MEMBERS) >= LEAST_MEMBERS:
            return [
                replace(group, log_odds=share - np.log(-np.expm1(share)))
                for group, share in zip(groups, shares, strict=True)
            ]
        weakest = int(np.argmin(sizes))
        groups = groups[:weakest] + groups[weakest + 1 :]
