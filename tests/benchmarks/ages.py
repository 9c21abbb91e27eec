"""The figures of docs/ages.rst. Those of β Pic need ../shared/data."""

from collections import Counter
from functools import partial

import gala.potential
import numpy as np

from tests.benchmarks.measuring import pool, report
from tests.support import ages, groups
from tests.support.samples import KM_S, SHARED

KINDS = {
    "round": (120, {}),
    "binaries and intruders": (60, {"spoiled": True}),
    "in a field": (40, {"among": 2000}),
    "twice as long as wide": (40, {"stretch": 2}),
    "five times": (40, {"stretch": 5}),
    "50 to 80 Myr": (20, {"ages": (50, 80)}),
    "100 to 300 Myr": (20, {"ages": (100, 300)}),
    "half 10 Myr old, half 30": (20, {"ages": (10, 30), "both": True}),
}


def main():
    with pool() as executor:
        for number, (name, (runs, options)) in enumerate(KINDS.items()):
            seeds = range(1000 * number, 1000 * number + runs)
            summarise(name, list(executor.map(partial(ages.trial, **options), seeds)))
        refused = [not result.found for result in executor.map(ages.bound, range(200))]
        report("Bound clusters with no age", np.mean(refused), at_least=0.95)
    if SHARED.is_dir():
        bovy = {"potential": gala.potential.BovyMWPotential2014()}
        for options in ({}, {"radial_velocity_offset": 0.6 * KM_S}, bovy):
            print(ages.dated(groups.beta_pic(), **options))


def summarise(name, trials):
    flags = Counter(flag for _, result in trials for flag in result.flags)
    dated = [(age, result) for age, result in trials if result.found]
    print(f"{name}: {len(dated)} of {len(trials)} dated", dict(flags))
    if dated:
        misses = np.array([result.age.value / age - 1 for age, result in dated])
        simple = np.median([result.expansion_age.value / age - 1 for age, result in dated])
        held = [
            np.mean([np.searchsorted(r.age_interval(level).value, age) == 1 for age, r in dated])
            for level in (0.6827, 0.95)
        ]
        print(
            f"  median miss {np.median(abs(misses)):.1%}, bias {np.median(misses):+.1%}, held "
            f"{held[0]:.0%} and {held[1]:.0%}; expansion age {simple:+.0%}",
            flush=True,
        )
