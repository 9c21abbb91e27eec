"""Medians and quantiles of values that are all numbers.

They equal NumPy's, whose checks cost ten times the work itself on the few stars of a group. A blind
search asks for tens of thousands.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from astro_cp._base.geometry import Floats


def median(values: Floats) -> Any:
    """Return the middle value of a list or of each row, or the mean of the middle two, or NaN."""
    size = values.shape[-1]
    if not size:
        return np.full(values.shape[:-1], np.nan)[()]
    ordered = np.sort(values).T
    return (ordered[(size - 1) // 2] + ordered[size // 2]) / 2


def quantile(values: Floats, shares: ArrayLike) -> Any:
    """Return the values below which these shares lie, by linear interpolation."""
    ranks = np.arange(len(values))
    return np.interp(np.multiply(shares, ranks[-1]), ranks, np.sort(values))


def weighted_quantile(values: Floats, weights: Floats, shares: ArrayLike) -> Any:
    """Return the least values that have these shares of the weight at or below them."""
    order = values.argsort()
    below = weights[order].cumsum()
    return values[order[below.searchsorted(np.multiply(shares, below[-1]))]]
