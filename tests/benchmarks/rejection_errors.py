from itertools import pairwise, product

import astropy.units as u
import numpy as np
from scipy.stats import chi2

from astro_cp import find_convergent_point
from astro_cp.simulation import simulate_group
from tests.benchmarks.measuring import pool
from tests.support.samples import offset_in_errors, sky

RUNS, FIELD_STARS = 500, (0, 2, 5, 10, 20, 50)
REJECTED_EDGES = (0, 0.05, 0.1, 0.2, 1)


def rejected_and_offset(task):
    seed, (field_stars, _) = task
    table = simulate_group(members=80, field_stars=field_stars, galactic_rotation=False, seed=seed)
    result = find_convergent_point(table, distance=100 * u.pc)
    rejected = np.count_nonzero(result.table["status"] == "rejected")
    offset = offset_in_errors(result, sky(*table.meta["true_convergent_point_deg"]))
    return rejected / (rejected + result.members.sum()), offset


def main():
    tasks = enumerate(product(FIELD_STARS, range(RUNS)))
    with pool() as executor:
        rejected, offsets = np.transpose(list(executor.map(rejected_and_offset, tasks)))
    for low, high in pairwise(REJECTED_EDGES):
        chosen = offsets[(low <= rejected) & (rejected < high)]
        rates = (f"{np.mean(chosen < chi2.ppf(p, 2)):.0%} at {p:.0%}" for p in (0.68, 0.95))
        print(f"{low:.0%} to {high:.0%} rejected, {len(chosen)} runs: {', '.join(rates)}")
