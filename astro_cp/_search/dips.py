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
_IS_LEFT = _STARTS[_BETWEEN, None] >= _ENDS
_IS_RIGHT = _ENDS[_BETWEEN, None] <= _STARTS


def dip_evidence(values: Floats) -> float:
    """Return the log likelihood ratio for a dip between 0 and 1, against an even density."""
    below = np.searchsorted(np.sort(values), _EDGES)
    sides = below[_ENDS] - below[_STARTS]
    dips = sides[_BETWEEN, None]
    widths = _WIDTHS[_BETWEEN, None]
    # n stars in a width w have the Poisson log likelihood n log(n / w), up to a constant.
    apart = xlogy(sides, sides / _WIDTHS) + xlogy(dips, dips / widths)
    ratios = apart - (sides + dips) * np.log((sides + dips) / (_WIDTHS + widths) + 1e-300)
    ratios *= sides / _WIDTHS > dips / widths
    return float(
        np.minimum((ratios * _IS_LEFT).max(axis=1), (ratios * _IS_RIGHT).max(axis=1)).max()
    )
