"""Surveys of 2 and 20 million stars on a local Dask cluster. It needs 6 GB of disc."""

import os
import resource
import tempfile
import time
from pathlib import Path

import numpy as np
from distributed import Client, LocalCluster

from astro_cp import Stars, find_moving_groups, survey_moving_groups
from astro_cp._survey.tiles import Places, layout
from tests.benchmarks.measuring import pool, report, seconds
from tests.support import discs

#: The stars come in lots of this many, each with its own clusters and all in the same volume.
LOT = 10**6


def write_lot(folder, seed):
    """Return the identifiers of the clusters' stars, and which cluster each is of."""
    table = discs.disc(LOT, seed)
    discs.write_in_pieces(table, folder, 2, f"lot_{seed}")
    table = table[table["cluster"] >= 0]
    return np.asarray(table["source_id"]), np.asarray(table["cluster"]) + seed * (LOT // 10_000)


def usage():
    return time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def surveyed(lots, workers):
    """Return the seconds on the clock, the CPU seconds for a million stars, and the membership."""
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder) / "stars"
        with pool() as executor:
            truth = list(executor.map(write_lot, [source] * lots, range(lots)))
        options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "memory_limit": "3GB"}
        with (
            LocalCluster(n_workers=workers, threads_per_worker=1, **options) as cluster,
            Client(cluster) as client,
        ):
            before, start = [usage(), *client.run(usage).values()], time.perf_counter()
            processes = client.run(os.getpid)
            survey = survey_moving_groups(
                source, Path(folder) / "found", executor=client.get_executor()
            )
            after, clock = [usage(), *client.run(usage).values()], time.perf_counter() - start
            assert client.run(os.getpid) == processes, "A worker was restarted."
    cpu = (np.sum(after, axis=0) - np.sum(before, axis=0))[0] / lots
    ids, cluster = np.hstack(truth)
    row = dict(zip(ids.tolist(), range(len(ids)), strict=True))
    rows = [[row.get(star, -1) for star in group.tolist()] for group in discs.member_ids(survey)]
    found, false = discs.scored(rows, np.append(cluster, -1))
    print(
        f"{lots} million stars, {workers} workers: {clock:.0f} s, {cpu:.0f} CPU s a million, "
        f"{max(peak for _, peak in after[1:]):.1f} GB at most in a worker; {len(survey)} groups, "
        f"{found:.1%} of the clusters, {false} false; {survey._facts()['counts']['tiles']} tiles",
        flush=True,
    )
    return clock, cpu, survey.membership


def blind_seconds(_):
    table = discs.disc(LOT // 4)
    return seconds(lambda: find_moving_groups(table, progress=False), repeats=2)


def machine_scaling():
    """Return how much more work two unconnected processes do than one. Shared cores give less."""
    with pool(2) as executor:
        alone = executor.submit(blind_seconds, 0).result()
        return 2 * alone / np.mean(list(executor.map(blind_seconds, range(2))))


def overlap():
    """Print how many tiles load each star, from layouts for which a sample stands in."""
    sample = Places.of(Stars.from_table(discs.disc(2 * LOT))._astrometry)
    size, tile_stars = len(sample.pixel), survey_moving_groups.__kwdefaults__["tile_stars"]
    for lots in (2, 20, 200, 1500):
        loaded = layout(sample, tile_stars * size // (lots * LOT)).values()
        print(f"{lots} million stars: each is loaded {sum(loaded) / size:.1f} times", flush=True)


def main():
    overlap()
    (one, _, alone), (two, small, shared) = surveyed(2, 1), surveyed(2, 2)
    report("Two workers against one", one / two, at_least=1.7)
    print(f"Two unconnected searches against one: {machine_scaling():.2f}")
    print("The same members:", np.array_equal(alone["probability"], shared["probability"]))
    report("CPU time for a star, 20 against 2 million", surveyed(20, 2)[1] / small, at_most=1.3)
