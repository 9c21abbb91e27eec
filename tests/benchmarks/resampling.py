"""How often the search's formal and resampled ellipses hold the truth, in configuration A."""

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord
from scipy.stats import chi2

from astro_cp import find_convergent_point
from astro_cp.simulation import simulate_group
from tests.benchmarks.measuring import pool, report
from tests.support.samples import offset_in_errors, sky

RUNS, RESAMPLES = 200, 100


def offsets(seed):
    table = simulate_group(
        "A", center=SkyCoord(60 * (seed % 6), 0, unit="deg", frame="galactic"), seed=seed
    )
    result = find_convergent_point(table, distance=100 * u.pc, resamples=RESAMPLES)
    truth = sky(*table.meta["true_convergent_point_deg"])
    return [
        offset_in_errors(result, truth, c) for c in (result.covariance, result.resampled_covariance)
    ]


def main():
    with pool() as executor:
        squares = np.array(list(executor.map(offsets, range(RUNS))))
    for rate in (0.68, 0.95):
        formal, resampled = (squares < chi2.ppf(rate, 2)).mean(axis=0)
        print(f"At {rate:.0%}: formal {formal:.3f}, resampled {resampled:.3f}")
    report("The resampled 95% ellipse holds the truth", resampled, at_least=0.88)
