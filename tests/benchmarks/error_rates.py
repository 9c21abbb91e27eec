"""The tests of how often errors hold the truth, with ten times the runs.

Their tolerance is three standard errors of a rate, so it is a third as wide here.
"""

from inspect import signature

from tests.benchmarks.manual import figure
from tests.benchmarks.measuring import pool
from tests.convergence import test_parallax, test_search
from tests.fit import test_fit, test_kinematics

MORE = 10
CASES = [
    *((test_search.test_ellipses_hold_the_truth_at_their_rates, m) for m in test_search.METHODS),
    (test_parallax.test_errors_cover_the_truth_at_their_rates,),
    *(
        (test_fit.test_errors_cover_the_truth_for_a_list_of_members, columns)
        for columns in test_fit.MISSING_COLUMNS
    ),
    (test_kinematics.test_errors_hold_for_associations_on_real_orbits,),
]


def run(test, *arguments):
    runs = MORE * signature(test).parameters["runs"].default
    test(*arguments, runs=runs)
    return runs


def main():
    with pool() as executor:
        runs = [future.result() for future in [executor.submit(run, *case) for case in CASES]]
    figure(
        f"{len(CASES)} tests of how often errors hold the truth",
        f"All pass, with {min(runs)} to {max(runs):,} runs",
    )
