"""Pick out the cluster at the user's place from the association that it lies in.

One group can describe both, and then follows the association, which has more stars. So a second
group is started at the place, and kept if the two describe the stars better than chance would.
"""

import numpy as np

from astro_cp._base.geometry import Floats
from astro_cp._inference.checks import unsplit_flag
from astro_cp._inference.contrast import radius_in_pc
from astro_cp._inference.first_guess import Given
from astro_cp._inference.joint_fit import fit_jointly, fit_to_parts
from astro_cp._inference.kinematics import solve
from astro_cp._inference.measurement import measured
from astro_cp._inference.scale import is_too_far_to_measure, scale_of
from astro_cp._inference.significance import FALSE_ALARM, gain_of, gain_of_part
from astro_cp._model.mixture import Mixture
from astro_cp._results.fitted_group import FittedGroup, Scale
from astro_cp._results.flags import Flag, Flags
from astro_cp._search.acceptance import COMPACT_PC, LEAST_IN_PART, Criteria
from astro_cp._search.hints import Hints
from astro_cp._search.other_groups import whereabouts

#: A cluster starts from this share of the wide group's members, those nearest to the place.
_STARTING_SHARE = 0.05
#: It is sought at one place, and so has one chance to be false.
_AT_ONE_PLACE = Criteria(FALSE_ALARM, trials=1)


def narrowed(
    whole: FittedGroup, field: Mixture, fit: Mixture, given: Given, hints: Hints, kinematics: str
) -> FittedGroup:
    """Return the cluster at the place if a wide group holds one, and else that group's record.

    The ``fit`` is that of the ``whole``, before its model of motion was chosen. Each new group is
    put first in it, before the one that it lies in.
    """
    record = whole
    while hints.place is not None and _is_wider_than_a_cluster(fit):
        # Both sides are trials, so that only the new group can account for a gain.
        without = fit_jointly(fit, "rigid", is_trial=True)
        trial = _with_a_group_at(hints.place, without, given)
        if not (_AT_ONE_PLACE.is_significant(gain_of(trial, without)) and _is_meant(trial, hints)):
            break
        fit = fit_jointly(trial, kinematics)
        solved, solutions = solve(fit, kinematics)
        if not _is_meant(solved, hints):
            return record.with_flags(unsplit_flag())
        record = measured(solved, 0, solutions[0], gain_of_part(field, solved, 0, given))
        record = record.with_flags(_wider_group_flag(_with_first(solved, 1)))
    return record


def _is_wider_than_a_cluster(fit: Mixture) -> bool:
    """A narrower group is left whole, since a second one would gain on its own core."""
    has_distance = scale_of(fit, 0) is Scale.members and not is_too_far_to_measure(fit, 0)
    return has_distance and radius_in_pc(fit, 0) > COMPACT_PC


def _with_a_group_at(place: Floats, fit: Mixture, given: Given) -> Mixture:
    members = np.flatnonzero(fit.members(0))
    nearest = members[np.argsort(-place @ fit.stars.outwards[:, members])]
    likely = nearest[: max(LEAST_IN_PART, int(_STARTING_SHARE * len(members)))]
    return _with_first(fit_to_parts(fit, [likely], given, "rigid", is_trial=True), -1)


def _is_meant(fit: Mixture, hints: Hints) -> bool:
    """Return whether the first group is a part of the second, and lies at the place."""
    outer = _with_first(fit, 1)
    if min(fit.members(0).sum(), outer.members(0).sum()) < LEAST_IN_PART:
        return False
    if radius_in_pc(fit, 0) >= radius_in_pc(outer, 0) or hints.contradicted_by(fit):
        return False
    inner_is_there, outer_is_there = hints.may_be_meant([fit, outer])
    return hints.preference(fit, 0, inner_is_there) < hints.preference(outer, 0, outer_is_there)


def _with_first(fit: Mixture, k: int) -> Mixture:
    numbers = list(range(len(fit.groups)))
    first = numbers.pop(k)
    return fit.with_only([first, *numbers])


def _wider_group_flag(wider: Mixture) -> Flags:
    sentence = (
        "This group lies in a wider one, which is an association or its own corona: "
        f"{wider.members(0).sum():,} more stars {whereabouts(wider)}, half of them within "
        f"{radius_in_pc(wider, 0):.0f} pc. They move much alike, so its border is unsure, and it "
        "may take in a neighbouring cluster: look at its plot. Pass split=False to fit all as one."
    )
    return {Flag.in_wider_group: sentence}
