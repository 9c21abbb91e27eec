"""How bright members are, beside the field. The error of a proper motion stands for magnitude."""

import numpy as np

from astro_cp._base.geometry import Floats
from astro_cp._model.observations import Observations
from astro_cp._model.tensors import dot, transformed
from astro_cp._model.term import Guess, Parameter, Step, Values, term

#: Where each slope begins, in the log of the error over a typical member's.
_STARTS = np.array([-2.0, -1.0, 0.0, 1.0])


@term(lambda _: {"brightness_slopes": Parameter(np.zeros(len(_STARTS)), (0, 0.7))})
def brightness_density(
    stars: Observations, guess: Guess, log_density: Floats, brightness_slopes: Floats
) -> Step:
    """Add the density of the error σ among members, over that among field stars.

    It is exp(b(σ)) / ⟨exp(b)⟩, with the mean taken over the field. b is a broken line in log σ that
    has four slopes, and is level beyond them. The faintest stars' motions hardly tell members from
    the field, so without this their probabilities would be those that suit the bright ones.
    """
    ramps = _ramps(stars.motion_error / guess.motion_error)
    in_field = _ramps(np.array(guess.field_errors) / guess.motion_error)
    ratios = np.exp(transformed(in_field.T, brightness_slopes))
    of_members = transformed(in_field, ratios) / ratios.sum(axis=0)

    def backward(d: Values) -> Values:
        share = d["log_density"]
        return {"log_density": share, "brightness_slopes": share * (ramps - of_members)}

    log_ratio = dot(brightness_slopes, ramps) - np.log(ratios.mean(axis=0))
    return {"log_density": log_density + log_ratio}, backward


def _ramps(errors: Floats) -> Floats:
    """Return what each slope multiplies."""
    return np.clip(np.log(errors) - _STARTS.reshape(-1, *[1] * errors.ndim), 0, 1)
