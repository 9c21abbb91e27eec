"""How often a catalogue with no group gives any."""

import numpy as np

import astro_cp
from astro_cp._fit.fitting import in_sigma
from tests.benchmarks.measuring import pool
from tests.support import fields

RATES = (0.01, 0.1, 0.3)


def catalogue(name, seed):
    if name == "Hyades field, velocities shuffled":
        return fields.shuffled(fields.plain(astro_cp.datasets.load_hyades_field()), seed)
    if name == "Hyades field, proper motions shuffled":
        return fields.shuffled(fields.plain(astro_cp.datasets.load_hyades_field()), seed, what="pm")
    if name == "Hipparcos, velocities shuffled":
        return fields.shuffled(fields.hipparcos(), seed)
    table = fields.field(fields.KINDS[seed % 4], 3000, seed, width=(60, 360)[seed // 4 % 2])
    if name == "simulated, no group":
        return table
    return fields.shuffled(fields.with_group(table, seed)[0], seed)


RUNS = {
    "Hipparcos, velocities shuffled": 4,
    "Hyades field, velocities shuffled": 40,
    "Hyades field, proper motions shuffled": 20,
    "simulated with a group, velocities shuffled": 40,
    "simulated, no group": 40,
}


def best_significance(name, seed):
    groups = astro_cp.find_moving_groups(
        catalogue(name, seed), false_alarm=max(RATES), progress=False
    )
    return groups[0].significance if groups else -1


def main():
    with pool() as executor:
        for name, runs in RUNS.items():
            best = np.array(list(executor.map(best_significance, [name] * runs, range(runs))))
            counts = [f"{np.sum(best > in_sigma(np.log(rate)))} at {rate}" for rate in RATES]
            print(f"{name}: of {runs} runs, any group in {', '.join(counts)}", flush=True)
