import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from astro_cp._base.quantiles import median, quantile, weighted_quantile

VALUES = st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=30).map(np.array)


@given(VALUES)
def test_they_are_numpys(values):
    before = values.copy()
    assert median(values) == np.median(values)
    rows = np.array([values, values**2])
    np.testing.assert_array_equal(median(rows), np.median(rows, axis=1))
    shares = [0, 0.01, 0.25, 0.6, 1]
    assert quantile(values, shares) == pytest.approx(np.quantile(values, shares), abs=1e-6)
    np.testing.assert_array_equal(values, before)


@given(st.lists(st.tuples(st.floats(-1e6, 1e6), st.integers(1, 5)), min_size=1, max_size=30))
def test_a_weight_counts_as_so_many_copies(pairs):
    values, weights = np.transpose(pairs)
    copies = np.repeat(values, weights.astype(int))
    assert weighted_quantile(values, weights, 0.5) == np.quantile(copies, 0.5, method="lower")
    shares = [0.125, 0.75, 1]
    wanted = np.quantile(copies, shares, method="inverted_cdf")
    np.testing.assert_array_equal(weighted_quantile(values, weights, shares), wanted)


def test_no_values_have_no_median():
    assert np.isnan(median(np.zeros(0)))
    assert np.isnan(median(np.zeros((3, 0)))).tolist() == [True] * 3
