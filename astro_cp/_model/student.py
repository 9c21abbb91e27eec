"""Student's t distribution, by its tail weight 1/ν, which is 0 for a Gaussian."""

import math
from typing import Any

import numpy as np
from scipy.special import digamma


def log_norm(tail: float) -> float:
    """Return the logarithm of the one-dimensional density at its centre, for unit scale."""
    half = 0.5 / tail
    return math.lgamma(half + 0.5) - math.lgamma(half) + 0.5 * math.log(tail / math.pi)


def log_norm_slope(tail: float) -> float:
    """Return the derivative of `log_norm`."""
    half = 0.5 / tail
    return float(half - 2 * half**2 * (digamma(half + 0.5) - digamma(half)))


def log_density(square: Any, variance: Any, tail: float) -> Any:
    """Return the one-dimensional log density at a squared offset, for a squared scale."""
    spread = (0.5 / tail + 0.5) * np.log1p(tail * square / variance)
    return log_norm(tail) - 0.5 * np.log(variance) - spread
