"""The survey of the real sky, in tiles on Dask, against the search of it in memory."""

import tempfile
import time
from pathlib import Path

import numpy as np

from astro_cp import find_moving_groups
from tests.benchmarks.measuring import pool, report, surveyed_on_dask
from tests.benchmarks.real_sky import describe
from tests.support import discs, sky
from tests.support.samples import SHARED

TILE_STARS = 200_000
GAIA_STARS = 1.5e9


def in_memory():
    table = sky.stars()
    start = time.process_time()
    groups = find_moving_groups(table, progress=False)
    return time.process_time() - start, discs.member_rows(groups, table)


def main():
    table = sky.stars()
    with pool(1) as executor:
        seconds, blind = executor.submit(in_memory).result()
    with tempfile.TemporaryDirectory() as folder:
        source = SHARED / "sky/bright_dr3.parquet"
        run = surveyed_on_dask(source, Path(folder), workers=1, tile_stars=TILE_STARS)
    tiled = discs.member_rows(run.survey, table)
    describe("In memory", table, blind)
    describe(f"In {run.survey._facts()['counts']['tiles']} tiles", table, tiled)
    report(f"CPU time, {run.cpu:.0f} s over {seconds:.0f} s", run.cpu / seconds, at_most=2)

    clusters = sky.clusters(table)
    first, second = (sky.recovered(clusters, rows) for rows in (blind, tiled))
    both = first.keys() & second.keys()
    report("F1 of the lists of clusters", 2 * len(both) / (len(first) + len(second)), at_least=0.9)
    members = [blind[k] for k in first.values()], [tiled[k] for k in second.values()]
    report("F1 of their members", discs.agreement(*members), at_least=0.9)
    each = [discs.agreement([blind[first[name]]], [tiled[second[name]]]) for name in both]
    print(f"Of {len(both)} in both, {np.sum(np.array(each) > 0.9)} agree at F1 > 0.9")
    print(f"F1 of the members of all groups: {discs.agreement(blind, tiled):.2f}")
    print(f"At this cost, Gaia would take {run.cpu / len(table) * GAIA_STARS / 3600:.0f} CPU hours")
