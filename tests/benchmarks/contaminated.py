import astropy.units as u
import numpy as np

from astro_cp import Stars, find_convergent_point
from astro_cp._base.geometry import separation
from astro_cp.simulation import simulate_group
from tests.benchmarks import manual
from tests.benchmarks.measuring import pool
from tests.support.reference import plain_search

RUNS = 100


def both(seed):
    table = simulate_group("A", members=60, field_stars=240, seed=seed)
    result = find_convergent_point(table, distance=100 * u.pc)
    ours = result.convergent_point.cartesian.xyz.value, result.members
    plain = plain_search(Stars.from_table(table))[:2]
    truth = np.array(table.meta["true_velocity_km_s"])
    return [
        (members[table["true_member"]].mean(), np.degrees(separation(point, truth)))
        for point, members in (ours, plain)
    ]


def main():
    with pool() as executor:
        scores = np.array(list(executor.map(both, range(RUNS))))
    rows = [
        (name, f"{recall.mean():.3f}", f"{error.mean():.1f}", f"{np.median(error):.1f}")
        for name, (recall, error) in zip(
            ("astro_cp", "Plain"), scores.transpose(1, 2, 0), strict=True
        )
    ]
    recall, error = (scores[:, 0] - scores[:, 1]).T
    gaps = (
        f"{gap.mean():+.{n}f} +/- {gap.std() / np.sqrt(RUNS):.{n}f}"
        for gap, n in ((recall, 3), (error, 1))
    )
    header = "Loop", "Mean recall", "Mean error of the point (deg)", "Median error"
    manual.table(f"{RUNS} runs", header, [*rows, ("Difference", *gaps)])
