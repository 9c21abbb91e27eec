"""Student's t distribution, by the weight of its wings: 1/ν, which is 0 for a Gaussian."""

from typing import Any

import numpy as np
from scipy.special import betaln, digamma


def log_norm(wings: Any) -> Any:
    """Return the logarithm of the one-dimensional density at its centre, for unit scale."""
    return 0.5 * np.log(wings) - betaln(0.5 / wings, 0.5)


def log_norm_slope(wings: Any) -> Any:
    """Return the derivative of `log_norm`."""
    half = 0.5 / wings
    return half - 2 * half**2 * (digamma(half + 0.5) - digamma(half))


def log_density(square: Any, variance: Any, wings: float) -> Any:
    """Return the one-dimensional log density at a squared offset, for a squared scale."""
    spread = (0.5 / wings + 0.5) * np.log1p(wings * square / variance)
    return log_norm(wings) - 0.5 * np.log(variance) - spread
