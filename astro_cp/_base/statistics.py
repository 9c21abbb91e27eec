"""The conventions by which something counts as more than chance."""

from scipy.special import ndtri_exp

#: A simpler explanation is given up if it would produce the data less often than this.
SIGNIFICANT = 0.01
#: Two values disagree if they are more than this many standard errors apart.
DISAGREEING_SIGMA = 3
#: The share of a Gaussian that lies within one standard deviation of its mean.
ONE_SIGMA = 0.6827
#: How often a limit or an interval that a summary prints holds the truth.
LIMIT_CONFIDENCE = 0.95


def in_sigma(log_chance: float) -> float:
    """Return the Gaussian deviation that is as unlikely, one-sided, or 0 for a likely event."""
    return max(0.0, float(-ndtri_exp(log_chance)))
