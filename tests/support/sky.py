"""The real sky of ``../shared/data/sky``, and how a search of it is scored."""

import numpy as np
from astropy.table import Table
from scipy.optimize import linear_sum_assignment

from tests.support.samples import SHARED

A = 4.740470
SCO_CEN = ("USCO", "UCL", "LCC")
NEARBY = ("HYA", "CBER", "UMA", "THA", "BPMG", "XFOR", "ABDMG")


def stars(within_pc=np.inf):
    table = Table.read(SHARED / "sky/bright_dr3.parquet")
    return table[table["parallax"] > 1000 / within_pc]


def lists(table, reference, least=1):
    """Return the rows of each published list that has so many stars in the table."""
    listed = Table.read(SHARED / "sky/listed_members.csv.gz", format="ascii.csv")
    listed = listed[listed["reference"] == reference]
    row_of = {star: row for row, star in enumerate(table["source_id"].tolist())}
    found = {}
    for star, name in zip(listed["source_id"].tolist(), listed["group"].tolist(), strict=True):
        if star in row_of:
            found.setdefault(name, []).append(row_of[star])
    return {name: np.array(rows) for name, rows in found.items() if len(rows) >= least}


def clusters(table):
    return lists(table, "cantat_gaudin2018", least=10)


def associations(table):
    return lists(table, "gagne2018")


def shared_stars(first, second):
    """Return how many rows each of one list of groups shares with each of another."""
    sets = [set(rows.tolist()) for rows in second]
    counts = [[len(own.intersection(rows.tolist())) for own in sets] for rows in first]
    return np.reshape(counts, (len(first), len(second)))


def recovered(published, groups):
    """Return the group of each list that is recovered. Groups are arrays of rows.

    One group must hold more than half of the list, and those stars must be more than a fifth of the
    group. No group counts for two lists.
    """
    shared = shared_stars(list(published.values()), groups)
    holds = 2 * shared > np.array([len(rows) for rows in published.values()])[:, None]
    holds &= 5 * shared > [len(rows) for rows in groups]
    pairs = zip(*linear_sum_assignment(holds, maximize=True), strict=True)
    return {list(published)[i]: j for i, j in pairs if holds[i, j]}


def axes(table):
    """Return the unit vectors east, north and outwards, with shape (3, 3, stars)."""
    ra, dec = np.radians(np.array([table["ra"], table["dec"]]))
    east = [-np.sin(ra), np.cos(ra), 0 * ra]
    north = [-np.sin(dec) * np.cos(ra), -np.sin(dec) * np.sin(ra), np.cos(dec)]
    return np.array(
        [east, north, [np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)]]
    )


def radial_velocities(table):
    return np.ma.filled(np.ma.array(table["radial_velocity"], dtype=float), np.nan)


def with_others_velocities(table, seed, blur=3):
    """Give each star the space velocity of another that has all three components, blurred."""
    rng = np.random.default_rng([seed, 21])
    frames = axes(table)
    scale = A / np.asarray(table["parallax"])
    radial = radial_velocities(table)
    local = np.array([scale * table["pmra"], scale * table["pmdec"], radial])
    velocities = np.einsum("in,ijn->jn", local, frames)
    donors = rng.permutation(np.resize(np.flatnonzero(np.isfinite(radial)), len(table)))
    dealt = velocities[:, donors] + rng.normal(0, blur, velocities.shape)
    east, north, outwards = np.einsum("ijn,jn->in", frames, dealt)
    table = table.copy()
    table["pmra"] = east / scale
    table["pmdec"] = north / scale
    table["radial_velocity"] = np.where(np.isfinite(radial), outwards, np.nan)
    return table
