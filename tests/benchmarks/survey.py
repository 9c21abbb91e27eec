"""The blind search of a million stars against fast_hdbscan, and the survey against that search."""

import tempfile
import time
from pathlib import Path

import numpy as np

from astro_cp import find_moving_groups, survey_moving_groups
from tests.benchmarks.clustering import timed_hdbscan
from tests.benchmarks.measuring import pool, report, with_peak_gigabytes
from tests.support import discs

STARS = 10**6


def ours():
    table, start = discs.disc(STARS), time.process_time()
    groups = find_moving_groups(table, progress=False)
    return time.process_time() - start, discs.member_rows(groups, table)


def theirs():
    seconds, labels = timed_hdbscan(discs.disc(STARS))
    return seconds, [np.flatnonzero(labels == label) for label in range(labels.max() + 1)]


def main():
    table, runs = discs.disc(STARS), {}
    for name, run in (("find_moving_groups", ours), ("fast_hdbscan", theirs)):
        runs[name], peak = with_peak_gigabytes(run)
        found, false = discs.scored(runs[name][1], np.asarray(table["cluster"]))
        print(f"{name}: {runs[name][0]:.0f} s, {peak:.1f} GB, {found:.0%} found, {false} false")
    (seconds, blind), (others, _) = runs.values()
    report("CPU time, ours over theirs", seconds / others, at_most=0.333)
    with tempfile.TemporaryDirectory() as folder, pool(2) as executor:
        discs.write_in_pieces(table, source := Path(folder) / "stars", 8)
        survey = survey_moving_groups(source, Path(folder) / "found", executor=executor)
    rows = discs.member_rows(survey, table)
    print(len(survey), "groups in the survey:", discs.scored(rows, np.asarray(table["cluster"])))
    report("F1 of its members against the search's", discs.agreement(rows, blind), at_least=0.95)
