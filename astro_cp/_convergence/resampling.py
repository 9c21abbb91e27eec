"""The point's error from the bootstrap, which includes what rejection does to it."""

from collections.abc import Callable

import numpy as np

from astro_cp._base.geometry import Floats, sky_offset
from astro_cp._convergence.rejection import reject
from astro_cp._convergence.residuals import Residuals

#: Fewer give an ellipse that is itself too uncertain to quote.
LEAST_RESAMPLES = 20


def resampled_covariance(
    tested: Residuals,
    point: Floats,
    epsilon_min: float,
    resamples: int,
    advance: Callable[[int], object],
) -> Floats:
    """Repeat the search on stars drawn with replacement, and return its scatter about the point."""
    rng = np.random.default_rng(0)
    offsets = np.empty((resamples, 2))
    for offset in offsets:
        drawn = tested.take(rng.integers(len(tested), size=len(tested)))
        axis = reject(drawn, epsilon_min, lambda _: None).minimum.point
        offset[:] = sky_offset(point, axis if axis @ point >= 0 else -axis)
        advance(1)
    # With this divisor the inverse, which draws the ellipse, is unbiased in two dimensions.
    return offsets.T @ offsets / (resamples - 3)
