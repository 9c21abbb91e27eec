"""From a handful of likely members to a group that the fit can start from."""

from dataclasses import dataclass, replace

import numpy as np

from astro_cp._base.compiled import kernel
from astro_cp._base.geometry import AU_PER_YEAR, Floats, lon_lat, triad
from astro_cp._base.quantiles import median, weighted_quantile
from astro_cp._model.brightness import counts_by_error, first_slopes
from astro_cp._model.field import Field
from astro_cp._model.group import EXTRA_SCATTER, RADIAL, Group, Model
from astro_cp._model.least_squares import fitted_velocity
from astro_cp._model.observations import Observations
from astro_cp._model.parameters import WARMEST_KM_S, Guess
from astro_cp._model.place import off_map, on_map
from astro_cp._model.tensors import Vector, dot, elements_of
from astro_cp._model.velocity_field import HELD

#: Where no distance is known, speeds are worked in units that make a typical one this, in km/s.
NOMINAL_KM_S = 25.0
#: A gradient can hide any depth from the proper motions, so the depth is then expected within a
#: factor of two of the width.
_DEPTH_LEEWAY = np.log(2)
#: Where every star is a member the odds would grow without end. They reach about this many to one.
_SCALINGS = 10
_ROBUST_STEPS = 15


@dataclass(frozen=True)
class Given:
    """What the user says of the group, in mas and km/s."""

    parallax: float | None = None
    dispersion: float | None = None


def first_guess(
    stars: Observations, likely: Observations, given: Given, field: Field | None = None
) -> Group:
    """Return a round, rigid group like its ``likely`` members, to be fitted to the ``stars``."""
    guess = guess_from(likely, given, field)
    unused = EXTRA_SCATTER if len(stars.radial_rows) else RADIAL
    model = Model(guess, frozenset(unused), {})
    if given.dispersion is not None:
        model = model.holding(log_dispersion=np.log(max(given.dispersion, 1e-6)))
    if guess.distance_is_given or not stars.has_parallax.any():
        model = model.holding(log_parallax=np.log(guess.parallax))
    return model.group({})


def guess_from(likely: Observations, given: Given, field: Field | None = None) -> Guess:
    """Return the place, size and velocity that are typical of some likely members."""
    axes, radius = middle_and_radius(likely)
    unscaled = field.smooth.proper_motion if field else None
    field_spread = unscaled.spread if unscaled else 0.0
    motion = max(float(median(np.hypot(*likely.motion))), field_spread, 1e-3)
    nominal_parallax = AU_PER_YEAR * motion / NOMINAL_KM_S
    weights = likely.parallax_weight[likely.has_parallax]
    if len(weights):
        parallax = _typical_parallax(likely)
        parallax_error = float(median(weights)) ** -0.5
        warmest = WARMEST_KM_S
    else:
        parallax = parallax_error = given.parallax or nominal_parallax
        warmest = WARMEST_KM_S * (nominal_parallax / parallax)
    velocity = axes @ _typical_velocity(likely, parallax, axes[2], warmest / 2)
    is_given = given.parallax is not None and not len(weights)
    return Guess(
        axes, velocity, radius, parallax, parallax_error, warmest, distance_is_given=is_given
    )


def placed_on_sky(guess: Group, stars: Observations, members: int) -> Group:
    """Return a guess with the central odds that would give it about so many members.

    Its odds w are scaled until Σ w / (1 + w) over the stars is that number.
    """
    profile = np.exp(guess.changed(log_central_odds=0).per_star(stars, "log_odds")[0])
    central = 0.0
    for _ in range(_SCALINGS):
        central = members / float(np.sum(profile / (1 + central * profile)))
    return guess.changed(log_central_odds=np.log(central))


def generalised(
    group: Group, stars: Observations, probability: Floats, in_field: Floats, kinematics: str
) -> Group:
    """Return a round, rigid group as the start for the most general model that is allowed.

    Each star has a ``probability`` of membership, and a weight ``in_field``.
    """
    guess = replace(group.model.guess, parallax=group.parallax, depth_leeway=_DEPTH_LEEWAY)
    if len(members := np.flatnonzero(probability > 0.5)):
        # The gradient turns about the guessed centre, so that moves to where the members are.
        own = stars.take(members)
        axes, radius = middle_and_radius(own)
        typical = float(median(own.motion_error))
        guess = replace(guess, axes=axes, radius=radius, motion_error=typical)
    of_members, of_field = (
        counts_by_error(stars.motion_error, weights, guess.motion_error)
        for weights in (probability, in_field)
    )
    # Where the field had no stars at all, members could be infinitely likelier.
    of_field += 0.5
    guess = replace(guess, field_counts=of_field)
    model = replace(group.model, guess=guess, is_classical=False)
    moved = {"bulk": guess.axes @ group.velocity_at(guess.place)}
    moved["brightness_slopes"] = first_slopes(of_members, of_field)
    if "centre" in group.values:
        # The odds may peak far from the middle of a wide group, and must stay where they are.
        centre = off_map(group.model.guess.axes, group.values["centre"])
        moved["centre"] = on_map(guess.axes, centre)
    return model.holding(**dict.fromkeys(HELD.get(kinematics, ()), 0)).group(group.values | moved)


def middle_and_radius(stars: Observations) -> tuple[Floats, float]:
    """Return the axes at the stars' middle on the sky, and their median distance from it."""
    axes = np.array(triad(*lon_lat(median(stars.outwards))))
    offsets = np.linalg.norm(stars.outwards - axes[2][:, None], axis=0)
    return axes, float(min(max(median(offsets), 1e-5), 1))


def _typical_parallax(likely: Observations) -> float:
    middle = weighted_quantile(likely.parallax, np.sqrt(likely.parallax_weight), 0.5)
    return float(max(middle, likely.parallax_weight.sum() ** -0.5))


def _typical_velocity(
    likely: Observations, parallax: float, line: Floats, scatter: float
) -> Floats:
    """Fit one velocity robustly. Along the line of sight it may rest on perspective alone."""
    precise = likely.parallax * np.sqrt(likely.parallax_weight) > 20
    scale = AU_PER_YEAR / np.where(precise, likely.parallax, parallax)
    measured = np.array([*(scale * likely.motion), likely.radial_velocity])
    radial_weight = likely.radial_weight / (1 + scatter**2 * likely.radial_weight)
    weights = np.array([*(1 / (scatter**2 + scale**2 * likely.noise[::2])), radial_weight])
    design = likely.axes.transpose(1, 0, 2).reshape(3, -1)
    measured = measured.ravel()
    weights = weights.ravel()
    # Without this a compact group's velocity along the line of sight would be arbitrary.
    restraint = (np.outer(line, line) + 1e-6 * np.eye(3)) / (20 * scatter) ** 2
    return np.array(_robust_fit(design, measured, weights, restraint))


@kernel
def _robust_fit(design: Floats, measured: Floats, weights: Floats, restraint: Floats) -> Vector:
    """Fit by least squares, and then again and again with the weights of a Cauchy distribution."""
    robust = weights.copy()
    for _ in range(_ROBUST_STEPS):
        velocity = fitted_velocity(design, measured, robust, elements_of(restraint))
        for i in range(len(measured)):
            miss = measured[i] - dot(velocity, (design[0, i], design[1, i], design[2, i]))
            robust[i] = weights[i] / (1 + weights[i] * miss**2)
    return velocity
