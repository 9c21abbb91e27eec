"""The one fit: of a group and the field, or of a list of members.

The field is learnt from the stars, each weighted by its chance of being no member. The group is
then fitted while the field is held. These rounds repeat until the membership settles, as in the
conditional maximisation of Meng & Rubin 1993, Biometrika 80, 267.
"""

import numpy as np

from astro_cp._base.geometry import Indices
from astro_cp._inference.contrast import stands_out
from astro_cp._inference.first_guess import Given, first_guess, generalised, placed_on_sky
from astro_cp._inference.maximiser import ROUGH
from astro_cp._inference.posterior import Posterior
from astro_cp._inference.radial_velocities import among_radial_velocities
from astro_cp._inference.sampling import is_sampled, surroundings_of
from astro_cp._inference.scale import scale_of
from astro_cp._model.group import ON_THE_SKY, Group
from astro_cp._model.mixture import Mixture
from astro_cp._model.observations import Observations
from astro_cp._results.fitted_group import Scale

_MOST_ROUNDS = 30
#: The rounds end when the number of members moves by less than this share of its error.
_SETTLED = 0.5
#: A group that stands out from its field may be this many times warmer than others.
_WARMER = 10


def fit_jointly(
    start: Mixture, kinematics: str, *, is_trial: bool = False, give_up_below: float = -np.inf
) -> Mixture:
    """Fit a mixture, whose group gets the most general model that ``kinematics`` allows.

    A trial asks only how much a group gains over the field as it is. It holds the field and the
    errors of the radial velocities, and may be given up if it stays below some gain.
    """
    learns_field = start.field is not None and not is_trial
    if start.field is not None:
        start = start.changed(surroundings=surroundings_of(start))
    mixture = start
    if kinematics != "rigid" and start.group.model.is_classical:
        mixture = _generalised(start, kinematics)
    # Otherwise a second round would maximise the very same function again.
    needs_rounds = learns_field or is_sampled(start)
    before = start
    for _ in range(_MOST_ROUNDS):
        if learns_field:
            mixture = mixture.with_field_relearnt(1 - before.probabilities)
        elif mixture.surroundings is not None and before is not start:
            # A trial starts from a few stars, and its surroundings grow with it.
            mixture = mixture.changed(surroundings=surroundings_of(mixture))
        group = mixture.group if is_trial else among_radial_velocities(mixture)
        peak = Posterior(mixture).maximised(group, ROUGH, give_up_below)
        mixture = mixture.with_group(peak.group)
        if peak.value < give_up_below:
            break
        if peak.group.is_at_dispersion_limit:
            mixture = mixture.with_group(with_room_to_be_warm(mixture))
        has_settled = not needs_rounds or _has_settled(before, mixture)
        if has_settled and not _has_new_model(before.group, mixture.group):
            return mixture.changed(converged=peak.converged)
        before = mixture
    return mixture.changed(converged=False)


def list_fit(stars: Observations, given: Given) -> Mixture:
    """Fit a round, rigid group of which every star is a member."""
    # With no field to tell it from, a group may be as warm as it likes.
    group = first_guess(stars, stars, given).with_dispersion_limit(_WARMER**2)
    return _fit_as_list(group, stars)


def trial_fit(
    field: Mixture, likely: Indices, given: Given, give_up_below: float = -np.inf
) -> Mixture:
    """Fit a round, rigid group against a field, starting from some likely members."""
    guess = first_guess(field.stars, field.stars.take(likely), given, field.field)
    start = field.with_group(placed_on_sky(guess, field.stars, len(likely)))
    return fit_jointly(start, "rigid", is_trial=True, give_up_below=give_up_below)


def fit_to_members(field: Mixture, members: Indices, given: Given, kinematics: str) -> Mixture:
    """Fit a group and the field, starting from a fit to these very stars, which cannot stray."""
    own = field.stars.take(members)
    guess = first_guess(field.stars, own, given, field.field).with_dispersion_limit(_WARMER)
    guess = guess.changed(**_fit_as_list(guess, own).group.values)
    start = field.with_group(placed_on_sky(guess, field.stars, len(members)))
    return fit_jointly(start, kinematics)


def with_room_to_be_warm(mixture: Mixture) -> Group:
    """Return a group with a wider limit on its dispersion, if it is distant or stands out.

    The usual limit only serves to keep a group from the field. Without parallaxes it is a share of
    the group's own motion, which suits any group.
    """
    group = mixture.group
    if group.may_be_warm or scale_of(mixture) is not Scale.members:
        return group
    if group.is_distant or stands_out(mixture):
        return group.with_dispersion_limit(_WARMER)
    return group


def _fit_as_list(guess: Group, members: Observations) -> Mixture:
    start = Mixture(members).with_group(guess.without(ON_THE_SKY))
    return fit_jointly(start, "rigid", is_trial=True)


def _generalised(mixture: Mixture, kinematics: str) -> Mixture:
    in_field = 1 - mixture.probabilities
    if mixture.surroundings is not None:
        in_field *= mixture.surroundings
    if not (mixture.field and mixture.field.is_borrowed):
        rows = np.flatnonzero(in_field)
        in_field[rows] *= mixture.stars.crowding.even_weights(rows)
    general = generalised(mixture.group, mixture.stars, mixture.probabilities, in_field, kinematics)
    return mixture.with_group(general)


def _has_new_model(old: Group, new: Group) -> bool:
    """Return whether a group has gained a warmer limit, or gained or lost an extra scatter."""
    has_new_scatter = bool(old.radial_scatter) != bool(new.radial_scatter)
    return has_new_scatter or old.may_be_warm != new.may_be_warm


def _has_settled(before: Mixture, after: Mixture) -> bool:
    """Return whether the expected number of members has moved by little of its error."""
    members = after.probabilities.sum()
    variance = members * (1 - members / len(after.stars))
    return bool(abs(members - before.probabilities.sum()) <= _SETTLED * np.sqrt(variance + 1))
