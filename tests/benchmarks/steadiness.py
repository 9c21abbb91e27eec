"""Which groups of the real sky last, with other seeds and without a random few of the stars."""

from itertools import permutations, repeat
from typing import NamedTuple

import numpy as np

from astro_cp import find_moving_groups
from tests.benchmarks import manual
from tests.benchmarks.manual import figure, listing
from tests.benchmarks.measuring import pool, report
from tests.support import sky

SEEDS, THINNINGS = range(5), range(1, 8)
LEAST_MEMBERS = 20


class Search(NamedTuple):
    #: The rows that were searched, and the members of each group among them.
    rows: np.ndarray
    groups: list[np.ndarray]
    is_in_sco_cen: np.ndarray
    is_flagged: np.ndarray


def searched_within_200_pc(seed, dropped=0.0):
    """Search with that seed or, if a share of the stars is dropped by it, with the default."""
    table = sky.stars(200)
    rows = np.flatnonzero(np.random.default_rng(seed).uniform(size=len(table)) >= dropped)
    found = find_moving_groups(table[rows], seed=0 if dropped else seed, progress=False)
    groups = [rows[group.members] for group in found]
    lists = sky.associations(table)
    (held,) = sky.shared_stars([np.concatenate([lists[name] for name in sky.SCO_CEN])], groups)
    complexes = np.asarray(found.summary["complex"])
    is_flagged = np.array(["ambiguous_split" in group.flags for group in found])
    return Search(rows, groups, complexes == complexes[held.argmax()], is_flagged)


def lasting(first, second):
    """Return whether each rich group of one search is in another, is in Sco-Cen, and is flagged."""
    common = np.intersect1d(first.rows, second.rows)
    ours, theirs = ([rows[np.isin(rows, common)] for rows in s.groups] for s in (first, second))
    sizes = np.add.outer([len(rows) for rows in ours], [len(rows) for rows in theirs])
    f1 = (2 * sky.shared_stars(ours, theirs) / sizes).max(axis=1)
    is_rich = np.array([len(rows) >= LEAST_MEMBERS for rows in first.groups])
    return f1[is_rich] > 0.8, first.is_in_sco_cen[is_rich], first.is_flagged[is_rich]


def compare(what, pairs):
    outcomes = [lasting(*pair) for pair in pairs]
    shares = [lasts.mean() for lasts, *_ in outcomes]
    lasts, is_in_sco_cen, is_flagged = np.concatenate(outcomes, axis=1)
    report(f"{what}, the same groups in the worst pair", min(shares), at_least=0.85)
    same = lasts.mean(), min(shares), lasts[is_in_sco_cen].mean()
    flagged = is_flagged[~lasts].mean(), is_flagged[lasts].mean()
    return what, *(f"{share:.0%}" for share in same), listing(flagged, ".0%")


def recovered_on_the_whole_sky(seed):
    table = sky.stars()
    found = find_moving_groups(table, seed=seed, progress=False)
    groups = [np.flatnonzero(group.members) for group in found]
    nearby = sky.recovered(sky.associations(table), groups).keys() & set(sky.NEARBY)
    return len(sky.recovered(sky.clusters(table), groups)), len(nearby)


def main():
    with pool() as executor:
        seeded = list(executor.map(searched_within_200_pc, SEEDS))
        thinned = list(executor.map(searched_within_200_pc, THINNINGS, repeat(0.02)))
        pairs = [pair for other in thinned for pair in permutations([seeded[0], other])]
        rows = (
            compare("``seed=``, of five", permutations(seeded, 2)),
            compare("A random 2% of the stars, seven times", pairs),
        )
        clusters, nearby = np.transpose(list(executor.map(recovered_on_the_whole_sky, SEEDS)))
    same = "All pairs", "The worst pair", "The parts of Sco-Cen"
    manual.table(
        "", ("The searches differ in", *same, "``ambiguous_split`` on the rest, and on those"), rows
    )
    figure("On the whole file, clusters recovered with each seed", listing(clusters))
    figure("And nearby groups", listing(nearby))
    report("Clusters, median", np.median(clusters), at_least=71)
