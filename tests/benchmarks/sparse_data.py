"""Groups with a few parallaxes, and with a few radial velocities that disagree."""

from functools import partial

import numpy as np

from tests.benchmarks.measuring import pool, report
from tests.support import sparse

RUNS = 200


def distance(seed, of_members, of_field):
    group, truth = sparse.with_few_parallaxes(seed, of_members, of_field)
    miss = (group.distance.value - truth) / group.distance_error.value
    return group.found, abs(miss), "distance_unmeasured" in group.flags


def radial(seed, **options):
    group, miss = sparse.with_few_radial_velocities(seed, field=bool(seed % 2), **options)
    return abs(miss), "radial_velocities_disagree" in group.flags


def main():
    with pool() as executor:
        for count, scatter in ((6, 18), (3, 18), (6, 6), (6, 0)):
            runs = executor.map(partial(radial, count=count, scatter=scatter), range(RUNS))
            misses, flagged = np.transpose(list(runs))
            print(
                f"{count} radial velocities scattered by {scatter} km/s: {flagged.mean():.1%} "
                f"flagged, {np.mean(misses < 3):.1%} within 3 sigma"
            )
            report(
                "  Within 3 sigma or flagged", np.mean((misses < 3) | (flagged > 0)), at_least=0.95
            )
        for of_members, of_field in ((0, 600), (0, 30), (1, 6), (3, 18), (10, 60)):
            work = partial(distance, of_members=of_members, of_field=of_field)
            found, misses, flagged = np.transpose(list(executor.map(work, range(RUNS // 4))))
            print(
                f"Parallaxes for {of_members} members and {of_field} field stars: "
                f"{found.sum():.0f} of {len(found)} found, {np.isfinite(misses).sum()} with a "
                f"distance, {np.sum((misses > 3) & (flagged == 0))} 3 sigma off and not flagged",
                flush=True,
            )
