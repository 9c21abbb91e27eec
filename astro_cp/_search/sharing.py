"""Share the stars out among several groups."""

from dataclasses import replace

import numpy as np

from astro_cp._results.fitted_group import FittedGroup
from astro_cp._search.acceptance import LEAST_MEMBERS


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
