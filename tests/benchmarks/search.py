import subprocess
import sys
from functools import partial

import astropy.units as u

from astro_cp import Stars, find_convergent_point
from astro_cp.simulation import simulate_group
from tests.benchmarks.measuring import report, seconds, with_peak_gigabytes
from tests.support.reference import plain_search


def search_seconds(size):
    table = simulate_group("A", members=size // 5, field_stars=4 * size // 5, seed=1)
    return seconds(lambda: find_convergent_point(table, distance=100 * u.pc, progress=False), 2)


def import_seconds(statement):
    return seconds(partial(subprocess.run, [sys.executable, "-c", statement], check=True), 7)


def main():
    stars = Stars.from_table(simulate_group("A", seed=0))
    plain = seconds(lambda: plain_search(stars), 1)
    ours = seconds(lambda: find_convergent_point(stars, distance=100 * u.pc))
    report(f"Configuration A, plain loop {plain:.0f} s / {ours:.3f} s", plain / ours, at_least=500)

    last = None
    for size in (10**4, 10**5, 10**6):
        taken, peak = with_peak_gigabytes(search_seconds, size)
        if last:
            report(f"{size:,} stars {taken:.2f} s / a tenth {last:.2f} s", taken / last, at_most=13)
        last = taken
    report("Peak memory at 1,000,000 stars, GB", peak, at_most=2)

    astropy = import_seconds("import astropy.coordinates, astropy.table")
    report("import astro_cp / astropy", import_seconds("import astro_cp") / astropy, at_most=1.2)
    loaded = import_seconds("from astro_cp import find_convergent_point")
    print(f"The same with the search loaded, and SciPy with it: {loaded / astropy:.2f}")
