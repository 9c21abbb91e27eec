"""A rotating disc round the Sun with Gaia-like errors and clusters, made without the package."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from tests.support import gaia_cones

_SCALE_HEIGHTS = 300, 80


def _places(rng, size, radius, height):
    angle, reach = rng.uniform(0, 2 * np.pi, size), radius * np.sqrt(rng.uniform(size=size))
    return np.transpose(
        [reach * np.cos(angle), reach * np.sin(angle), rng.laplace(0, height, size)]
    )


def disc(field_stars, seed=0, *, clusters=None, placed=(), radius=1000):
    """Return stars in no order, with ``cluster`` numbered from 0 and −1 for the field.

    By default there is a cluster of 15 to 300 stars for every 10⁴ stars. Each of ``placed`` adds
    one: its Galactic place in pc, its number of stars and its half-member radius in pc.
    """
    rng = np.random.default_rng([seed, 15])
    count = field_stars // 10_000 if clusters is None else clusters
    sizes = np.exp(rng.uniform(np.log(15), np.log(300), count)).round().astype(int)
    drawn = zip(
        _places(rng, count, radius, _SCALE_HEIGHTS[1]), sizes, rng.uniform(1, 4, count), strict=True
    )
    places = [_places(rng, field_stars, radius, _SCALE_HEIGHTS[0])]
    velocities = [
        gaia_cones.rotation_at(places[0]) + rng.standard_t(8, (field_stars, 3)) * (30, 20, 15)
    ]
    for centre, size, half_radius in (*placed, *drawn):
        common = gaia_cones.rotation_at(np.array([centre], float)) + rng.normal(0, (12, 9, 6))
        places.append(centre + gaia_cones.plummer(rng, size, half_radius))
        velocities.append(common + rng.uniform(0.3, 0.8) * rng.normal(size=(size, 3)))
    cluster = np.repeat(np.arange(len(places)) - 1, [len(part) for part in places])
    order = rng.permutation(len(cluster))
    places, velocities = np.vstack(places)[order], np.vstack(velocities)[order]
    magnitude = 19 - np.minimum(rng.exponential(2.2, len(order)), 12)
    table = gaia_cones.observed(places, velocities, magnitude, rng, radial_to=14)[0]
    table["source_id"] = 4 * 10**18 + 10**9 * seed + np.arange(len(order))
    table["cluster"], table["ref_epoch"] = cluster[order], 2016.0
    return table


def scored(groups, cluster):
    """Return the share of the clusters that are found, and the number of false groups.

    ``groups`` are lists of rows. One is true if most of its stars are of one cluster, and it finds
    that cluster if it also has half of the cluster's stars.
    """
    sizes, found, false = np.bincount(cluster[cluster >= 0]), set(), 0
    for rows in groups:
        shared = np.bincount(cluster[rows] + 1, minlength=2)[1:]
        false += 2 * shared.max() <= len(rows)
        if 2 * shared.max() > len(rows) and 2 * shared.max() >= sizes[shared.argmax()]:
            found.add(shared.argmax())
    return len(found) / len(sizes), int(false)


def write_in_pieces(table, folder, pieces, stem="part"):
    """Write plain Parquet files, each of which covers the whole sky."""
    folder.mkdir(parents=True, exist_ok=True)
    for number, rows in enumerate(np.array_split(np.arange(len(table)), pieces)):
        table[rows].to_pandas().to_parquet(folder / f"{stem}_{number}.parquet", index=False)


def member_ids(result):
    """Return the members of each group of a survey or a blind search."""
    pairs = result.membership
    pairs = pairs[pairs["member"]]
    return [np.asarray(pairs["id"][pairs["group"] == number]) for number in range(len(result))]


def member_rows(result, table):
    order = np.argsort(table["source_id"])
    return [
        order[np.searchsorted(table["source_id"], ids, sorter=order)] for ids in member_ids(result)
    ]


def agreement(first, second):
    """Return the F1 of all the members of two lists of groups, which are matched one to one."""
    sets = [[set(ids.tolist()) for ids in groups] for groups in (first, second)]
    shared = np.array([[len(a & b) for b in sets[1]] for a in sets[0]])
    return 2 * shared[linear_sum_assignment(-shared)].sum() / sum(map(len, [*first, *second]))
