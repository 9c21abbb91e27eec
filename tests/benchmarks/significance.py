"""Derive the calibration of ``significance`` from fields that hold no group.

The search is run on each field, and its best gain is kept. A calibration says how often a field of
that size gives such a gain. The right number of degrees is the least even one at which no more
fields pass any level than it says, within the scatter of the counts.
"""

import numpy as np
from scipy import stats

from astro_cp import Stars
from astro_cp._inference.first_guess import Given
from astro_cp._inference.significance import NULL_DEGREES, gain_of, log_false_alarm
from astro_cp._model.mixture import Mixture
from astro_cp._search.acceptance import Criteria, Refusal, refusal
from astro_cp._search.best_group import trial_fits
from astro_cp._search.preparation import prepared
from tests.benchmarks.measuring import pool
from tests.support import fields

RUNS = 1200
SIZES = (100, 300, 1000, 3000)
LEVELS = (0.3, 0.1, 0.03, 0.005)


def best_gain(seed):
    """Every kind of field comes in every size, with parallaxes and without."""
    size = SIZES[seed // 8 % len(SIZES)]
    table = fields.field(fields.KINDS[seed % 4], size, 10_000 + seed)
    if seed // 4 % 2:
        del table["parallax"], table["parallax_error"]
    stars = prepared(Stars.from_table(table), 10, None, use_radial_velocity=False).observations
    # No gain is enough for these, so that no trial is cut short by an earlier one.
    criteria = Criteria(false_alarm=1e-300, trials=size)
    trials = trial_fits(Mixture.field_alone(stars), Given(), criteria, lambda _: None)
    groups = [t for t in trials if refusal(t, gain_of(t), criteria) is Refusal.not_significant]
    return size, max(map(gain_of, groups), default=0.0)


def main():
    with pool() as executor:
        runs = list(executor.map(best_gain, range(RUNS), chunksize=8))
    allowed = stats.binom.ppf(0.95, RUNS, LEVELS)
    print(f"Of {RUNS} fields, those that pass the chances {LEVELS}. At most {allowed} may.")
    holding = []
    for degrees in (2, 4, 6, 8):
        chances = np.exp([log_false_alarm(gain, size, degrees) for size, gain in runs])
        passed = (chances[:, None] < LEVELS).sum(axis=0)
        print(f"  {degrees} degrees: {passed}")
        if (passed <= allowed).all():
            holding.append(degrees)
    print(f"The least that holds is {min(holding, default=None)}, and {NULL_DEGREES} is in use.")
