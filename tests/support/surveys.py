"""What the tests of the survey share."""

import warnings

import numpy as np

from astro_cp import AstroCPWarning, survey_moving_groups

SMALL_TILES = 5000


def surveyed(*arguments, **options):
    with warnings.catch_warnings(action="ignore", category=AstroCPWarning):
        return survey_moving_groups(*arguments, **options)


def assert_same_tables(got, wanted, ignored=()):
    for name in ("summary", "membership"):
        first, second = getattr(got, name), getattr(wanted, name)
        assert first.colnames == second.colnames
        for column in set(first.colnames) - set(ignored):
            np.testing.assert_array_equal(first[column], second[column], column)
