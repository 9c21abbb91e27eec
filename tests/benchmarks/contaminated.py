import astropy.units as u
import numpy as np

from astro_cp import Stars, find_convergent_point
from astro_cp._base.geometry import separation
from astro_cp.simulation import simulate_group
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
    print(f"{RUNS} runs of 60 members and 240 field stars in the geometry of configuration A")
    for name, (recall, error) in zip(
        ("astro_cp", "plain loop"), scores.transpose(1, 2, 0), strict=True
    ):
        print(
            f"{name}: mean recall {recall.mean():.3f}, error median {np.median(error):.2f} deg, "
            f"mean {error.mean():.2f} deg"
        )
    gaps = scores[:, 0] - scores[:, 1]
    for name, gap in zip(("recall", "error"), gaps.T, strict=True):
        print(f"Paired difference in {name}: {gap.mean():+.3f} ± {gap.std() / np.sqrt(RUNS):.3f}")
