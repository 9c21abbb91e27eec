"""Surveys of 2 and 20 million stars on a local Dask cluster. It needs 6 GB of disc."""

import tempfile
from pathlib import Path

import numpy as np

from astro_cp import Stars, survey_moving_groups
from astro_cp._survey.tiles import Places, layout
from tests.benchmarks.measuring import pool, report, surveyed_on_dask
from tests.support import discs

#: The stars come in lots of this many, each with its own clusters and all in the same volume.
LOT = 10**6


def write_lot(folder, seed):
    """Return the identifiers of the clusters' stars, and which cluster each is of."""
    table = discs.disc(LOT, seed)
    discs.write_in_pieces(table, folder, 2, f"lot_{seed}")
    table = table[table["cluster"] >= 0]
    return np.asarray(table["source_id"]), np.asarray(table["cluster"]) + seed * (LOT // 10_000)


def surveyed(lots, workers):
    """Return the CPU seconds for a million stars."""
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder) / "stars"
        with pool() as executor:
            truth = list(executor.map(write_lot, [source] * lots, range(lots)))
        survey, clock, cpu, peak = surveyed_on_dask(source, Path(folder) / "found", workers)
    cpu /= lots
    ids, cluster = np.hstack(truth)
    row = dict(zip(ids.tolist(), range(len(ids)), strict=True))
    rows = [[row.get(star, -1) for star in group.tolist()] for group in discs.member_ids(survey)]
    found, false = discs.scored(rows, np.append(cluster, -1))
    print(
        f"{lots} million stars, {workers} workers: {clock:.0f} s, {cpu:.0f} CPU s a million, "
        f"{peak:.1f} GB at most in a worker; {len(survey)} groups, "
        f"{found:.1%} of the clusters, {false} false; {survey._facts()['counts']['tiles']} tiles",
        flush=True,
    )
    return cpu


def overlap():
    """Print how many tiles load each star, from layouts for which a sample stands in."""
    sample = Places.of(Stars.from_table(discs.disc(2 * LOT))._astrometry)
    size, tile_stars = len(sample.pixel), survey_moving_groups.__kwdefaults__["tile_stars"]
    for lots in (2, 20, 200, 1500):
        loaded = layout(sample, tile_stars * size // (lots * LOT)).values()
        print(f"{lots} million stars: each is loaded {sum(loaded) / size:.1f} times", flush=True)


def main():
    overlap()
    small = surveyed(2, 2)
    report("CPU time for a star, 20 against 2 million", surveyed(20, 2) / small, at_most=1.3)
