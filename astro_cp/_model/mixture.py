"""The group among the field. `Field` fits its own parameters, in turn with the group's."""

import numpy as np
from scipy.special import expit

from astro_cp._base.geometry import Floats
from astro_cp._model.observations import Observations
from astro_cp._model.term import Step, Values, term


@term()
def among_field(
    stars: Observations, log_odds: Floats, log_density: Floats, log_field: Floats, log_rest: Floats
) -> Step:
    """Return the density of the mixture, (w g + f) / (w + 1), over that of the field alone.

    Neighbouring groups count as field: f is then the mean of their densities and the field's, and
    w is divided by ``rest``, which is 1 plus their odds.
    """
    log_odds = log_odds - log_rest
    posterior = log_odds + log_density - log_field

    def backward(d: Values) -> Values:
        by_member = d["log_density"] * expit(posterior)
        by_odds = by_member - d["log_density"] * expit(log_odds)
        return {
            "log_odds": by_odds,
            "log_density": by_member,
            "log_field": -by_member,
            "log_rest": -by_odds,
        }

    return {"log_density": _log_1_plus(posterior) - _log_1_plus(log_odds)}, backward


def _log_1_plus(logarithm: Floats) -> Floats:
    """Return log(1 + x) from log x, several times faster than `numpy.logaddexp`."""
    return np.maximum(logarithm, 0) + np.log1p(np.exp(-np.abs(logarithm)))
