"""How bright members are, beside the field. The error of a proper motion stands for magnitude."""

import numpy as np
from scipy.optimize import minimize

from astro_cp._base.geometry import Floats
from astro_cp._model.observations import Observations
from astro_cp._model.tensors import dot, transformed
from astro_cp._model.term import Guess, Parameter, Step, Values, term

#: Where each slope begins, in the log of the error over a typical member's.
_STARTS = np.array([-2.0, -1.0, 0.0, 1.0])
#: The field's stars are counted at these values of the same.
_GRID = np.linspace(-2, 2, 33)
_PRIOR_WIDTH, _STEEPEST = 0.7, 3


def counts_by_error(errors: Floats, weights: Floats, typical: float) -> Floats:
    """Count weighted stars by their errors, for members with a ``typical`` one."""
    edges = np.concatenate([[-np.inf], (_GRID[1:] + _GRID[:-1]) / 2, [np.inf]])
    return np.histogram(np.log(errors / typical), edges, weights=weights)[0]


@term(
    lambda _: {
        "brightness_slopes": Parameter(
            np.zeros(len(_STARTS)), (0, _PRIOR_WIDTH), (-_STEEPEST, _STEEPEST)
        )
    }
)
def brightness_density(
    stars: Observations, guess: Guess, log_density: Floats, brightness_slopes: Floats
) -> Step:
    """Add the density of the error σ among members, over that among field stars.

    It is exp(b(σ)) / ⟨exp(b)⟩, with the mean taken over the field. b is a broken line in log σ that
    has four slopes, and is level beyond them. The faintest stars' motions hardly tell members from
    the field, so without this their probabilities would be those that suit the bright ones.
    """
    ramps = _ramps(np.log(stars.motion_error / guess.motion_error))
    on_grid = _ramps(_GRID)
    assert guess.field_counts is not None
    in_field = guess.field_counts / guess.field_counts.sum()
    ratios = np.exp(transformed(on_grid.T, brightness_slopes))
    mean_ratio = transformed(in_field[None], ratios)[0]
    mean_ramps = transformed(on_grid * in_field, ratios) / mean_ratio

    def backward(d: Values) -> Values:
        share = d["log_density"]
        return {"log_density": share, "brightness_slopes": share * (ramps - mean_ramps)}

    log_ratio = dot(brightness_slopes, ramps) - np.log(mean_ratio)
    return {"log_density": log_density + log_ratio}, backward


def first_slopes(of_members: Floats, of_field: Floats) -> Floats:
    """Return the likeliest slopes for the `counts_by_error` of some members and of the field.

    A fit starts from them. From level ones, the first of two neighbours to be fitted would take the
    stars of the second.
    """
    ramps = _ramps(_GRID)

    def misfit(slopes: Floats) -> float:
        log_ratios = slopes @ ramps - np.log(of_field @ np.exp(slopes @ ramps))
        return float(0.5 * slopes @ slopes / _PRIOR_WIDTH**2 - of_members @ log_ratios)

    return minimize(misfit, np.zeros(len(ramps))).x


def _ramps(faintness: Floats) -> Floats:
    """Return what each slope multiplies."""
    return np.clip(faintness - _STARTS.reshape(-1, *[1] * faintness.ndim), 0, 1)
