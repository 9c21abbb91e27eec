"""How often the velocity's errors hold the truth, with each correction and without it."""

import numpy as np
from scipy import stats

from tests.benchmarks.measuring import pool
from tests.support.corrections import CORRECTIONS, chi2_with_and_without

RUNS = 150


def main():
    with pool() as executor:
        for name in CORRECTIONS:
            chi2 = np.array(list(executor.map(chi2_with_and_without, [name] * RUNS, range(RUNS))))
            rates = np.mean(chi2[..., None] < stats.chi2.ppf([0.68, 0.95], 3), axis=0)
            print("{}: {:.0%}, {:.0%} with it; {:.0%}, {:.0%} without".format(name, *rates.ravel()))
