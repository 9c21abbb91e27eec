"""The members' mean velocity at each place: v(x) = v₀ + T (x − x₀).

A star in the direction r at a true parallax p is at x = 1000 r / p. Its velocity is therefore
``velocity`` + ``drift`` / p, with velocity = v₀ − T x₀ and drift = 1000 T r, so that its proper
motion stays linear in p. Both are given east, north and outwards at the star.
"""

import numpy as np

from astro_cp._base.geometry import Floats
from astro_cp._model.observations import Observations
from astro_cp._model.tensors import SPINS, TRACELESS, each_times, seen_by_stars, transformed
from astro_cp._model.term import WARMEST_KM_S, Guess, Parameter, Step, Values, term

#: The widths of the priors, in km/s/pc. An association that is 10 Myr old expands at the first.
#: Each component of rotation and shear may be a few times the Galaxy's.
EXPANSION_PRIOR, _OTHER_PRIOR = 0.1, 0.05
#: Each model of the motion, and the parameters of the gradient that it holds at 0.
HELD = {
    "rigid": ("expansion", "rotation", "shear"),
    "expanding": ("rotation", "shear"),
    "linear": (),
}
KINEMATICS = ("auto", *HELD)
#: The parameters of the velocity field.
FLOW = ("bulk", *HELD["rigid"])
#: The nine matrices that expansion, rotation and shear multiply.
GRADIENTS = np.concatenate([[np.eye(3)], SPINS, np.sqrt(2) * TRACELESS])
_FLAT = GRADIENTS.reshape(9, 9)


@term(
    lambda guess: {
        # East, north and outwards at the guessed centre, which is x₀.
        "bulk": Parameter(
            guess.velocity, (0, np.array([1e4, 1e4, 100 * guess.warmest / WARMEST_KM_S])), step=10
        )
    }
)
def bulk_motion(stars: Observations, guess: Guess, bulk: Floats) -> Step:
    """Give every star the same velocity."""

    def backward(d: Values) -> Values:
        return {"bulk": transformed(guess.axes, stars.cartesian(d["velocity"]))}

    return {"velocity": seen_by_stars(stars.axes, transformed(guess.axes.T, bulk))}, backward


@term(
    lambda _: {
        "expansion": Parameter(np.zeros(1), (0, EXPANSION_PRIOR)),
        "rotation": Parameter(np.zeros(3), (0, _OTHER_PRIOR)),
        "shear": Parameter(np.zeros(5), (0, _OTHER_PRIOR)),
    }
)
def linear_flow(
    stars: Observations,
    guess: Guess,
    velocity: Floats,
    expansion: Floats,
    rotation: Floats,
    shear: Floats,
) -> Step:
    """Add a velocity gradient."""
    terms = np.concatenate([expansion, rotation, shear])
    gradient = gradient_of(terms)
    # The velocity at x₀ that a unit of each term would give.
    at_centre = GRADIENTS @ guess.place

    def backward(d: Values) -> Values:
        d_gradient = stars.cartesian(d["drift"])[:, None] * stars.outwards
        slopes = transformed(1000 * _FLAT, d_gradient.reshape(9, *d_gradient.shape[2:]))
        slopes -= transformed(at_centre, stars.cartesian(d["velocity"]))
        return {
            "velocity": d["velocity"],
            "expansion": slopes[:1],
            "rotation": slopes[1:4],
            "shear": slopes[4:],
        }

    return {
        "velocity": velocity - seen_by_stars(stars.axes, transformed(at_centre.T, terms)),
        "drift": each_times(stars.axes, each_times(1000 * gradient, stars.outwards)),
    }, backward


def gradient_of(terms: Floats) -> Floats:
    """Return T from the nine numbers of expansion, rotation and shear."""
    return transformed(_FLAT.T, terms).reshape(3, 3, *terms.shape[1:])
