"""From a finished fit to its record."""

import numpy as np
from scipy.special import expit

from astro_cp._inference.checks import fit_flags
from astro_cp._inference.estimates import group_estimates
from astro_cp._inference.fitting import Fit
from astro_cp._inference.star_estimates import star_columns
from astro_cp._model.observations import Observations
from astro_cp._results.fitted_group import FittedGroup

#: A smaller probability is given as 0, so that a group keeps rows only for the stars near it.
NEGLIGIBLE = 1e-6


def measured(fit: Fit, observations: Observations) -> FittedGroup:
    """Derive the estimates from a finished fit."""
    assert fit.solution is not None
    rows = np.flatnonzero(expit(fit.log_odds) >= NEGLIGIBLE)
    columns = star_columns(fit.solution, observations.take(rows))
    estimates = group_estimates(fit, observations)
    flags = fit_flags(fit, observations, estimates)
    return FittedGroup(estimates, rows, fit.log_odds[rows], columns, flags, fit.gain)
