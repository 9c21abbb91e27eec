"""The members' mean velocity at each place: v(x) = v₀ + T (x − x₀).

A star in the direction r at a true parallax p is at x = 1000 r / p. Its velocity is therefore
``velocity`` + ``drift`` / p, with velocity = v₀ − T x₀ and drift = 1000 T r, so that its proper
motion stays linear in p. Both are given east, north and outwards at the star.
"""

import numpy as np

from astro_cp._base.geometry import Floats
from astro_cp._model.observations import Observations
from astro_cp._model.tensors import SPINS, TRACELESS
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
        return {"bulk": guess.axes @ stars.cartesian(d["velocity"])}

    return {"velocity": bulk @ guess.axes @ stars.axes}, backward


@term(
    lambda _: {
        "expansion": Parameter(0, (0, EXPANSION_PRIOR)),
        "rotation": Parameter(np.zeros(3), (0, _OTHER_PRIOR)),
        "shear": Parameter(np.zeros(5), (0, _OTHER_PRIOR)),
    }
)
def linear_flow(
    stars: Observations,
    guess: Guess,
    velocity: Floats,
    expansion: float,
    rotation: Floats,
    shear: Floats,
) -> Step:
    """Add a velocity gradient."""
    gradient = gradient_of(np.array([expansion, *rotation, *shear]))

    def backward(d: Values) -> Values:
        d_gradient = stars.cartesian(1000 * d["drift"])[:, None] * stars.outwards
        slopes = GRADIENTS.reshape(9, 9) @ d_gradient.reshape(9, -1)
        slopes -= GRADIENTS @ guess.place @ stars.cartesian(d["velocity"])
        return {
            "velocity": d["velocity"],
            "expansion": slopes[0],
            "rotation": slopes[1:4],
            "shear": slopes[4:],
        }

    return {
        "velocity": velocity - gradient @ guess.place @ stars.axes,
        "drift": np.einsum("ijn,jn->in", stars.axes, 1000 * gradient @ stars.outwards),
    }, backward


def gradient_of(terms: Floats) -> Floats:
    """Return T from the nine numbers of expansion, rotation and shear."""
    return (terms @ GRADIENTS.reshape(9, 9)).reshape(3, 3)
