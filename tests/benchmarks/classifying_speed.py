"""The cost of classify_stars, for a million stars and for one."""

import subprocess
import sys
import time
from functools import partial

import numpy as np

from astro_cp import classify_stars, find_moving_groups
from tests.benchmarks.measuring import report, seconds, with_peak_gigabytes
from tests.support import discs

STARS = 10**6
AU_MIC = "classify --position 311.291 -31.342 --pm 281.3 -360.1 --pm-error 0.1"


def timed(name, *, nearby=False):
    table = discs.disc(STARS)
    if nearby:  # The same velocities, but all within the volume of the groups.
        nearer = np.maximum(5.01 / np.abs(table["parallax"]), 1)
        for column in ("parallax", "pmra", "pmdec"):
            table[column] *= nearer
    start = time.process_time()
    {"classify": classify_stars, "search": find_moving_groups}[name](table)
    return time.process_time() - start


def command(words):
    subprocess.run(
        [sys.executable, "-m", "astro_cp", *words.split()], check=True, capture_output=True
    )


def main():
    search, _ = with_peak_gigabytes(timed, "search")
    for nearby, words in ((False, "The simulated disc"), (True, "All within 200 pc")):
        ours, peak = with_peak_gigabytes(partial(timed, nearby=nearby), "classify")
        report(
            f"{words}: {ours:.0f} s over the blind search's {search:.0f} s",
            ours / search,
            at_most=1,
        )
        report("  Peak memory in GB", peak, at_most=2)
    one, hyades = (seconds(partial(command, words), 5) for words in (AU_MIC, "hyades"))
    report(f"One star, {one:.2f} s, over the Hyades' {hyades:.2f} s", one / hyades, at_most=1)
