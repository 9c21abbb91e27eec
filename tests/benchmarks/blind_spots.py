"""The blind search where groups fill the field, crowd together, surround the Sun or are absent."""

import numpy as np
from astropy.table import Table
from scipy.optimize import linear_sum_assignment

from astro_cp import find_moving_groups, fit_moving_group
from tests.benchmarks.measuring import pool
from tests.support import complexes, fields
from tests.support.complexes import f1
from tests.support.samples import MAS_YR, SHARED


def labelled(name, column):
    table = Table.read(SHARED / name, format="ascii.csv")
    groups, labels = find_moving_groups(table), np.unique(table[column])
    scores = np.array([[f1(g.members, table[column] == label) for g in groups] for label in labels])
    matched = scores[linear_sum_assignment(scores, maximize=True)]
    return (
        f"{name}: {len(groups)} groups; of {len(labels)} labels, {np.sum(matched > 0.5)} have one "
        f"to themselves at F1 > 0.5, with a median of {np.median(matched):.2f}"
    )


def cone(file):
    group, groups = fit_moving_group(file), find_moving_groups(file)
    return (
        f"{file.name}: fit {group.members.sum()} members in {len(group.subgroups) or 1} part, "
        f"{group.significance:.0f} sigma; blind F1 {f1(group.members, groups[0].members):.3f}, "
        f"{groups[0].significance:.0f} sigma, {len(groups)} groups"
    )


def listed(name, options):
    return f"{name}: {find_moving_groups(SHARED / name, **options).transform_to('galactic')}"


def round_the_sun(seed, share):
    table = complexes.round_the_sun(seed, radial_share=share)
    scores = [round(f1(g.members, table["true_member"]), 2) for g in find_moving_groups(table)]
    return f"Round the Sun, {share:.0%} with radial velocities: F1 {np.array(scores)}"


def shuffled_sky(seed):
    table = fields.shuffled_in_parallax(fields.hipparcos(), seed)
    return f"Shuffled sky {seed}: {len(find_moving_groups(table))} groups"


def main():
    jobs = [
        (labelled, "groups/orion_chen2020.csv.gz", "label"),
        (labelled, "gaia/five_clusters_dr2_members.csv.gz", "cluster"),
        *((cone, file) for file in sorted((SHARED / "cones").glob("*.gz"))),
        (listed, "groups/upper_sco_luhman2020.fits", {}),
        (listed, "gaia/within_50pc_dr3.csv.gz", {"pm_error": 0.03 * MAS_YR}),
        *((listed, f"gaia/{n}_field.csv.gz", {}) for n in ("control", "hyades_dr2", "blanco1_dr2")),
    ] * SHARED.is_dir()
    jobs += [(round_the_sun, seed, share) for share in (1, 0.5, 0.2) for seed in range(3)]
    jobs += [(shuffled_sky, seed) for seed in range(10)]
    with pool() as executor:
        for future in [executor.submit(*job) for job in jobs]:
            print(future.result(), flush=True)
