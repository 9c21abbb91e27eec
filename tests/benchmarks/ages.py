"""The simulated figures of docs/ages.rst."""

from collections import Counter
from functools import partial

import numpy as np

from tests.benchmarks.measuring import pool, report
from tests.support import ages
from tests.support.samples import KM_S

KINDS = {
    "round, with a zero point of 0.5 km/s rms": (80, partial(ages.trial, shift=0.5)),
    "with none": (40, ages.trial),
    "with none, as the fit is told": (40, partial(ages.trial, radial_velocity_offset=0 * KM_S)),
    "binaries and intruders": (40, partial(ages.trial, shift=0.5, spoiled=True)),
    "in a field": (20, partial(ages.trial, among=2000)),
    "five times as long as wide": (40, partial(ages.trial, shift=0.5, stretch=5)),
    "at 1 to 2 kpc": (40, ages.distant_trial),
    "50 to 80 Myr": (20, partial(ages.trial, ages=(50, 80))),
    "100 to 300 Myr": (20, partial(ages.trial, ages=(100, 300))),
    "half 10 Myr old, half 30": (20, partial(ages.trial, ages=(10, 30), both=True)),
}


def main():
    with pool() as executor:
        for number, (name, (runs, trial)) in enumerate(KINDS.items()):
            seeds = range(1000 * number, 1000 * number + runs)
            summarise(name, list(executor.map(trial, seeds)))
        refused = [not result.found for result in executor.map(ages.bound, range(100))]
        report("Bound clusters with no age", np.mean(refused), at_least=0.95)


def summarise(name, trials):
    flags = Counter(flag for _, result in trials for flag in result.flags)
    dated = [(age, result) for age, result in trials if result.found]
    flagged = sum(bool(result.flags) for _, result in dated)
    print(f"{name}: {len(dated)} of {len(trials)} dated, {flagged} of them flagged", dict(flags))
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
