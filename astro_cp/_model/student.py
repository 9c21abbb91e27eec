"""Student's t distribution, by the weight of its wings: 1/ν, which is 0 for a Gaussian."""

import math
from typing import Any

import numpy as np
from scipy.special import digamma


def log_norm(wings: float) -> float:
    """Return the logarithm of the one-dimensional density at its centre, for unit scale."""
    half = 0.5 / wings
    return math.lgamma(half + 0.5) - math.lgamma(half) + 0.5 * math.log(wings / math.pi)


def log_norm_slope(wings: float) -> float:
    """Return the derivative of `log_norm`."""
    half = 0.5 / wings
    return float(half - 2 * half**2 * (digamma(half + 0.5) - digamma(half)))


def log_density(square: Any, variance: Any, wings: float) -> Any:
    """Return the one-dimensional log density at a squared offset, for a squared scale."""
    spread = (0.5 / wings + 0.5) * np.log1p(wings * square / variance)
    return log_norm(wings) - 0.5 * np.log(variance) - spread
