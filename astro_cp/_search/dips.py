"""Whether numbers crowd in two places, with a dip between.

A distribution with one peak, whatever its wings, is never thinner in one interval than in both an
interval to its left and one to its right. So no shape has to be assumed.
"""

import numpy as np
from scipy.special import xlogy

from astro_cp._base.geometry import Floats

#: The ends of the intervals, where the two suspected peaks are at 0 and 1.
_EDGES = np.linspace(-0.25, 1.25, 19)
_STARTS, _ENDS = np.triu_indices(len(_EDGES), 1)
_WIDTHS = (_ENDS - _STARTS).astype(float)
_BETWEEN = np.flatnonzero((_EDGES[_STARTS] > 0) & (_EDGES[_ENDS] < 1))
#: Each interval between the peaks, paired with each to its left, and then with each to its right.
_IS_BESIDE = np.array([_STARTS[_BETWEEN, None] >= _ENDS, _ENDS[_BETWEEN, None] <= _STARTS])
_, _DIPS, _SIDES = np.nonzero(_IS_BESIDE)
_FIRST_PAIRS = np.append(0, np.cumsum(_IS_BESIDE.sum(axis=2))[:-1])
_DIPS = _BETWEEN[_DIPS]
_BOTH_WIDTHS = _WIDTHS[_DIPS] + _WIDTHS[_SIDES]


def dip_evidence(values: Floats) -> float:
    """Return the log likelihood ratio for a dip between 0 and 1, against an even density."""
    below = np.searchsorted(np.sort(values), _EDGES)
    counts = (below[_ENDS] - below[_STARTS]).astype(float)
    densities = counts / _WIDTHS
    # n stars in a width w have the Poisson log likelihood n log(n / w), up to a constant.
    alone = xlogy(counts, densities)
    both = counts[_DIPS] + counts[_SIDES]
    ratios = alone[_DIPS] + alone[_SIDES] - both * np.log(both / _BOTH_WIDTHS + 1e-300)
    ratios *= densities[_SIDES] > densities[_DIPS]
    left, right = np.maximum.reduceat(ratios, _FIRST_PAIRS).reshape(2, -1)
    return float(np.minimum(left, right).max())
