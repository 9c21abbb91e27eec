"""The tests of how often errors hold the truth, with four times the runs.

Their tolerance is three standard errors of a rate, so it is half as wide here.
"""

from inspect import signature

from tests.benchmarks.measuring import pool
from tests.convergence import test_parallax, test_search
from tests.fit import test_fit, test_kinematics

CASES = [
    *((test_search.test_ellipses_hold_the_truth_at_their_rates, m) for m in test_search.METHODS),
    (test_parallax.test_errors_cover_the_truth_at_their_rates,),
    *(
        (test_fit.test_errors_cover_the_truth_for_a_list_of_members, columns)
        for columns in test_fit.MISSING_COLUMNS
    ),
    (test_kinematics.test_errors_hold_for_associations_on_real_orbits,),
]


def passed(test, *arguments):
    runs = 4 * signature(test).parameters["runs"].default
    test(*arguments, runs=runs)
    return f"{test.__name__}{list(arguments)}: passed with {runs} runs"


def main():
    with pool() as executor:
        for future in [executor.submit(passed, *case) for case in CASES]:
            print(future.result(), flush=True)
